from .loops cimport axpy, axpy4, dot

cdef extern from "panels.h" nogil:
    void dots4(const double** x, const double* v, double* out, Py_ssize_t n)
    void dots16(const double** x, const double* v, double* out, Py_ssize_t n)
    void axpy16(const double* a, const double** x, double* v, Py_ssize_t n)


cdef inline void correlate(const double* lines, Py_ssize_t count, const double* state,
                           Py_ssize_t width, Py_ssize_t n, double* out) noexcept nogil:
    """out[:count, :width] = lines[:count, :n] @ state[:width, :n].T"""
    cdef Py_ssize_t first = 0, i, j, k, taken
    cdef const double* x[4]
    cdef double sums[16]
    while first < count - 1:
        for i in range(4):
            x[i] = lines + min(first + i, count - 1) * n
        k = 0
        while k < width:
            taken = 4 if k + 4 <= width else 1
            if taken == 4:
                dots16(x, state + k * n, sums, n)
            else:
                dots4(x, state + k * n, sums, n)
            for i in range(min(4, count - first)):
                for j in range(taken):
                    out[(first + i) * width + k + j] = sums[4 * j + i]
            k += taken
        first += 4
    if first < count:
        for k in range(width):
            out[first * width + k] = dot(lines + first * n, state + k * n, n)


cdef inline void add_four(const double** x, const double** weights, Py_ssize_t count,
                          Py_ssize_t width, Py_ssize_t n, double* state) noexcept nogil:
    """The same as `add_lines`, for up to four lines that lie anywhere."""
    cdef Py_ssize_t i, j, k = 0, taken
    cdef double a[16]
    for i in range(count, 4):
        x[i] = x[0]
    while k < width:
        taken = 4 if k + 4 <= width else 1
        for j in range(taken):
            for i in range(4):
                a[4 * j + i] = weights[i][k + j] if i < count else 0
        if taken == 4:
            axpy16(a, x, state + k * n, n)
        elif count > 1:
            axpy4(a, x, state + k * n, n)
        else:
            axpy(a[0], x[0], state + k * n, n)
        k += taken


cdef inline void add_lines(const double* lines, Py_ssize_t count, const double* weights,
                           Py_ssize_t width, Py_ssize_t n, double* state) noexcept nogil:
    """state[:width, :n] += weights[:count, :width].T @ lines[:count, :n], skipping zero rows"""
    cdef Py_ssize_t i, k, waiting = 0
    cdef const double* x[4]
    cdef const double* rows[4]
    for i in range(count):
        for k in range(width):
            if weights[i * width + k] != 0:
                x[waiting], rows[waiting] = lines + i * n, weights + i * width
                waiting += 1
                break
        if waiting == 4 or (waiting and i == count - 1):
            add_four(x, rows, waiting, width, n, state)
            waiting = 0
