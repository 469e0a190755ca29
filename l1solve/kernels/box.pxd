cdef class Box:
    cdef const double[:, ::1] covariance
    cdef const double[:, :] factors
    cdef const double[::1] units
    cdef double lam
    cdef readonly object diagonal
    cdef const double[::1] widest

    cdef void radii(self, Py_ssize_t row, const Py_ssize_t* columns, Py_ssize_t count,
                    double* out) noexcept nogil
