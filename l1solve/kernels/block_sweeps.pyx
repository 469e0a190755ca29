"""Block coordinate descent, on a Gram matrix or on the columns and their residuals."""

import numpy as np

from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memset

from .blocks cimport Block, Blocks, block, shrink, violation
from .loops cimport axpy, axpy4, dot

# Proximal steps within a block that has no exact update. Each costs far less than a visit.
cdef int INNER_STEPS = 20


cdef struct Visit:
    # A block of `rows` × `width` coefficients, and the eigenvectors of its Gram matrix as rows
    Py_ssize_t rows, width
    const double* coef
    const double* correlation
    const double* axes
    const double* spectrum
    double* new
    double* first  # two scratch blocks
    double* second


cdef inline void turn(Visit* v, const double* values, bint back, double* out) noexcept nogil:
    """Into the eigenbasis, or back."""
    cdef Py_ssize_t i, j, k
    cdef double total
    cdef Py_ssize_t along = v.rows if back else 1, across = 1 if back else v.rows
    for i in range(v.rows):
        for k in range(v.width):
            total = 0
            for j in range(v.rows):
                total += v.axes[i * across + j * along] * values[j * v.width + k]
            out[i * v.width + k] = total


cdef double best_norm(Visit* v, Block* h, const double* energy) noexcept nogil:
    """The r at which sum(energy / (curvature r + weight)**2) = 1, or 0.

    That sum to the power -1/2 is concave in r, so Newton's method rises to the root from below.
    """
    cdef Py_ssize_t i, _
    cdef double r = 0, total, slope, inverse, curvature, step
    for _ in range(100):
        total = slope = 0
        for i in range(v.rows):
            curvature = v.spectrum[i] + 2 * h.l2
            inverse = 1 / (curvature * r + h.weight)
            total += energy[i] * inverse * inverse
            slope += energy[i] * inverse * inverse * inverse * curvature
        if not total > 1:
            break
        step = total * (sqrt(total) - 1) / slope
        r += step
        if v.rows == 1 or step <= 1e-9 * r:
            break
    return r


cdef void exact_update(Visit* v, Block* h) noexcept nogil:
    """The block's minimiser, as a step from where it is, which keeps round-off small."""
    cdef Py_ssize_t i, k, j
    cdef double bend = 2 * h.l2, r, pull, inverse
    cdef double* energy = v.new
    turn(v, v.coef, False, v.first)
    turn(v, v.correlation, False, v.second)
    if h.weight > 0:
        for i in range(v.rows):
            energy[i] = 0
            for j in range(i * v.width, (i + 1) * v.width):
                pull = v.second[j] + v.spectrum[i] * v.first[j]
                energy[i] += pull * pull
        r = best_norm(v, h, energy)
        if r == 0:
            memset(v.new, 0, h.size * sizeof(double))
            return
        bend += h.weight / r
    for i in range(v.rows):
        inverse = 1 / (v.spectrum[i] + bend)
        for j in range(i * v.width, (i + 1) * v.width):
            v.first[j] = (v.second[j] - bend * v.first[j]) * inverse
    turn(v, v.first, True, v.new)
    for j in range(h.size):
        v.new[j] += v.coef[j]


