from .loops cimport clip, soft


cdef struct Penalty:
    # l1 |b| + l2 b**2 on lower <= b <= upper, for each coefficient
    const double* l1
    const double* l2
    const double* lower
    const double* upper


cdef inline Penalty unpack(const double[:, ::1] rows) noexcept nogil:
    return Penalty(&rows[0, 0], &rows[1, 0], &rows[2, 0], &rows[3, 0])


cdef inline double minimiser(Penalty* h, Py_ssize_t j, double coef, double correlation,
                             double square) noexcept nogil:
    """The best value of coefficient j with the others held."""
    cdef double shrunk = soft(correlation + square * coef, h.l1[j])
    if shrunk != 0:
        shrunk = shrunk / (square + 2 * h.l2[j]) if square > 0 else 0
    return clip(shrunk, h.lower[j], h.upper[j])


cdef inline bint held(Penalty* h, Py_ssize_t j, double coef) noexcept nogil:
    """Whether the coefficient sits at the kink or at a bound."""
    return (coef == 0 and h.l1[j] > 0) or coef == h.lower[j] or coef == h.upper[j]
