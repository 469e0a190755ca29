"""A Cholesky factor that gains and loses columns, which LAPACK does not offer."""

import numpy as np

from libc.math cimport sqrt
from libc.string cimport memcpy, memmove, memset

from .loops cimport PANEL, TILE, axpy, axpy4, dot, rotate, tile_update

# Up to this many new columns are quicker one at a time than as a panel.
cdef Py_ssize_t FEW = 5


cdef void forward(const double* R, Py_ssize_t stride, Py_ssize_t size, double* x) noexcept nogil:
    """x = solve(R.T, x)"""
    cdef Py_ssize_t i = 0, k, j
    cdef const double* rows[4]
    cdef double a[4]
    while i < size:
        for k in range(i, min(i + 4, size)):
            x[k] /= R[k * stride + k]
            for j in range(k + 1, min(i + 4, size)):
                x[j] -= x[k] * R[k * stride + j]
            a[k - i], rows[k - i] = -x[k], R + k * stride + i + 4
        i += 4
        if i < size:
            axpy4(a, rows, x + i, size - i)


cdef void solve(Factor* f, double* x) noexcept nogil:
    """x = solve(R.T @ R, x)"""
    cdef Py_ssize_t i
    cdef const double* row
    forward(f.R, f.stride, f.size, x)
    for i in range(f.size - 1, -1, -1):
        row = f.R + i * f.stride + i
        x[i] = (x[i] - dot(row + 1, x + i + 1, f.size - i - 1)) / row[0]


cdef inline double pivot(double remainder, double diagonal, double ridge) noexcept nogil:
    """Round-off can make a dependent column's remainder negative; its size is then the noise."""
    return sqrt(max(abs(remainder) + ridge * diagonal, 1e-300))


cdef void add_column(Factor* f, double ridge) noexcept nogil:
    cdef Py_ssize_t i, m = f.size
    cdef double* column = f.scratch
    cdef double diagonal = f.R[m * f.stride + m]
    for i in range(m):
        column[i] = f.R[i * f.stride + m]
    forward(f.R, f.stride, m, column)
    for i in range(m):
        f.R[i * f.stride + m] = column[i]
    f.R[m * f.stride + m] = pivot(diagonal - dot(column, column, m), diagonal, ridge)
    f.size += 1


cdef inline void finish_row(double* panel, Py_ssize_t i, double diagonal) noexcept nogil:
    cdef double inverse = 1 / diagonal
    cdef Py_ssize_t j
    for j in range(PANEL):
        panel[i * PANEL + j] *= inverse


cdef void add_panel(Factor* f, Py_ssize_t width, double ridge) noexcept nogil:
    """Adds up to PANEL columns at once, on a packed copy, at the speed of a matrix product."""
    cdef Py_ssize_t m = f.size, block, first, i, k, stride = f.stride
    cdef double* R = f.R
    cdef double* panel = f.scratch
    cdef double tile[TILE * PANEL]
    memset(panel, 0, (m + width + TILE) * PANEL * sizeof(double))
    for i in range(m + width):
        k = max(i - m, 0)
        memcpy(panel + i * PANEL + k, R + i * stride + m + k, (width - k) * sizeof(double))
    for block in range((m + TILE - 1) // TILE):
        first = block * TILE
        memcpy(tile, panel + first * PANEL, sizeof(tile))
        tile_update(R + first, stride, panel, first, tile)
        for i in range(first, min(first + TILE, m)):
            memcpy(panel + i * PANEL, tile + (i - first) * PANEL, PANEL * sizeof(double))
            for k in range(first, i):
                axpy(-R[k * stride + i], panel + k * PANEL, panel + i * PANEL, PANEL)
            finish_row(panel, i, R[i * stride + i])
    for block in range((width + TILE - 1) // TILE):
        first = block * TILE
        tile_update(panel + first, PANEL, panel, m, panel + (m + first) * PANEL)
    for i in range(m, m + width):
        for k in range(m, i):
            axpy(-panel[k * PANEL + i - m], panel + k * PANEL, panel + i * PANEL, PANEL)
        R[i * stride + i] = pivot(panel[i * PANEL + i - m], R[i * stride + i], ridge)
        memset(panel + i * PANEL, 0, (i - m) * sizeof(double))
        finish_row(panel, i, R[i * stride + i])
        panel[i * PANEL + i - m] = R[i * stride + i]
    for i in range(m + width):
        k = max(i - m, 0)
        memcpy(R + i * stride + m + k, panel + i * PANEL + k, (width - k) * sizeof(double))
    f.size += width


cdef void extend(Factor* f, Py_ssize_t size, double ridge) noexcept nogil:
    """Grows the factor to `size`. The new columns of R hold the matrix's upper triangle on entry.

    `ridge` times the diagonal is added to it, so that dependent columns have a factor too.
    """
    while size - f.size > FEW:
        add_panel(f, min(<Py_ssize_t> PANEL, size - f.size), ridge)
    while f.size < size:
        add_column(f, ridge)


cdef void remove(Factor* f, Py_ssize_t position) noexcept nogil:
    """Drops a row and column of the factored matrix, by Givens rotations."""
    cdef Py_ssize_t i, m = f.size
    cdef double* carry = f.scratch
    cdef double* row
    cdef double length
    for i in range(position):
        row = f.R + i * f.stride + position
        memmove(row, row + 1, (m - position - 1) * sizeof(double))
    memcpy(carry + position, f.R + position * f.stride + position, (m - position) * sizeof(double))
    for i in range(position + 1, m):
        row = f.R + i * f.stride + i
        length = sqrt(row[0] * row[0] + carry[i] * carry[i])
        rotate(row[0] / length, carry[i] / length, row, carry + i, row - f.stride - 1, m - i)
    f.size -= 1


cdef class Cholesky:
    """Solves with a positive semidefinite matrix plus `ridge` times its diagonal."""

    cdef Factor factor
    cdef object memory

    def __init__(self, matrix, double ridge):
        cdef Py_ssize_t size = len(matrix), stride = (size + TILE + 7) // 16 * 16 + 8
        upper = np.empty((size + 1, stride))
        upper[:size, :size] = matrix
        upper[:, size:] = 0
        self.memory = upper, np.empty(PANEL * (stride + TILE))
        cdef double[:, ::1] R = upper
        cdef double[::1] scratch = self.memory[1]
        self.factor = Factor(&R[0, 0], stride, 0, &scratch[0])
        with nogil:
            extend(&self.factor, size, ridge)

    @property
    def pivots(self):
        return self.memory[0].diagonal()[: self.factor.size]

    @property
    def upper(self):
        return np.triu(self.memory[0][: self.factor.size, : self.factor.size])

    def remove(self, Py_ssize_t position):
        """Drops a row and column of the matrix."""
        if not 0 <= position < self.factor.size:
            raise IndexError(position)
        remove(&self.factor, position)

    def extend(self, columns, double ridge):
        """Appends the last `columns` of a larger matrix, up to the size that it first had."""
        size = len(columns)
        if size >= len(self.memory[0]):
            raise ValueError("The factor has no room for these columns.")
        self.memory[0][:size, self.factor.size : size] = columns
        extend(&self.factor, size, ridge)

    def solve(self, rhs):
        result = np.array(rhs, dtype=float)
        cdef double[::1] x = result
        with nogil:
            solve(&self.factor, &x[0])
        return result