cdef void proximal_update(Visit* v, Block* h) noexcept nogil:
    """For a block with an l1 term or bounds. It is zero exactly when its minimiser is."""
    cdef Py_ssize_t i, j, offset = h.at[0]
    cdef int done
    cdef double step = 1 / v.spectrum[v.rows - 1]
    cdef bint alive
    memset(v.new, 0, h.size * sizeof(double))
    for done in range(1 if v.rows == 1 else INNER_STEPS):
        if done == 1:
            memcpy(v.new, v.coef, h.size * sizeof(double))
        for j in range(h.size):
            v.first[j] = v.coef[j] - v.new[j]
        turn(v, v.first, False, v.second)
        for j in range(h.size):
            v.second[j] *= v.spectrum[j // v.width]
        turn(v, v.second, True, v.first)
        for j in range(h.size):
            v.first[j] = v.new[j] + step * (v.correlation[j] + v.first[j])
        shrink(h, v.first - offset, step, v.new - offset)
        if done == 0:
            alive = False
            for j in range(h.size):
                alive |= v.new[j] != 0
            if not alive:
                return


cdef inline bint plain(Block* h) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(h.at[0], h.at[0] + h.size):
        if h.lower[j] == 0 or h.upper[j] == 0:
            return False
    return h.l1 == 0


cdef void move(Visit* v, const double* lines, Py_ssize_t n, double* state) noexcept nogil:
    """state -= (new - coef).T @ lines"""
    cdef Py_ssize_t i, k, waiting
    cdef double a[4]
    cdef const double* rows[4]
    for k in range(v.width):
        waiting = 0
        for i in range(v.rows):
            a[waiting], rows[waiting] = v.coef[i * v.width + k] - v.new[i * v.width + k], lines + i * n
            waiting += a[waiting] != 0
            if waiting == 4:
                axpy4(a, rows, state + k * n, n)
                waiting = 0
        for i in range(waiting):
            axpy(a[i], rows[i], state + k * n, n)


cdef class Sweeper:
    """For m × K coefficients whose blocks are runs of rows, and a state with K rows.

    `lines` is the Gram matrix and the state the correlations, or else `lines` has the design's
    columns and the state is the residuals. `axes` has each block's eigenvectors in turn.
    """

    cdef const double[:, ::1] lines
    cdef const double[::1] axes, spectrum, norms
    cdef double[::1] correlation
    cdef double[:, ::1] scratch
    cdef bint is_gram

    def __init__(self, lines, bint is_gram, axes, spectrum, norms):
        self.lines, self.is_gram = lines, is_gram
        self.axes, self.spectrum, self.norms = axes, spectrum, norms
        self.correlation = np.empty(len(norms))
        self.scratch = np.empty((3, len(norms)))

    cdef double sweep(self, Blocks blocks, double* coef, Py_ssize_t width, double* state,
                      double tolerance) noexcept nogil:
        cdef Py_ssize_t g, i, k, first, n = self.lines.shape[1]
        cdef double* correlation = &self.correlation[0]
        cdef double worst = 0, pull
        cdef Block h
        cdef Visit v
        v.width, v.rows, v.axes = width, 0, &self.axes[0]
        v.new, v.first, v.second = &self.scratch[0, 0], &self.scratch[1, 0], &self.scratch[2, 0]
        for g in range(blocks.layout.count):
            h = block(&blocks.layout, g)
            v.axes += v.rows * v.rows
            first, v.rows = h.at[0] // width, h.size // width
            for i in range(first, first + v.rows):
                for k in range(width):
                    correlation[i * width + k] = (
                        state[k * n + i] if self.is_gram else dot(&self.lines[i, 0], state + k * n, n)
                    )
            v.coef, v.correlation = coef + h.at[0], correlation + h.at[0]
            v.spectrum = &self.spectrum[first]
            pull = violation(&h, coef, correlation, &self.norms[0])
            worst = max(worst, pull)
            if pull == -INFINITY:
                # The loss does not see these columns.
                memset(v.new, 0, h.size * sizeof(double))
            elif pull <= tolerance and is_zero(v.coef, h.size):
                continue  # round-off must not turn an exact zero into a tiny number
            elif plain(&h):
                exact_update(&v, &h)
            else:
                proximal_update(&v, &h)
            move(&v, &self.lines[first, 0], n, state)
            memcpy(coef + h.at[0], v.new, h.size * sizeof(double))
        return worst

    def run(self, Blocks blocks, double[:, ::1] coef, double[:, ::1] state, double tolerance,
            int sweeps):
        """Updates `coef` and `state` in place. Returns the worst violation that the last sweep met."""
        cdef double worst = INFINITY
        with nogil:
            while sweeps > 0 and worst > tolerance:
                worst = self.sweep(blocks, &coef[0, 0], coef.shape[1], &state[0, 0], tolerance)
                sweeps -= 1
        return worst


cdef inline bint is_zero(const double* values, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(size):
        if values[j] != 0:
            return False
    return True
