"""Union-find, in which a parent always comes before its child."""

cdef inline Py_ssize_t root(Py_ssize_t* parent, Py_ssize_t i) noexcept nogil:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


cdef inline void join(Py_ssize_t* parent, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    cdef Py_ssize_t a = root(parent, i), b = root(parent, j)
    parent[max(a, b)] = min(a, b)


cdef inline Py_ssize_t number(Py_ssize_t* parent, Py_ssize_t size) noexcept nogil:
    """Turns the parents into the regions' numbers, and returns their count."""
    cdef Py_ssize_t i, count = 0
    for i in range(size):
        if parent[i] == i:
            parent[i] = count
            count += 1
        else:
            parent[i] = parent[parent[i]]
    return count
