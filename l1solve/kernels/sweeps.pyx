"""Loops over whole columns: sweeps of coordinate descent, and a CSC matrix's products."""

import numpy as np

from libc.stdint cimport int32_t, int64_t

from .loops cimport add_compensated, axpy, dot
from .penalty cimport Penalty, minimiser, unpack

ctypedef fused index:
    int32_t
    int64_t


cdef inline double gather_dot(const double* data, const index* rows, Py_ssize_t count,
                              const double* vector) noexcept nogil:
    """Four sums, so that no addition waits for the one before it."""
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef Py_ssize_t i = 0
    while i + 4 <= count:
        a += data[i] * vector[rows[i]]
        b += data[i + 1] * vector[rows[i + 1]]
        c += data[i + 2] * vector[rows[i + 2]]
        d += data[i + 3] * vector[rows[i + 3]]
        i += 4
    while i < count:
        a += data[i] * vector[rows[i]]
        i += 1
    return (a + b) + (c + d)


cdef inline double blocked_dot(const double* data, const index* rows, Py_ssize_t count,
                               const double* vector) noexcept nogil:
    """The same with an error that does not grow with `count`, as a certificate needs."""
    cdef double total = 0, lost = 0
    while count > 0:
        add_compensated(&total, &lost, gather_dot(data, rows, min(count, 128), vector))
        data, rows, count = data + 128, rows + 128, count - 128
    return total


def sparse_correlate(const double[::1] data, const index[::1] rows, const index[::1] starts,
                     const double[::1] vector):
    """vector @ S for a CSC matrix"""
    result = np.empty(starts.shape[0] - 1)
    cdef double[::1] out = result
    cdef Py_ssize_t k
    with nogil:
        for k in range(out.shape[0]):
            out[k] = blocked_dot(
                &data[starts[k]], &rows[starts[k]], starts[k + 1] - starts[k], &vector[0]
            )
    return result


def sparse_times(const double[::1] data, const index[::1] rows, const index[::1] starts,
                 const double[::1] values, Py_ssize_t height):
    """S @ values, reading only the columns whose value is not zero"""
    result = np.zeros(height)
    cdef double[::1] out = result
    cdef Py_ssize_t i, k
    cdef double value
    with nogil:
        for k in range(values.shape[0]):
            value = values[k]
            if value != 0:
                for i in range(starts[k], starts[k + 1]):
                    out[rows[i]] += value * data[i]
    return result


def dense_sweep(const double[:, ::1] columns, const Py_ssize_t[::1] which, double[::1] coef,
                double[::1] residual, const double[::1] squares, const double[:, ::1] penalty):
    """Updates coef[which] and the residual in place; `columns` has one row for each of `which`.

    Returns the sum of the squared changes of the fit.
    """
    cdef Penalty h = unpack(penalty)
    cdef Py_ssize_t j, k, n = residual.shape[0]
    cdef double move, new, total = 0
    with nogil:
        for k in range(which.shape[0]):
            j = which[k]
            new = minimiser(&h, j, coef[j], dot(&columns[k, 0], &residual[0], n), squares[j])
            move = new - coef[j]
            if move != 0:
                coef[j] = new
                axpy(-move, &columns[k, 0], &residual[0], n)
                total += move * move * squares[j]
    return total


def sparse_sweep(const double[::1] data, const index[::1] rows, const index[::1] starts,
                 const double[::1] root, const double[::1] shift, const Py_ssize_t[::1] which,
                 double[::1] coef, double[::1] residual, const double[::1] squares,
                 const double[:, ::1] penalty):
    """The same for the centred CSC matrix S - outer(root, shift), whose columns are `which`."""
    cdef Penalty h = unpack(penalty)
    cdef Py_ssize_t i, j, k, n = residual.shape[0]
    cdef double move, new, product, weight, total = 0
    cdef double pending = 0  # the true residual is residual + pending * root
    with nogil:
        weight = dot(&root[0], &root[0], n)
        for k in range(which.shape[0]):
            j = which[k]
            product = pending * weight * shift[k] + gather_dot(
                &data[starts[k]], &rows[starts[k]], starts[k + 1] - starts[k], &residual[0]
            )
            new = minimiser(&h, j, coef[j], product, squares[j])
            move = new - coef[j]
            if move != 0:
                coef[j] = new
                for i in range(starts[k], starts[k + 1]):
                    residual[rows[i]] -= move * data[i]
                pending += move * shift[k]
                total += move * move * squares[j]
        axpy(pending, &root[0], &residual[0], n)
    return total


def sparse_sums(const double[::1] data, const index[::1] rows, const index[::1] starts,
                const double[::1] w):
    """For each column: an origin, and with d = column - origin, w @ d and w @ d**2.

    The origin is an entry of the column if no weighted row is zero there, and 0 otherwise.
    """
    result = np.zeros((3, starts.shape[0] - 1))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t i, j, stored, weighted = np.count_nonzero(w)
    cdef double d, origin, total, squares
    with nogil:
        for j in range(starts.shape[0] - 1):
            stored, origin, total, squares = 0, 0, 0, 0
            if starts[j + 1] - starts[j] >= weighted:
                for i in range(starts[j], starts[j + 1]):
                    if w[rows[i]] > 0:
                        stored, origin = stored + 1, data[i]
            if stored < weighted:
                origin = 0
            for i in range(starts[j], starts[j + 1]):
                d = data[i] - origin
                total += w[rows[i]] * d
                squares += w[rows[i]] * d * d
            out[0, j], out[1, j], out[2, j] = origin, total, squares
    return result
