"""Loops over blocks of coefficients, each charged for its norm."""

import numpy as np

from libc.math cimport INFINITY, copysign, fabs, isnan, sqrt

from .loops cimport sign
from .penalty cimport unpack


cdef inline double length(Block* h, const double* values) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = 0
    for i in range(h.size):
        total += values[h.at[i]] * values[h.at[i]]
    return sqrt(total)


cdef inline double excess(Block* h, const double* values, double threshold,
                          const double* noise) noexcept nogil:
    """The norm of the values after a soft threshold and the bounds. `noise` may be NULL."""
    cdef Py_ssize_t i, j
    cdef double total = 0, part
    for i in range(h.size):
        j = h.at[i]
        part = max(outward(h, j, values[j]) - threshold - (noise[j] if noise else 0), 0)
        total += part * part
    return sqrt(total)


cdef void shrink(Block* h, const double* point, double step, double* out) noexcept nogil:
    """The prox: a soft threshold, the bounds, and then a threshold on the norm."""
    cdef Py_ssize_t i, j
    cdef double size = excess(h, point, step * h.l1, NULL), kept = 0, part
    if size > step * h.weight:
        kept = (1 - step * h.weight / size) / (1 + 2 * step * h.l2)
    for i in range(h.size):
        j = h.at[i]
        part = kept * (outward(h, j, point[j]) - step * h.l1)
        out[j] = copysign(part, point[j]) if part > 0 else 0


cdef double violation(Block* h, const double* coef, const double* correlation,
                      const double* norms) noexcept nogil:
    """The distance of the correlations from the subdifferential, per unit of fitted value."""
    cdef Py_ssize_t i, j
    cdef double size = length(h, coef), widest = 0, total = 0, steepest = 0, bend, part
    for i in range(h.size):
        widest = max(widest, norms[h.at[i]])
    if widest == 0:
        return -INFINITY
    if size == 0:
        total = excess(h, correlation, h.l1, NULL)
        if total > 0:
            return (total - h.weight) / widest
        for i in range(h.size):
            steepest = max(steepest, outward(h, h.at[i], correlation[h.at[i]]))
        return (steepest - h.l1 - h.weight) / widest
    bend = h.weight / size + 2 * h.l2
    for i in range(h.size):
        j = h.at[i]
        if coef[j] == 0:
            part = max(outward(h, j, correlation[j]) - h.l1, 0)
        else:
            part = correlation[j] - h.l1 * sign(coef[j]) - bend * coef[j]
        total += part * part
        # A column much shorter than the others of its block is measured by its own curvature.
        if part * part > steepest * (norms[j] * norms[j] + bend) and norms[j] > 0:
            steepest = part * part / (norms[j] * norms[j] + bend)
    return max(sqrt(total) / widest, sqrt(steepest))


cdef double dual_norm(Block* h, const double* v) noexcept nogil:
    """The t at which norm(soft(v, t l1)) = t weight. Newton's method rises to it from below."""
    cdef Py_ssize_t i, _
    cdef double t = 0, squares, total, part, following
    if h.l1 == 0:
        return excess(h, v, 0, NULL) / h.weight
    for _ in range(100):
        squares = total = 0
        for i in range(h.size):
            part = max(outward(h, h.at[i], v[h.at[i]]) - t * h.l1, 0)
            squares += part * part
            total += part
        if squares == 0:
            break
        part = sqrt(squares)
        following = t + (part - t * h.weight) / (h.weight + h.l1 * total / part)
        if not following > t:
            break
        t = following
    return t


cdef double shortfall(Block* h, const double* coef, const double* v, const double* noise,
                      double scale) noexcept nogil:
    """h(coef) + h*(scale v) - scale v @ coef. An infinite conjugate was ruled out."""
    cdef Py_ssize_t i, j
    cdef double size = length(h, coef), total = 0, over = 0, pull
    cdef bint free = h.l1 + h.weight + h.l2 == 0
    if h.l2 > 0 and scale > 0:
        over = max(scale * excess(h, v, h.l1 / scale, noise if size == 0 else NULL) - h.weight, 0)
        total = over * over / (4 * h.l2)
    if size == 0:
        return total
    for i in range(h.size):
        j = h.at[i]
        pull = 0 if free and outward(h, j, v[j]) > 0 else scale * v[j]
        total += h.l1 * fabs(coef[j]) - pull * coef[j]
    return max(total + (h.weight + h.l2 * size) * size, 0)


