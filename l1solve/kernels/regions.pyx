"""Connected regions of a graph by union-find, without building a sparse matrix for each call."""

import numpy as np


def label(Py_ssize_t size, const Py_ssize_t[:, ::1] pairs, tied):
    """Numbers the regions that the `tied` edges pairs[:, k] join. Returns labels and count."""
    cdef const unsigned char[::1] joined = tied.view(np.uint8)
    result = np.arange(size)
    cdef Py_ssize_t[::1] parent = result
    cdef Py_ssize_t k, count
    with nogil:
        for k in range(joined.shape[0]):
            if joined[k]:
                join(&parent[0], pairs[0, k], pairs[1, k])
        count = number(&parent[0], size)
    return result, count
