"""The fused lasso on a chain by Johnson's dynamic programme: exact, and linear in the worst case.

The derivative of the best cost so far, as a function of the last value, is increasing and
piecewise linear, with one jump at zero. Each step adds a point's own terms and clips it to ±fusion.
Only positions and slope changes are kept, so a large offset costs no accuracy.
"""

from libc.math cimport INFINITY
from libc.stdlib cimport free, malloc

from .loops cimport clip


cdef struct Knot:
    double at, bend


cdef struct Derivative:
    Knot* ring
    size_t mask, first, count
    double jump
    double ends[2]  # its constant values far left and (negated) far right


cdef bint grow(Derivative* f) noexcept nogil:
    cdef size_t k, size = 2 * (f.mask + 1)
    cdef Knot* ring = <Knot*> malloc(size * sizeof(Knot))
    if not ring:
        return False
    for k in range(f.count):
        ring[k] = f.ring[(f.first + k) & f.mask]
    free(f.ring)
    f.ring, f.mask, f.first = ring, size - 1, 0
    return True


cdef inline double cut(Derivative* f, int side, double y, double w, double lam, double level,
                       size_t keep) noexcept nogil:
    """Clips one end at `level` and returns where. The right end (side -1) is seen in a mirror.

    The last `keep` knots are never passed, whatever round-off says.
    """
    cdef int end = side < 0
    cdef bint zero_ahead = lam > 0, at_zero
    cdef double value = 0, slope = w, here = -INFINITY, there, reached, crossing
    cdef Knot* knot
    y *= side
    while True:
        knot = &f.ring[(f.first + (f.count - 1 if end else 0)) & f.mask]
        there = side * knot.at if f.count else INFINITY
        at_zero = zero_ahead and there >= 0
        there = 0 if at_zero else there
        if here == -INFINITY:
            there = y if there == INFINITY else there
            reached = f.ends[end] + w * (there - y) - lam
            if w == 0 and reached >= level:
                f.ends[end] = reached
                return -side * INFINITY
        elif there == INFINITY:
            crossing, slope = here + (level - value) / w if w > 0 else here, w
            break
        else:
            reached = value + slope * (there - here)
        if reached >= level or (keep and f.count == keep and not at_zero):
            crossing = clip(there - (reached - level) / slope, here, there) if slope > 0 else there
            break
        here, value = there, reached
        if at_zero:
            zero_ahead, value = False, value + f.jump
            f.jump = max(value - level, 0)
            if value >= level:
                crossing = 0
                break
        elif f.count:
            slope += side * knot.bend
            f.first, f.count = f.first + 1 - end, f.count - 1
    f.first, f.count, f.ends[end] = f.first - 1 + end, f.count + 1, level
    f.ring[(f.first + (f.count - 1 if end else 0)) & f.mask] = Knot(side * crossing, side * slope)
    return side * crossing


cdef int solve(const double* y, const double* w, Py_ssize_t n, double fusion, double lam,
               double enter, double leave, double* x, double* scratch) noexcept nogil:
    """`enter` and `leave` are the dual values at the two ends; `scratch` holds n - 1 numbers.

    `w` may be NULL for unit weights. Returns -1 if memory runs out.
    """
    cdef Derivative f
    cdef Py_ssize_t i
    cdef double weight, last
    f.ring, f.mask, f.first, f.count, f.jump = <Knot*> malloc(64 * sizeof(Knot)), 63, 0, 0, 0
    f.ends[0], f.ends[1] = enter, -enter
    for i in range(n):
        if not f.ring or (f.count + 2 > f.mask and not grow(&f)):
            free(f.ring)
            return -1
        weight = w[i] if w else 1
        f.jump += 2 * lam
        x[i] = cut(&f, 1, y[i], weight, lam, -fusion if i < n - 1 else leave, 0)
        if i < n - 1:
            scratch[i] = cut(&f, -1, y[i], weight, lam, -fusion, x[i] > -INFINITY)
    # Without any weight nearby, every value is as good as another.
    last = x[n - 1] if x[n - 1] > -INFINITY else (f.ring[f.first & f.mask].at if f.count else 0)
    x[n - 1] = last + 0.0
    for i in range(n - 2, -1, -1):
        x[i] = clip(x[i + 1], x[i], scratch[i]) + 0.0
    free(f.ring)
    return 0
