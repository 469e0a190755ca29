"""The fused lasso on a chain by Johnson's dynamic programme: exact, and linear in the worst case.

The derivative of the best cost so far, as a function of the last value, is increasing and
piecewise linear, with one jump at zero. Each step adds a point's own terms and clips it to ±fusion.
Only positions and slope changes are kept. A heavy point's knots lie very close together, so the
positions are measured from an origin near the data.
"""

from libc.math cimport INFINITY
from libc.stdlib cimport free, malloc

from .loops cimport clip

# The knots live in a ring, whose size is a power of two.
cdef size_t FIRST_RING = 64


cdef struct Knot:
    double at, bend


cdef struct Derivative:
    Knot* ring
    size_t mask, first, count
    double zero, jump  # where x is zero, and the jump there
    double ends[2]  # its constant values far left and (negated) far right


cdef bint grow(Derivative* f) noexcept nogil:
    cdef size_t k, size = 2 * (f.mask + 1)
    cdef Knot* ring = <Knot*> malloc(size * sizeof(Knot))
    if not ring:
        return False
    for k in range(f.count):
        ring[k] = f.ring[(f.first + k) & f.mask]
    free(f.ring)
    f.ring = ring
    f.mask = size - 1
    f.first = 0
    return True


cdef inline double cut(Derivative* f, int side, double y, double w, double lam, double level,
                       size_t keep) noexcept nogil:
    """Clips one end at `level` and returns where. The right end (side -1) is seen in a mirror.

    The last `keep` knots are never passed, whatever round-off says.
    """
    cdef int end = 1 if side < 0 else 0
    cdef bint zero_ahead = lam > 0, at_zero
    cdef double value = 0, slope = w, here = -INFINITY, there, reached, crossing
    cdef Knot* knot
    y *= side
    while True:
        knot = &f.ring[(f.first + (f.count - 1 if end else 0)) & f.mask]
        there = side * knot.at if f.count else INFINITY
        at_zero = zero_ahead and there >= side * f.zero
        there = side * f.zero if at_zero else there
        if here == -INFINITY:
            if not (f.count or at_zero):
                there = y
            reached = f.ends[end] + w * (there - y) - lam
            if w == 0 and reached >= level:
                f.ends[end] = reached
                return -side * INFINITY
        elif there == INFINITY:
            crossing = here + (level - value) / w if w > 0 else here
            slope = w
            break
        else:
            reached = value + slope * (there - here)
        if reached >= level or (keep and f.count == keep and not at_zero):
            crossing = clip(there - (reached - level) / slope, here, there) if slope > 0 else there
            break
        here, value = there, reached
        if at_zero:
            zero_ahead = False
            value += f.jump
            f.jump = max(value - level, 0)
            if value >= level:
                crossing = there
                break
        elif f.count:
            slope += side * knot.bend
            f.first += 1 - end
            f.count -= 1
    f.first -= 1 - end
    f.count += 1
    f.ends[end] = level
    f.ring[(f.first + (f.count - 1 if end else 0)) & f.mask] = Knot(side * crossing, side * slope)
    return side * crossing


cdef int solve(const double* y, const double* w, Py_ssize_t n, double fusion, double lam,
               double enter, double leave, double origin, double* x,
               double* scratch) noexcept nogil:
    """Fills x with the solution less `origin`. Returns -1 if memory runs out.

    `enter` and `leave` are the dual values at the two ends; `scratch` holds n - 1 numbers.
    `w` may be NULL for unit weights.
    """
    cdef Derivative f
    cdef Py_ssize_t i
    cdef double weight, last
    cdef size_t keep
    f.mask = FIRST_RING - 1
    f.ring = <Knot*> malloc(FIRST_RING * sizeof(Knot))
    f.first = f.count = 0
    f.zero = -origin
    f.jump = 0
    f.ends[0], f.ends[1] = enter, -enter
    for i in range(n):
        if not f.ring or (f.count + 2 > f.mask and not grow(&f)):
            free(f.ring)
            return -1
        weight = w[i] if w else 1
        f.jump += 2 * lam
        x[i] = cut(&f, 1, y[i] - origin, weight, lam, -fusion if i < n - 1 else leave, 0)
        if i < n - 1:
            keep = 1 if x[i] > -INFINITY else 0
            scratch[i] = cut(&f, -1, y[i] - origin, weight, lam, -fusion, keep)
    # Without any weight nearby, every value is as good as another.
    last = x[n - 1] if x[n - 1] > -INFINITY else (f.ring[f.first & f.mask].at if f.count else 0)
    x[n - 1] = last + 0.0
    for i in range(n - 2, -1, -1):
        x[i] = clip(x[i + 1], x[i], scratch[i]) + 0.0
    free(f.ring)
    return 0
