cdef int solve(const double* y, const double* w, Py_ssize_t n, double fusion, double lam,
               double enter, double leave, double origin, double* x,
               double* scratch) noexcept nogil
