"""Loops over chosen columns, each of which acts on one class: one row of a K x n array.

The sweeps are coordinate descent on a quadratic model with a diagonal `curvature`, whose gradient
in the predictor is minus `residual`. Moving a column about its centre takes the intercept along.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t

from .loops cimport axpy, dot, squares_dot
from .penalty cimport Penalty, minimiser, unpack

ctypedef fused index:
    int32_t
    int64_t


def add_times(const double[::1] data, const index[::1] rows, const index[::1] starts,
              const Py_ssize_t[::1] columns, const Py_ssize_t[::1] classes,
              const double[::1] values, double[:, ::1] out):
    """out[classes[e]] += values[e] * S[:, columns[e]] for a CSC matrix S"""
    cdef Py_ssize_t e, i
    cdef double value
    cdef double* target
    with nogil:
        for e in range(columns.shape[0]):
            value, target = values[e], &out[classes[e], 0]
            if value != 0:
                for i in range(starts[columns[e]], starts[columns[e] + 1]):
                    target[rows[i]] += value * data[i]


cdef inline double gathered(const double* data, const index* rows, Py_ssize_t i, Py_ssize_t end,
                            const double* vector) noexcept nogil:
    """Two sums, so that an addition does not wait for the one before it."""
    cdef double even = 0, odd = 0
    while i + 1 < end:
        even += data[i] * vector[rows[i]]
        odd += data[i + 1] * vector[rows[i + 1]]
        i += 2
    return even + odd + (data[i] * vector[rows[i]] if i < end else 0)


def correlate(const double[::1] data, const index[::1] rows, const index[::1] starts,
              const Py_ssize_t[::1] columns, const Py_ssize_t[::1] classes,
              const double[:, ::1] vectors):
    """S[:, columns[e]] @ vectors[classes[e]] for each e"""
    result = np.empty(columns.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t e, j
    with nogil:
        for e in range(columns.shape[0]):
            j = columns[e]
            out[e] = gathered(&data[0], &rows[0], starts[j], starts[j + 1], &vectors[classes[e], 0])
    return result


def sparse_moments(const double[::1] data, const index[::1] rows, const index[::1] starts,
                   const Py_ssize_t[::1] columns, const double[::1] curvature):
    """curvature @ S[:, columns] and curvature @ S[:, columns]**2"""
    result = np.empty((2, columns.shape[0]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t e, i
    cdef double total, squares, term
    with nogil:
        for e in range(columns.shape[0]):
            total = squares = 0
            for i in range(starts[columns[e]], starts[columns[e] + 1]):
                term = curvature[rows[i]] * data[i]
                total += term
                squares += term * data[i]
            out[0, e], out[1, e] = total, squares
    return result


def dense_moments(const double[:, ::1] matrix, const Py_ssize_t[::1] slots,
                  const double[::1] curvature):
    """matrix[slots] @ curvature and matrix[slots]**2 @ curvature"""
    result = np.empty((2, slots.shape[0]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t e, n = curvature.shape[0]
    with nogil:
        for e in range(slots.shape[0]):
            out[0, e] = dot(&matrix[slots[e], 0], &curvature[0], n)
            out[1, e] = squares_dot(&matrix[slots[e], 0], &curvature[0], n)
    return result


def sparse_sweep(const double[::1] data, const index[::1] rows, const index[::1] starts,
                 const Py_ssize_t[::1] columns, const double[::1] curvature,
                 const double[:, ::1] moments, const double[:, ::1] penalty,
                 double[::1] values, double[::1] residual):
    """Updates `values` and `residual`, and returns the model's curvature along the moves.

    `moments` has each column's weighted sum, its centre and its curvature about that centre.
    """
    cdef Penalty h = unpack(penalty)
    cdef Py_ssize_t e, i, first, end
    cdef double pull, new, move, total = 0
    cdef double pending = 0  # the true residual is residual + pending * curvature
    with nogil:
        for e in range(columns.shape[0]):
            first, end = starts[columns[e]], starts[columns[e] + 1]
            pull = gathered(&data[0], &rows[0], first, end, &residual[0]) + pending * moments[0, e]
            new = minimiser(&h, e, values[e], pull, moments[2, e])
            move = new - values[e]
            if move != 0:
                values[e] = new
                for i in range(first, end):
                    residual[rows[i]] -= move * data[i] * curvature[rows[i]]
                pending += move * moments[1, e]
                total += move * move * moments[2, e]
        axpy(pending, &curvature[0], &residual[0], residual.shape[0])
    return total


def dense_sweep(const double[:, ::1] matrix, const Py_ssize_t[::1] slots,
                const double[::1] curvature, const double[:, ::1] moments,
                const double[:, ::1] penalty, double[::1] values, double[::1] residual):
    """The same for the columns matrix[slots]."""
    cdef Penalty h = unpack(penalty)
    cdef Py_ssize_t e, i, n = residual.shape[0]
    cdef double new, move, centre, total = 0
    cdef const double* column
    with nogil:
        for e in range(slots.shape[0]):
            column, centre = &matrix[slots[e], 0], moments[1, e]
            new = minimiser(&h, e, values[e], dot(column, &residual[0], n), moments[2, e])
            move = new - values[e]
            if move != 0:
                values[e] = new
                for i in range(n):
                    residual[i] -= move * (column[i] - centre) * curvature[i]
                total += move * move * moments[2, e]
    return total
