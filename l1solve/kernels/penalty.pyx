"""Loops over the lasso's coefficients. A penalty is the four rows l1, l2, lower and upper."""

import numpy as np

from libc.math cimport INFINITY, copysign, fabs


def value(const double[:, ::1] penalty, const double[::1] coef):
    """l1 @ abs(coef) + l2 @ coef**2"""
    cdef Py_ssize_t j
    cdef double total = 0
    for j in range(coef.shape[0]):
        if coef[j] != 0:
            total += penalty[0, j] * fabs(coef[j]) + penalty[1, j] * coef[j] * coef[j]
    return total


def prox(const double[:, ::1] penalty, const double[::1] point, double step):
    """clip(soft(point, step * l1) / (1 + 2 * step * l2), lower, upper)"""
    cdef Penalty h = unpack(penalty)
    result = np.empty(point.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t j
    for j in range(point.shape[0]):
        out[j] = soft(point[j], step * h.l1[j])
        if h.l2[j] > 0:
            out[j] /= 1 + 2 * step * h.l2[j]
        out[j] = clip(out[j], h.lower[j], h.upper[j])
    return result


def violations(const double[:, ::1] penalty, const double[::1] coef, const double[::1] correlation,
               const double[::1] norms):
    """How fast the objective falls along each coordinate, per unit of fitted value.

    It is negative where the coefficient is held, and then says how firmly.
    """
    cdef Penalty h = unpack(penalty)
    result = np.empty(coef.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t j
    cdef double pull, up, down
    for j in range(coef.shape[0]):
        if coef[j] == 0 and h.lower[j] < 0 and h.upper[j] > 0 and norms[j] > 0:
            out[j] = (fabs(correlation[j]) - h.l1[j]) / norms[j]
            continue
        pull = correlation[j] - 2 * h.l2[j] * coef[j]
        up = down = -INFINITY
        if coef[j] < h.upper[j]:
            up = pull - (h.l1[j] if coef[j] >= 0 else -h.l1[j])
        if coef[j] > h.lower[j]:
            down = -pull - (h.l1[j] if coef[j] <= 0 else -h.l1[j])
        out[j] = max(up, down) / norms[j] if norms[j] > 0 else -INFINITY
    return result


def candidates(const double[::1] pull, const double[::1] coef, double noise, double margin):
    """The support; the zero coefficients with a pull above `margin`; and how many pass `noise`."""
    cdef Py_ssize_t j, p = pull.shape[0], inside = 0, outside = p, violators = 0
    result = np.empty(p, np.intp)
    cdef Py_ssize_t[::1] out = result
    for j in range(p):
        if coef[j] != 0:
            out[inside] = j
            inside += 1
        elif pull[j] > margin:
            outside -= 1
            out[outside] = j
            violators += pull[j] > noise
    return result[:inside], result[outside:], violators


cdef inline double shortfall(Penalty* h, Py_ssize_t j, double coef, double v) noexcept nogil:
    """h(coef) + h*(v) - v * coef. An infinite conjugate was ruled out up to round-off."""
    cdef double excess = soft(v, h.l1[j]), best = 0
    if excess != 0:
        best = excess / (2 * h.l2[j]) if h.l2[j] > 0 else excess * INFINITY
    best = clip(best, h.lower[j], h.upper[j])
    if fabs(best) == INFINITY:
        v -= excess
        best = clip(0, h.lower[j], h.upper[j])
    return max(
        h.l1[j] * (fabs(coef) - fabs(best)) + (coef - best) * (h.l2[j] * (coef + best) - v), 0
    )


cdef double gap_share(Penalty h, Py_ssize_t size, const double* coef, const double* correlation,
                      const double* norms, double noise, double scale) noexcept nogil:
    cdef Py_ssize_t j
    cdef double total = 0, v
    for j in range(size):
        v = scale * correlation[j]
        if fabs(v) > h.l1[j] + noise * norms[j]:
            total += shortfall(&h, j, coef[j], v)
        elif coef[j] != 0 and fabs(v) > h.l1[j]:
            # A far bound or a faint ridge term would magnify an excess that is only round-off.
            total += min(
                shortfall(&h, j, coef[j], v), shortfall(&h, j, coef[j], copysign(h.l1[j], v))
            )
        elif coef[j] != 0:
            total += shortfall(&h, j, coef[j], v)
    return total


def scaled_gap(const double[:, ::1] penalty, const double[::1] coef, const double[::1] correlation,
               const double[::1] norms, double noise, double scale):
    """The penalty's share of the duality gap at `scale` times a dual point, which is feasible."""
    return gap_share(
        unpack(penalty), coef.shape[0], &coef[0], &correlation[0], &norms[0], noise, scale
    )


cdef (double, double) scales_of(Penalty h, Py_ssize_t count, const double* correlation,
                                const double* norms, double noise) noexcept nogil:
    cdef Py_ssize_t j
    cdef double feasible = 1, within = 1, size, limit, bound
    for j in range(count):
        size, limit = fabs(correlation[j]), h.l1[j] + noise * norms[j]
        if size > limit:
            bound = h.upper[j] if correlation[j] > 0 else -h.lower[j]
            if bound > 0:
                within = min(within, h.l1[j] / size)
            if bound == INFINITY and h.l2[j] == 0:
                feasible = min(feasible, h.l1[j] / size)
    return feasible, within


def dual_scales(const double[:, ::1] penalty, const double[::1] correlation,
                const double[::1] norms, double noise):
    """The largest factors up to 1 that make a dual point feasible, and that bring it within l1.

    A correlation may pass l1 by `noise` times its column's norm: the product's rounding error.
    """
    return scales_of(unpack(penalty), correlation.shape[0], &correlation[0], &norms[0], noise)


def path_shares(const double[:, ::1] unit, const double[::1] l1, const double[::1] l2, columns,
                const double[:, ::1] values, const double[:, ::1] correlation,
                const double[::1] norms, const double[::1] noise):
    """The two `dual_scales` of each point, and the `scaled_gap` at them: two arrays of 2 × points.

    Point k has the penalty `unit` times l1[k] and l2[k], and is values[k] on the `columns`.
    """
    places = np.full(norms.shape[0], -1, np.intp)
    places[columns] = np.arange(len(columns))
    cdef const Py_ssize_t[::1] slot = places
    result = np.empty((2, 2, values.shape[0]))
    cdef double[:, ::1] scales = result[0], shares = result[1]
    # Only the columns that are nonzero or pass their l1 term bear on a gap. They are packed here.
    cdef double[:, ::1] packed = np.empty((7, slot.shape[0]))
    cdef Penalty h = unpack(packed)
    cdef double* coef = &packed[4, 0]
    cdef double* pulls = &packed[5, 0]
    cdef double* sizes = &packed[6, 0]
    cdef double value
    cdef Py_ssize_t i, j, k, m
    with nogil:
        for k in range(values.shape[0]):
            m = 0
            for j in range(slot.shape[0]):
                value = values[k, slot[j]] if slot[j] >= 0 else 0
                if value != 0 or fabs(correlation[k, j]) > l1[k] * unit[0, j]:
                    packed[0, m], packed[1, m] = l1[k] * unit[0, j], l2[k] * unit[1, j]
                    packed[2, m], packed[3, m] = unit[2, j], unit[3, j]
                    coef[m], pulls[m], sizes[m] = value, correlation[k, j], norms[j]
                    m += 1
            scales[0, k], scales[1, k] = scales_of(h, m, pulls, sizes, noise[k])
            for i in range(2):
                shares[i, k] = gap_share(h, m, coef, pulls, sizes, noise[k], scales[i, k])
    return result


def relaxed_scale(const double[:, ::1] penalty, const double[::1] coef,
                  const double[::1] correlation, const double[::1] norms, double noise, double far):
    """The feasible factor without the bounds and ridge terms that let the fit move by `far`."""
    cdef Penalty h = unpack(penalty)
    cdef Py_ssize_t j
    cdef double feasible = 1, size, room
    for j in range(correlation.shape[0]):
        size = fabs(correlation[j])
        if size > h.l1[j] + noise * norms[j]:
            room = h.upper[j] - coef[j] if correlation[j] > 0 else coef[j] - h.lower[j]
            if h.l2[j] > 0:
                room = min(room, (size - h.l1[j]) / (2 * h.l2[j]) - fabs(coef[j]))
            if room * norms[j] > far:
                feasible = min(feasible, h.l1[j] / size)
    return feasible
