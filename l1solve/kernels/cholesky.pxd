cdef struct Factor:
    # R[:size, :size] is upper triangular, with rows `stride` apart and TILE spare columns.
    double* R
    Py_ssize_t stride, size
    double* scratch  # PANEL * (stride + TILE) numbers

cdef void extend(Factor* f, Py_ssize_t size, double ridge) noexcept nogil
cdef void remove(Factor* f, Py_ssize_t position) noexcept nogil
cdef void solve(Factor* f, double* x) noexcept nogil
