"""Block coordinate descent, on a Gram matrix or on the columns themselves.

Neighbouring blocks form a panel. It meets the state in two small matrix products, and between them
its own Gram matrix keeps its correlations up to date.
"""

import numpy as np

from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memset

from .blocks cimport Block, Blocks, block, shrink, violation
from .panels cimport add_lines, correlate

# Proximal steps within a block that has no exact update. Each costs far less than a visit.
cdef int INNER_STEPS = 20
# From this many rows, a block is turned by the vectorised loops.
cdef Py_ssize_t LONG_BLOCK = 16
# A panel takes blocks until it has this many rows, for one response and for several.
cdef Py_ssize_t NARROW_PANEL = 4, WIDE_PANEL = 8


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
    cdef Py_ssize_t rows = v.rows, width = v.width
    cdef double total
    if width == 1 and rows >= LONG_BLOCK:
        if back:
            memset(out, 0, rows * sizeof(double))
            add_lines(v.axes, rows, values, 1, rows, out)
        else:
            correlate(v.axes, rows, values, 1, rows, out)
        return
    cdef Py_ssize_t along = rows if back else 1, across = 1 if back else rows
    for i in range(rows):
        for k in range(width):
            total = 0
            for j in range(rows):
                total += v.axes[i * across + j * along] * values[j * width + k]
            out[i * width + k] = total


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
        if step <= 1e-9 * r:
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


cdef void row_update(Visit* v, Block* h) noexcept nogil:
    """The same for one row, which needs no search."""
    cdef Py_ssize_t k
    cdef double size = 0, kept
    for k in range(v.width):
        v.new[k] = v.correlation[k] + v.spectrum[0] * v.coef[k]
        size += v.new[k] * v.new[k]
    size = sqrt(size)
    kept = (1 - h.weight / size) / (v.spectrum[0] + 2 * h.l2) if size > h.weight else 0
    for k in range(v.width):
        v.new[k] = kept * v.new[k] + 0.0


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


