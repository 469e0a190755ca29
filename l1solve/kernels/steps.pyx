"""Full Newton steps for the elastic net on copied columns.

A small path spends its time between array operations, not in them. This loop does them all, and
calls back only for the loss and the model's minimum. Whatever goes less well is left to its caller.
"""

import numpy as np

from libc.math cimport fabs

from .loops cimport axpy, clip, dot
from .panels cimport add_lines, correlate
from .penalty cimport Penalty, unpack


cdef inline double violation(Penalty* h, Py_ssize_t j, double coef, double pull) noexcept nogil:
    cdef double up = 0, down = 0
    pull -= 2 * h.l2[j] * coef
    if coef < h.upper[j]:
        up = pull - (h.l1[j] if coef >= 0 else -h.l1[j])
    if coef > h.lower[j]:
        down = -pull - (h.l1[j] if coef <= 0 else -h.l1[j])
    return max(up, down)


cdef class FullSteps:
    """Unknown e moves the predictor's column `classes[e]` along `matrix[slots[e]]`.
    With one column, the slots are 0, 1, 2 and so on.

    The first len(norms) unknowns are coefficients and the rest intercepts, whose best step is
    inverse @ their pull - follow @ the coefficients' move.
    """

    cdef const double[:, ::1] matrix, follow, inverse
    cdef const Py_ssize_t[::1] slots, classes
    cdef const double[::1] norms
    cdef double root_weight
    cdef Py_ssize_t size, count, width
    # The latest results: minus the gradient, and its worst violation.
    cdef readonly object pull
    cdef readonly double worst
    # The least good ratio of two successive values of `worst`.
    cdef readonly double rate
    cdef double[::1] pulls, values, reduced
    # The last two as the objects that the model's solver is called with.
    cdef tuple arguments

    def __init__(self, matrix, slots, classes, width, norms, root_weight, follow, inverse):
        self.matrix, self.slots, self.classes, self.width = matrix, slots, classes, width
        self.norms, self.root_weight = norms, root_weight
        self.follow, self.inverse = follow, inverse
        self.size, self.count = len(norms), len(slots)
        self.pulls = self.pull = np.empty(self.count)
        self.values, self.reduced = self.arguments = np.empty(self.size), np.empty(self.size)

    cdef void measure(self, Penalty* h, const double* unknowns, const double[::1, :] residual):
        cdef Py_ssize_t e, n = residual.shape[0]
        cdef const double* matrix = &self.matrix[0, 0]
        self.worst = 0
        with nogil:
            if self.width == 1:
                correlate(matrix, self.count, &residual[0, 0], 1, n, &self.pulls[0])
            for e in range(self.count):
                if self.width > 1:
                    self.pulls[e] = dot(
                        matrix + self.slots[e] * n, &residual[0, self.classes[e]], n
                    )
                if e >= self.size:
                    self.worst = max(self.worst, fabs(self.pulls[e]) / self.root_weight)
                elif self.norms[e] > 0:
                    self.worst = max(
                        self.worst, violation(h, e, unknowns[e], self.pulls[e]) / self.norms[e]
                    )

    cdef object predictor(self, const double* unknowns, fixed):
        cdef Py_ssize_t e, n = self.matrix.shape[1]
        eta = np.zeros((n, self.width), order="F")
        cdef double[::1, :] out = eta
        cdef const double* matrix = &self.matrix[0, 0]
        with nogil:
            if self.width == 1:
                add_lines(matrix, self.count, unknowns, 1, n, &out[0, 0])
            else:
                for e in range(self.count):
                    if unknowns[e] != 0:
                        axpy(unknowns[e], matrix + self.slots[e] * n, &out[0, self.classes[e]], n)
        if fixed is not None:
            eta += fixed
        return eta

    cdef double charge(self, Penalty* h, const double* unknowns) noexcept:
        cdef Py_ssize_t e
        cdef double total = 0
        for e in range(self.size):
            total += h.l1[e] * fabs(unknowns[e]) + h.l2[e] * unknowns[e] * unknowns[e]
        return total

    cdef double reach(self, const double* old, const double* new) noexcept:
        cdef Py_ssize_t e
        cdef double total = 0
        for e in range(self.size):
            total += fabs(new[e] - old[e]) * self.norms[e]
        return total

    cdef void eliminate(self, const double* old) noexcept:
        cdef Py_ssize_t e, k
        for e in range(self.size):
            self.values[e], self.reduced[e] = old[e], self.pulls[e]
        for k in range(self.count - self.size):
            axpy(-self.pulls[self.size + k], &self.follow[k, 0], &self.reduced[0], self.size)

    cdef double complete(self, const double* old, double* new) noexcept:
        """Fills in the new unknowns, and returns the slope along the step."""
        cdef Py_ssize_t e, k, size = self.size, extra = self.count - self.size
        cdef double slope = 0, shift
        for e in range(size):
            new[e] = self.values[e]
        for k in range(extra):
            shift = dot(&self.inverse[k, 0], &self.pulls[size], extra)
            for e in range(size):
                shift -= self.follow[k, e] * (new[e] - old[e])
            new[size + k] = old[size + k] + shift
        for e in range(self.count):
            slope += self.pulls[e] * (new[e] - old[e])
        return slope

    def run(self, state, const double[:, ::1] rows, fixed, expand, minimise, double tolerance,
            double slowest, double armijo, double stride):
        """Steps from `state`, which is (unknowns, eta, expansion, objective), and returns the last.

        It ends at the tolerance; before a step that breaks Armijo's rule, or may move a typical
        predictor by more than `stride`; and after one whose rate is above `slowest`, unless one
        more would do. `minimise` works in place on the coefficients and their pull.
        """
        cdef Penalty h = unpack(rows)
        cdef const double[::1] old = state[0]
        cdef double[::1] new
        cdef double objective = state[3], before, charge, promised, value
        self.measure(&h, &old[0], state[2].residual)
        self.rate = 0
        while True:
            self.eliminate(&old[0])
            new = unknowns = np.empty(self.count)
            minimise(self.arguments[0], self.arguments[1])
            promised = self.complete(&old[0], &new[0])
            if self.reach(&old[0], &new[0]) > stride * self.root_weight:
                return state
            charge = self.charge(&h, &new[0])
            promised += self.charge(&h, &old[0]) - charge
            eta = self.predictor(&new[0], fixed)
            expansion = expand(eta)
            value = expansion.value + charge
            if not value <= objective - armijo * max(promised, 0):
                return state
            state = unknowns, eta, expansion, value
            old, objective, before = new, value, self.worst
            self.measure(&h, &old[0], expansion.residual)
            if self.worst <= tolerance:
                return state
            self.rate = max(self.rate, self.worst / before)
            nearly = self.rate < 0.5 and self.worst * self.rate <= tolerance
            if not (self.rate <= slowest or nearly):
                return state


def extrapolated(const double[::1] now, const double[::1] before, const double[::1] earliest,
                 double slope, double bend, const double[:, ::1] rows):
    """now + slope * (now - before), with each coefficient short of zero and of its bounds.

    Where the three points have the same zeros, `bend` times their second difference is added.
    """
    result = np.empty(now.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t e
    for e in range(rows.shape[1]):
        if (now[e] == 0) != (earliest[e] == 0):
            bend = 0
    for e in range(now.shape[0]):
        out[e] = now[e] + slope * (now[e] - before[e])
        out[e] += bend * (now[e] - 2 * before[e] + earliest[e])
    for e in range(rows.shape[1]):
        out[e] = clip(out[e] if out[e] * now[e] > 0 else 0, rows[2, e], rows[3, e])
    return result
