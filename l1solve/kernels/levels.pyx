"""A chain in which each point has its own curvature and slopes, and each link its own limit.

The penalty is sum(max(low x, high x)) + sum(limits |diff(x)|), where low <= 0 <= high. An infinite
slope forbids that sign, and an infinite limit ties its two points.
"""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs

from .loops cimport clip


cdef struct Line:
    const double* curvature
    double* linear
    const double* low
    const double* high
    const double* limits
    double* advantage
    char* moving


cdef double common_level(Line* line, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t j
    cdef double curvature = 0, linear = 0, low = 0, high = 0
    for j in range(start, stop):
        curvature += line.curvature[j]
        linear += line.linear[j]
        low += line.low[j]
        high += line.high[j]
    return (linear - clip(linear, low, high)) / curvature


cdef bint cut(Line* line, Py_ssize_t start, Py_ssize_t stop, double level, int side) noexcept nogil:
    """Marks the points that lie beyond `level` on one side. True if some do and some do not."""
    cdef Py_ssize_t j, count
    cdef const double* slopes = line.high if level > 0 or (level == 0 and side > 0) else line.low
    cdef double carried = 0, bent
    for j in range(start, stop):
        # What the points so far gain if this one moves, over what they gain if it stays.
        bent = line.curvature[j] * level
        carried += side * (line.linear[j] - bent - slopes[j])
        carried -= 4 * DBL_EPSILON * (fabs(line.linear[j]) + fabs(bent))
        line.advantage[j] = carried
        if j < stop - 1:
            carried = clip(carried, -line.limits[j], line.limits[j])
    count = line.moving[stop - 1] = carried > 0
    for j in range(stop - 2, start - 1, -1):
        if fabs(line.advantage[j]) > line.limits[j]:
            line.moving[j] = line.advantage[j] > 0
        else:
            line.moving[j] = line.moving[j + 1]
        count += line.moving[j]
    return 0 < count < stop - start


def fit(const double[::1] curvature, linear, const double[::1] low, const double[::1] high,
        const double[::1] limits):
    """The x that minimises curvature @ x**2 / 2 - linear @ x plus the penalty.

    The points above a stretch's best common level are those of a best cut. Where the cut falls the
    order is known, so the link becomes two linear terms and the parts are solved apart. A run's
    value is computed once, from sums without cancellation, however unequal the curvatures are.
    """
    cdef Py_ssize_t j, start = 0, stop, size = curvature.shape[0]
    cdef double[::1] pulls = np.array(linear), advantage = np.empty(size)
    cdef char[::1] moving = np.empty(size, np.int8), ends = np.zeros(size, np.int8)
    result = np.empty(size)
    cdef double[::1] x = result
    cdef double level, push
    cdef int side
    cdef Line line = Line(
        &curvature[0], &pulls[0], &low[0], &high[0], &limits[0], &advantage[0], &moving[0]
    )
    with nogil:
        for j in range(size):
            ends[j] = j == size - 1 or limits[j] == 0
        while start < size:
            stop = start + 1
            while not ends[stop - 1]:
                stop += 1
            level, side = common_level(&line, start, stop), 1
            if not cut(&line, start, stop, level, side):
                side = -1
                if level != 0 or not cut(&line, start, stop, level, side):
                    x[start:stop] = level + 0.0
                    start = stop
                    continue
            for j in range(start, stop - 1):
                if moving[j] != moving[j + 1]:
                    push = side * limits[j] * (moving[j] - moving[j + 1])
                    pulls[j] -= push
                    pulls[j + 1] += push
                    ends[j] = True
    return result


cdef bint reach(const double[::1] v, const double[::1] low, const double[::1] high,
                const double[::1] limits, const double[::1] noise, double t, double[::1] least,
                double[::1] most) noexcept nogil:
    """The values of each link that suit the points before it. False if there are none."""
    cdef Py_ssize_t j, size = v.shape[0]
    cdef double below = 0, above = 0, limit
    for j in range(size):
        limit = t * limits[j] if j < size - 1 else 0
        least[j] = below = max(below + (t * low[j] - noise[j] - v[j]), -limit)
        most[j] = above = min(above + (t * high[j] + noise[j] - v[j]), limit)
        if not below <= above:
            return False
    return True


def split(const double[::1] v, const double[::1] low, const double[::1] high,
          const double[::1] limits, const double[::1] noise):
    """u with |u| <= t limits and v + diff([0, *u, 0]) within t [low, high] up to noise.

    t is the least number from 1 up that allows it. If none does, u is zero.
    """
    cdef Py_ssize_t j, size = v.shape[0]
    cdef double[::1] least = np.empty(size), most = np.empty(size)
    result = np.zeros(size)
    cdef double[::1] u = result
    cdef double good = 0, bad = 1, scale = 1
    with nogil:
        while bad - good > DBL_EPSILON:
            if reach(v, low, high, limits, noise, 1 / scale, least, most):
                good = scale
            else:
                bad = scale
            scale = (good + bad) / 2
        if good > 0 and reach(v, low, high, limits, noise, 1 / good, least, most):
            for j in range(size - 1, 0, -1):
                u[j - 1] = clip(u[j] + v[j], least[j - 1], most[j - 1])
    return result[: size - 1]