cdef class Blocks:
    """share l1 |b|.sum() + radius l1 norm(b) + l2 norm(b)**2 on each block b.

    `penalty` has the rows l1, l2, lower and upper of each entry.
    """

    def __init__(self, const Py_ssize_t[::1] order, const Py_ssize_t[::1] starts,
                 const double[::1] radii, double share, const double[:, ::1] penalty):
        self.memory = order, starts, radii, penalty
        self.layout = Layout(
            radii.shape[0], &order[0], &starts[0], &radii[0], share, unpack(penalty)
        )

    def change(self, const double[::1] old, const double[::1] new):
        """h(new) - h(old), without cancellation."""
        cdef Py_ssize_t g, i, j
        cdef double total = 0, squares, before, after
        cdef Block h
        for g in range(self.layout.count):
            h = block(&self.layout, g)
            squares = before = after = 0
            for i in range(h.size):
                j = h.at[i]
                squares += (new[j] - old[j]) * (new[j] + old[j])
                before += old[j] * old[j]
                after += new[j] * new[j]
                total += h.l1 * (fabs(new[j]) - fabs(old[j]))
            if squares != 0:
                total += squares * (h.l2 + h.weight / (sqrt(before) + sqrt(after)))
        return total

    def value(self, const double[::1] coef):
        cdef Py_ssize_t g, i
        cdef double total = 0, size
        cdef Block h
        for g in range(self.layout.count):
            h = block(&self.layout, g)
            size = length(&h, &coef[0])
            if size != 0:
                total += (h.weight + h.l2 * size) * size
                for i in range(h.size):
                    total += h.l1 * fabs(coef[h.at[i]])
        return total

    def prox(self, const double[::1] point, double step):
        result = np.empty(point.shape[0])
        cdef double[::1] out = result
        cdef Py_ssize_t g
        cdef Block h
        for g in range(self.layout.count):
            h = block(&self.layout, g)
            shrink(&h, &point[0], step, &out[0])
        return result

    def violations(self, const double[::1] coef, const double[::1] correlation,
                   const double[::1] norms, const Py_ssize_t[::1] blocks):
        """One for each of these blocks, which may repeat."""
        result = np.empty(blocks.shape[0])
        cdef double[::1] out = result, known = np.full(self.layout.count, np.nan)
        cdef Py_ssize_t i, g
        cdef Block h
        for i in range(blocks.shape[0]):
            g = blocks[i]
            if isnan(known[g]):
                h = block(&self.layout, g)
                known[g] = violation(&h, &coef[0], &correlation[0], &norms[0])
            out[i] = known[g]
        return result

    def dual_norms(self, const double[::1] correlation, const double[::1] noise, double level):
        """One for each block, without its ridge term; 0 if it is within `level` up to noise."""
        result = np.zeros(self.layout.count)
        cdef double[::1] out = result
        cdef Py_ssize_t g
        cdef Block h
        for g in range(self.layout.count):
            h = block(&self.layout, g)
            if excess(&h, &correlation[0], level * h.l1, &noise[0]) > level * h.weight:
                out[g] = dual_norm(&h, &correlation[0])
        return result

    def gap(self, const double[::1] coef, const double[::1] correlation, const double[::1] noise,
            double scale):
        """The penalty's share of the duality gap at `scale` times a dual point."""
        cdef Py_ssize_t g
        cdef double total = 0
        cdef Block h
        for g in range(self.layout.count):
            h = block(&self.layout, g)
            total += shortfall(&h, &coef[0], &correlation[0], &noise[0], scale)
        return total
