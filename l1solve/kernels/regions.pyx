"""Connected regions of a graph by union-find, without building a sparse matrix for each call."""

import numpy as np


cdef inline Py_ssize_t root(Py_ssize_t* parent, Py_ssize_t i) noexcept nogil:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


def label(Py_ssize_t size, const Py_ssize_t[:, ::1] pairs, tied):
    """Numbers the regions that the `tied` edges pairs[:, k] join. Returns labels and count."""
    cdef const unsigned char[::1] joined = tied.view(np.uint8)
    result = np.arange(size)
    cdef Py_ssize_t[::1] parent = result
    cdef Py_ssize_t k, a, b, count = 0
    with nogil:
        for k in range(joined.shape[0]):
            if joined[k]:
                a, b = root(&parent[0], pairs[0, k]), root(&parent[0], pairs[1, k])
                parent[max(a, b)] = min(a, b)
        # A parent always comes before its child, so it has its label by then.
        for k in range(size):
            if parent[k] == k:
                parent[k] = count
                count += 1
            else:
                parent[k] = parent[parent[k]]
    return result, count
