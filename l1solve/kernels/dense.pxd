cdef class Lines:
    cdef const char* data
    cdef Py_ssize_t count, length, stride, step
    cdef int kind
    cdef bint by_row
    cdef double[:, ::1] buffer

    cdef const double* line(self, Py_ssize_t index, int slot) noexcept nogil
    cdef void four(self, Py_ssize_t first, const double** lines) noexcept nogil
