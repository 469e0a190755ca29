"""Sparse square matrices as CSR triples (starts, columns, values), with no stored zeros."""

import numpy as np

from libc.math cimport fabs

from .loops cimport sign

cdef extern from *:
    """
    #include "loops.h"
    enum { SIDE = 64 };

    /* out[:width] = values @ rows[columns], with a whole side's sums held in registers */
    LOOP void sparse_row(const ptrdiff_t *columns, const double *values, ptrdiff_t count,
                         const double *rows, ptrdiff_t stride, ptrdiff_t width, double *out) {
        double sum[SIDE] = {0};
        if (width == SIDE) EACH(k, count) {
            const double *row = rows + columns[k] * stride;
    #pragma omp simd
            EACH(j, SIDE) sum[j] += values[k] * row[j];
        }
        else EACH(k, count) EACH(j, width) sum[j] += values[k] * rows[columns[k] * stride + j];
        EACH(j, SIDE) out[j] = sum[j];
    }

    /* sums += sum(a * b.T), sum(a * a + b * b) / 2 */
    LOOP void tile_sums(const double *a, const double *b, ptrdiff_t height, ptrdiff_t width,
                        double *sums) {
        double crossed = 0, squares = 0;
        EACH(i, height) {
    #pragma omp simd reduction(+ : crossed, squares)
            EACH(j, width) {
                double x = a[i * SIDE + j], y = b[j * SIDE + i];
                crossed += x * y;
                squares += x * x + y * y;
            }
        }
        sums[0] += crossed;
        sums[1] += squares / 2;
    }
    """
    enum: SIDE
    void sparse_row(const Py_ssize_t* columns, const double* values, Py_ssize_t count,
                    const double* rows, Py_ssize_t stride, Py_ssize_t width, double* out) nogil
    void tile_sums(const double* a, const double* b, Py_ssize_t height, Py_ssize_t width,
                   double* sums) nogil

TILE = SIDE


def from_dense(const double[:, ::1] matrix):
    cdef Py_ssize_t i, j, used = 0, p = matrix.shape[0]
    count = np.count_nonzero(matrix)
    result = np.zeros(p + 1, np.intp), np.empty(count, np.intp), np.empty(count)
    cdef Py_ssize_t[::1] starts = result[0], columns = result[1]
    cdef double[::1] values = result[2]
    with nogil:
        for i in range(p):
            for j in range(p):
                if matrix[i, j] != 0:
                    columns[used] = j
                    values[used] = matrix[i, j]
                    used += 1
            starts[i + 1] = used
    return result


def transposed(const Py_ssize_t[::1] starts, const Py_ssize_t[::1] columns,
               const double[::1] values):
    """Each row of the result is sorted."""
    cdef Py_ssize_t i, k, place, p = starts.shape[0] - 1, count = starts[p]
    ends = np.zeros(p + 2, np.intp)
    result = ends[: p + 1], np.empty(count, np.intp), np.empty(count)
    cdef Py_ssize_t[::1] filled = ends, rows = result[1]
    cdef double[::1] moved = result[2]
    with nogil:
        for k in range(count):
            filled[columns[k] + 2] += 1
        for i in range(p):
            filled[i + 2] += filled[i + 1]
        for i in range(p):
            for k in range(starts[i], starts[i + 1]):
                place = filled[columns[k] + 1]
                filled[columns[k] + 1] += 1
                rows[place] = i
                moved[place] = values[k]
    return result


cdef class Merger:
    """Walks along the same row of two matrices whose rows are sorted."""

    cdef const Py_ssize_t[::1] starts, columns, other_starts, other_columns
    cdef const double[::1] values, other_values
    cdef Py_ssize_t at, other_at, column
    cdef double value, other_value

    def __init__(self, first, second):
        self.starts, self.columns, self.values = first
        self.other_starts, self.other_columns, self.other_values = second

    cdef inline bint advance(self, Py_ssize_t row) noexcept nogil:
        """Moves to the next column that either has. False at the end of the row."""
        cdef Py_ssize_t beyond = self.starts.shape[0]
        cdef Py_ssize_t own = self.columns[self.at] if self.at < self.starts[row + 1] else beyond
        cdef Py_ssize_t other = beyond
        if self.other_at < self.other_starts[row + 1]:
            other = self.other_columns[self.other_at]
        self.column = min(own, other)
        if self.column == beyond:
            return False
        self.value = self.other_value = 0
        if own == self.column:
            self.value = self.values[self.at]
            self.at += 1
        if other == self.column:
            self.other_value = self.other_values[self.other_at]
            self.other_at += 1
        return True


def symmetric_part(matrix):
    """(matrix + matrix.T) / 2, with sorted rows"""
    flipped = transposed(*matrix)
    cdef Merger both = Merger(flipped, transposed(*flipped))
    cdef Py_ssize_t i, used = 0, p = len(flipped[0]) - 1, most = 2 * len(flipped[1])
    result = np.zeros(p + 1, np.intp), np.empty(most, np.intp), np.empty(most)
    cdef Py_ssize_t[::1] starts = result[0], columns = result[1]
    cdef double[::1] values = result[2]
    with nogil:
        for i in range(p):
            while both.advance(i):
                columns[used] = both.column
                values[used] = (both.value + both.other_value) / 2
                if values[used] != 0:
                    used += 1
            starts[i + 1] = used
    return result[0], result[1][:used], result[2][:used]


def compare(new, old):
    """abs(new - old).max(), count_nonzero(new), (sign(new) != sign(old)).sum()"""
    cdef Merger both = Merger(new, old)
    cdef Py_ssize_t i, changes = 0
    cdef double step = 0
    with nogil:
        for i in range(both.starts.shape[0] - 1):
            while both.advance(i):
                step = max(step, fabs(both.value - both.other_value))
                if sign(both.value) != sign(both.other_value):
                    changes += 1
    return step, len(new[1]), changes


def residual_sums(const Py_ssize_t[::1] starts, const Py_ssize_t[::1] columns,
                  const double[::1] values, const double[:, ::1] W, Py_ssize_t top):
    """Parts of tr E, tr E² and Σ E∘E, for E = ΘW − I, which is never stored.

    The parts of top = 0, TILE, 2·TILE... add up to the whole.
    """
    cdef Py_ssize_t i, tile, left, width, p = W.shape[0], height = min(SIDE, p - top)
    cdef double[:, ::1] below = np.empty((SIDE, SIDE)), above = np.empty((SIDE, SIDE))
    cdef double[2] inner = [0, 0], corner = [0, 0]
    cdef double trace = 0
    with nogil:
        for tile in range(top // SIDE + 1):
            left = tile * SIDE
            width = min(SIDE, p - left)
            for i in range(top, top + height):
                sparse_row(&columns[starts[i]], &values[starts[i]], starts[i + 1] - starts[i],
                           &W[0, left], p, width, &below[i - top, 0])
            if left == top:
                break
            for i in range(left, left + width):
                sparse_row(&columns[starts[i]], &values[starts[i]], starts[i + 1] - starts[i],
                           &W[0, top], p, height, &above[i - left, 0])
            tile_sums(&below[0, 0], &above[0, 0], height, width, inner)
        for i in range(height):
            below[i, i] -= 1
            trace += below[i, i]
        tile_sums(&below[0, 0], &below[0, 0], height, height, corner)
    return trace, 2 * inner[0] + corner[0], 2 * inner[1] + corner[1]
