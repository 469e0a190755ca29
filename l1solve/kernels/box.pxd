cdef class Box:
    cdef const double[:, ::1] covariance
    cdef const double[:, :] factors
    cdef const double[::1] scale, units, widest
    cdef double lam
    cdef readonly object diagonal

    cdef void row(self, Py_ssize_t i, Py_ssize_t count, double* centre,
                  double* radius) noexcept nogil