cdef inline bint is_zero(const double* values, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(size):
        if values[j] != 0:
            return False
    return True


cdef void update(Visit* v, Block* h) noexcept nogil:
    if not v.spectrum[v.rows - 1] > 0:
        memset(v.new, 0, h.size * sizeof(double))  # the loss does not see these columns
    elif not plain(h):
        proximal_update(v, h)
    elif v.rows == 1:
        row_update(v, h)
    else:
        exact_update(v, h)


cdef double step_back(Visit* v, double* back) noexcept nogil:
    """back = coef - new. Returns the most by which that can change the fit."""
    cdef Py_ssize_t j
    cdef double squares = 0
    for j in range(v.rows * v.width):
        back[j] = v.coef[j] - v.new[j]
        squares += back[j] * back[j]
    return sqrt(squares * v.spectrum[v.rows - 1])


cdef void pass_on(Visit* v, const double* back, const double* gram, Py_ssize_t stride,
                  Py_ssize_t later, double* correlation) noexcept nogil:
    """Tells the `later` rows of a panel of a block's step. `gram` has their products with it."""
    cdef Py_ssize_t i, j, k
    cdef double product
    for j in range(v.rows):
        for i in range(later):
            product = gram[j * stride + i]
            for k in range(v.width):
                correlation[i * v.width + k] += product * back[j * v.width + k]


def grams(const double[:, ::1] lines, bint is_gram, const Py_ssize_t[::1] starts):
    """The Gram matrices of the rows starts[g]:starts[g + 1], one after another."""
    result = np.empty((np.diff(starts) ** 2).sum())
    cdef double[::1] whole = result
    cdef double* out = &whole[0]
    cdef Py_ssize_t g, i, first, size
    with nogil:
        for g in range(starts.shape[0] - 1):
            first, size = starts[g], starts[g + 1] - starts[g]
            if is_gram:
                for i in range(size):
                    memcpy(out + i * size, &lines[first + i, first], size * sizeof(double))
            else:
                correlate(&lines[first, 0], size, &lines[first, 0], size, lines.shape[1], out)
            out += size * size
    return result


cdef class Sweeper:
    """For m × K coefficients whose blocks are the rows starts[g]:starts[g + 1].

    `lines` is the Gram matrix, or else it has the design's columns. A step d takes d.T @ lines from
    the state. `axes` has each block's eigenvectors in turn, and `norms` a value a coefficient.
    """

    cdef const double[:, ::1] lines
    cdef const double[::1] axes, spectrum, norms, grams
    cdef const Py_ssize_t[::1] panels
    cdef double[:, ::1] scratch
    cdef Py_ssize_t width
    cdef bint is_gram

    def __init__(self, lines, bint is_gram, const Py_ssize_t[::1] starts, axes, spectrum, norms):
        self.lines, self.is_gram, self.width = lines, is_gram, len(norms) // len(lines)
        self.axes, self.spectrum, self.norms = axes, spectrum, norms
        self.scratch = np.empty((5, len(norms)))
        cdef Py_ssize_t g, count = 0, least = NARROW_PANEL if self.width == 1 else WIDE_PANEL
        cdef Py_ssize_t[::1] panels = np.zeros(starts.shape[0], np.intp)
        for g in range(1, starts.shape[0]):
            if starts[g] - panels[count] >= least or g == starts.shape[0] - 1:
                count += 1
                panels[count] = starts[g]
        self.panels = panels[: count + 1]
        self.grams = grams(lines, is_gram, self.panels)

    cdef void read(self, Py_ssize_t first, Py_ssize_t stop, const double* start,
                   const double* state, double* correlation) noexcept nogil:
        cdef Py_ssize_t i, k, n = self.lines.shape[1], width = self.width
        if self.is_gram:
            for i in range(first, stop):
                for k in range(width):
                    correlation[i * width + k] = state[k * n + i]
        else:
            correlate(&self.lines[first, 0], stop - first, state, width, n,
                      correlation + first * width)
        for i in range(first * width, stop * width):
            correlation[i] += start[i]

    cdef double sweep(self, Blocks blocks, const double* start, double* coef, double* state,
                      double tolerance) noexcept nogil:
        cdef Py_ssize_t g = 0, panel, first, size, row, width = self.width
        cdef double* correlation = &self.scratch[3, 0]
        cdef double* back = &self.scratch[4, 0]
        cdef const double* gram = &self.grams[0]
        cdef const double* norms = &self.norms[0]
        cdef double worst = 0, moved
        cdef bint resting
        cdef Block h
        cdef Visit v
        v.width, v.axes = width, &self.axes[0]
        v.new, v.first, v.second = &self.scratch[0, 0], &self.scratch[1, 0], &self.scratch[2, 0]
        for panel in range(self.panels.shape[0] - 1):
            first, size = self.panels[panel], self.panels[panel + 1] - self.panels[panel]
            self.read(first, first + size, start, state, correlation)
            memset(back, 0, size * width * sizeof(double))
            row = 0
            while row < size:
                h = block(&blocks.layout, g)
                v.rows, v.spectrum = h.size // width, &self.spectrum[first + row]
                v.coef, v.correlation = coef + h.at[0], correlation + h.at[0]
                # Round-off must not turn an exact zero into a tiny number.
                resting = is_zero(v.coef, h.size)
                if not resting or violation(&h, coef, correlation, norms) > tolerance:
                    update(&v, &h)
                    moved = step_back(&v, back + row * width)
                    # A tiny block can point the wrong way without any harm to the fit. But only
                    # an exact update shows by a short step that the block was near its best.
                    if v.rows > 1 and not plain(&h) and not is_zero(v.new, h.size):
                        moved = INFINITY
                    if moved > worst:
                        worst = max(worst, min(moved, violation(&h, coef, correlation, norms)))
                    memcpy(coef + h.at[0], v.new, h.size * sizeof(double))
                    pass_on(&v, back + row * width, gram + row * size + row + v.rows, size,
                            size - row - v.rows, correlation + h.at[0] + h.size)
                v.axes += v.rows * v.rows
                row += v.rows
                g += 1
            add_lines(&self.lines[first, 0], size, back, width, self.lines.shape[1], state)
            gram += size * size
        return worst

    def run(self, Blocks blocks, const double[:, ::1] start, double[:, ::1] coef,
            double[:, ::1] state, double tolerance, int sweeps):
        """Updates `coef` and `state` in place, and returns the last sweep's worst violation.

        `start` has the correlations at which the state was zero.
        """
        cdef double worst = INFINITY
        with nogil:
            while sweeps > 0 and worst > tolerance:
                worst = self.sweep(blocks, &start[0, 0], &coef[0, 0], &state[0, 0], tolerance)
                sweeps -= 1
        return worst
