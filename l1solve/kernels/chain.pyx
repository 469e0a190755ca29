"""The fused lasso on chains, with its dual point and certificate.

The dual u has one value an edge, with u[i] = u[i - 1] + w(x - y) + λ·sign(x) and |u| ≤ fusion.
"""

from libc.math cimport fabs

from . cimport knots
from .loops cimport clip, soft

cdef extern from "chain.h" nogil:
    ctypedef struct Segment:
        Py_ssize_t length, scanned
        double level, leave
    Segment next_segment(const double* y, Py_ssize_t n, double fusion, double enter, double leave)
    void chain_sums(const double* y, const double* x, const double* u, Py_ssize_t n, double fusion,
                    double lam, double* out)

# Rescanning is quadratic on smooth signals. Past this many reads a point, the programme is faster.
cdef Py_ssize_t PATIENCE = 16


cdef void recover(const double* y, const double* w, const double* x, Py_ssize_t n, double fusion,
                  double lam, double enter, double leave, double origin, double* u) noexcept nogil:
    """The least dual point that fits the solution x + origin.

    Where that is zero its sign is free, hence the second pass.
    """
    cdef Py_ssize_t i
    cdef double total = enter, after = leave, zero = -origin
    for i in range(n - 1):
        total += (w[i] if w else 1) * (x[i] - (y[i] - origin)) + (lam if x[i] > zero else -lam)
        if x[i + 1] != x[i]:
            total = fusion if x[i + 1] > x[i] else -fusion
        u[i] = total = clip(total, -fusion, fusion)
    if lam == 0:
        return
    for i in range(n - 1, 0, -1):
        if x[i] == zero and x[i - 1] == zero:
            u[i - 1] = clip(after + (w[i] if w else 1) * y[i] - lam, u[i - 1], fusion)
        after = u[i - 1]


cdef double offset(const double* y, Py_ssize_t n) noexcept nogil:
    """The number nearest to zero in y's range. Subtracting it makes no value larger."""
    cdef double low = y[0], high = y[0]
    cdef Py_ssize_t i
    for i in range(n):
        low = min(low, y[i])
        high = max(high, y[i])
        if low <= 0 <= high:
            break
    return clip(0, low, high)


cdef int programme(const double* y, const double* w, Py_ssize_t n, double fusion, double lam,
                   double enter, double leave, double* x, double* u) noexcept nogil:
    cdef double origin = offset(y, n)
    cdef Py_ssize_t i
    if knots.solve(y, w, n, fusion, lam, enter, leave, origin, x, u):
        return -1
    recover(y, w, x, n, fusion, lam, enter, leave, origin, u)
    if origin:
        for i in range(n):
            x[i] += origin
    return 0


cdef int scan(const double* y, Py_ssize_t n, double fusion, double enter, double leave, double* x,
              double* u) noexcept nogil:
    """For unit weights and λ = 0: one segment after another, while that stays cheap."""
    cdef Py_ssize_t i, start = 0, stop, scanned = 0
    cdef Segment segment
    cdef double total
    while start < n:
        if scanned > PATIENCE * start + n:
            return programme(
                y + start, NULL, n - start, fusion, 0, enter, leave, x + start, u + start
            )
        segment = next_segment(y + start, n - start, fusion, enter, leave)
        stop = start + segment.length
        total = enter
        for i in range(start, stop):
            total += segment.level - (y[i] - y[start])
            x[i] = y[start] + segment.level
            u[i] = clip(total, -fusion, fusion)
        u[stop - 1] = enter = segment.leave
        start = stop
        scanned += segment.scanned
    return 0


def solve(const double[::1] y, const double[::1] w, const Py_ssize_t[::1] cuts,
          const double[::1] ends, double fusion, double lam, double[::1] x, double[::1] u):
    """Fills x and u on each piece cuts[k]:cuts[k + 1], given the dual values `ends` at the cuts.

    u has a value after every point. `w` is None for unit weights.
    """
    cdef Py_ssize_t i, k, a, n
    cdef bint weighted = w is not None
    cdef int failed = 0
    with nogil:
        for k in range(cuts.shape[0] - 1):
            a = cuts[k]
            n = cuts[k + 1] - a
            if weighted:
                failed |= programme(
                    &y[a], &w[a], n, fusion, lam, ends[k], ends[k + 1], &x[a], &u[a]
                )
            else:
                failed |= scan(&y[a], n, fusion, ends[k], ends[k + 1], &x[a], &u[a])
                if lam > 0:
                    for i in range(a, a + n):
                        x[i] = soft(x[i], lam)
            u[a + n - 1] = ends[k + 1]
    if failed:
        raise MemoryError


def certain_break(const double[::1] y, double fusion, Py_ssize_t budget):
    """A place in the tail `y` of a chain where the solution jumps, and the dual value there.

    The dual is monotone in its entering value, so a jump that both extremes share is certain.
    Returns None if `budget` reads find none.
    """
    cdef Py_ssize_t n = y.shape[0], side
    cdef Py_ssize_t[2] at = [0, 0]
    cdef double[2] dual = [-fusion, fusion]
    cdef Segment segment
    while budget > 0:
        side = 1 if at[1] < at[0] else 0
        segment = next_segment(&y[at[side]], min(n - at[side], budget), fusion, dual[side], 0)
        if segment.scanned >= min(n - at[side], budget):
            return None
        at[side] += segment.length
        dual[side] = segment.leave
        budget -= segment.scanned
        if at[0] == at[1] and dual[0] == dual[1]:
            return at[0], dual[0]
    return None


def inner_sums(const double[::1] y, const double[::1] x, const double[::1] u, double fusion,
               double lam):
    """The objective, and primal minus dual, for the points y[1:-1] and the edges before them.

    For unit weights and an unbroken chain; u[i] is the edge after point i, and within ±fusion.
    """
    cdef double out[2]
    with nogil:
        chain_sums(&y[0], &x[0], &u[0], y.shape[0], fusion, lam, out)
    return out[0], out[1]
