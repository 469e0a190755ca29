from libc.math cimport fabs, log


cdef inline double excess(double mass, double base, double log_base) noexcept nogil:
    """mass * log(mass / base) - mass + base, also where `base` has underflowed."""
    cdef double x = mass - base
    if fabs(x) < 1e-3 * base:
        # The series does not cancel. What it leaves out is below round-off.
        x /= base
        return base * x * x * (1 / 2. - x * (1 / 6. - x * (1 / 12. - x * (1 / 20. - x / 30.))))
    return base if mass == 0 else max(mass * (log(mass) - log_base) - x, 0)
