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
                  double lam, double enter, double leave, double* u) noexcept nogil:
    """The least dual point that fits x. Where x is zero its sign is free, hence the second pass."""
    cdef Py_ssize_t i
    cdef double total = enter, after = leave
    for i in range(n - 1):
        total += (w[i] if w else 1) * (x[i] - y[i]) + (lam if x[i] > 0 else -lam)
        if x[i + 1] != x[i]:
            total = fusion if x[i + 1] > x[i] else -fusion
        u[i] = total = clip(total, -fusion, fusion)
    for i in range(n - 1 if lam > 0 else 0, 0, -1):
        if x[i] == 0 and x[i - 1] == 0:
            u[i - 1] = clip(after + (w[i] if w else 1) * y[i] - lam, u[i - 1], fusion)
        after = u[i - 1]


cdef int programme(const double* y, const double* w, Py_ssize_t n, double fusion, double lam,
                   double enter, double leave, double* x, double* u) noexcept nogil:
    if knots.solve(y, w, n, fusion, lam, enter, leave, x, u):
        return -1
    recover(y, w, x, n, fusion, lam, enter, leave, u)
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
        stop, total = start + segment.length, enter
        for i in range(start, stop):
            total += segment.level - y[i]
            x[i], u[i] = segment.level, clip(total, -fusion, fusion)
        u[stop - 1] = enter = segment.leave
        start, scanned = stop, scanned + segment.scanned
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
            a, n = cuts[k], cuts[k + 1] - cuts[k]
            if weighted:
                failed |= programme(
                    &y[a], &w[a], n, fusion, lam, ends[k], ends[k + 1], &x[a], &u[a]
                )
            else:
                failed |= scan(&y[a], n, fusion, ends[k], ends[k + 1], &x[a], &u[a])
                for i in range(a, a + n if lam > 0 else a):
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
        side = at[1] < at[0]
        segment = next_segment(&y[at[side]], min(n - at[side], budget), fusion, dual[side], 0)
        if segment.scanned >= min(n - at[side], budget):
            return None
        at[side], dual[side] = at[side] + segment.length, segment.leave
        budget -= segment.scanned
        if at[0] == at[1] and dual[0] == dual[1]:
            return at[0], dual[0]
    return None


def inner_sums(const double[::1] y, const double[::1] x, const double[::1] u, double fusion,
               double lam):
    """Objective, primal minus dual, and jumps for the points y[1:-1] and the edges before them.

    For unit weights and an unbroken chain; u[i] is the edge after point i, and within ±fusion.
    """
    cdef double out[3]
    with nogil:
        chain_sums(&y[0], &x[0], &u[0], y.shape[0], fusion, lam, out)
    return out[0], out[1], out[2]
