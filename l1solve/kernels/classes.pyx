"""Loops over the rows of the losses for classes. Arrays of n x K are in Fortran order.

numpy takes the exponentials, which it does several at a time.
"""

import numpy as np

from libc.math cimport log1p

from .loops cimport dot


def logistic(const double[:, :] eta, const double[:, :] y, const double[::1] weights,
             const double[:, :] small, const double[:, :] shared):
    """The cross-entropy of each row, p, 1 - p, the residual and the curvature, as five rows.

    `small` is exp(-abs(eta)), and `shared` is log1p of that.
    """
    result = np.empty((5, eta.shape[0], 1))
    cdef double[:, :, ::1] out = result
    cdef Py_ssize_t i
    cdef double likelier, other, p, q
    with nogil:
        for i in range(eta.shape[0]):
            likelier = 1 / (1 + small[i, 0])
            other = small[i, 0] * likelier
            p = likelier if eta[i, 0] > 0 else other
            q = other if eta[i, 0] > 0 else likelier
            out[0, i, 0] = shared[i, 0] + ((eta[i, 0] > 0) - y[i, 0]) * eta[i, 0]
            out[1, i, 0], out[2, i, 0] = p, q
            out[3, i, 0] = weights[i] * (y[i, 0] * q - (1 - y[i, 0]) * p)
            out[4, i, 0] = weights[i] * p * q
    return result


def normalise(double[::1, :] log_p, double[::1, :] p, const Py_ssize_t[::1] labels,
              const double[::1] weights):
    """Turns odds of at most 1 and their logarithms into probabilities and theirs, in place.

    Returns the loss, the residual and the Hessian's diagonal.
    """
    cdef Py_ssize_t i, k, likeliest, n = p.shape[0], width = p.shape[1]
    residual, diagonal = np.empty((n, width), order="F"), np.empty((n, width), order="F")
    cdef double[::1, :] errors = residual, curvature = diagonal
    cdef double value = 0, rest, share, log_sum, q
    with nogil:
        for i in range(n):
            likeliest = 0
            for k in range(width):
                likeliest = k if log_p[i, k] == 0 else likeliest
            # Its odds of 1 stay out of the sum, to keep the digits of the others.
            rest = 0
            for k in range(width):
                rest += 0 if k == likeliest else p[i, k]
            share, log_sum = 1 / (1 + rest), log1p(rest)
            for k in range(width):
                p[i, k] *= share
                log_p[i, k] -= log_sum
                q = rest * share if k == likeliest else 1 - p[i, k]
                errors[i, k] = weights[i] * (q if k == labels[i] else -p[i, k])
                curvature[i, k] = weights[i] * p[i, k] * q
            value -= weights[i] * log_p[i, labels[i]]
    return value, residual, diagonal


def bend(const double[::1, :] p, const double[::1] weights, const double[:, :] move):
    """w * (diag(p) - outer(p, p)) @ move for each row. One row of `move` can stand for all."""
    cdef Py_ssize_t i, k, row, likeliest, n = p.shape[0], width = p.shape[1]
    result = np.empty((n, width), order="F")
    cdef double[::1, :] out = result
    cdef double origin, mean
    with nogil:
        for i in range(n):
            row, likeliest = i if move.shape[0] > 1 else 0, 0
            for k in range(width):
                likeliest = k if p[i, k] > 0.5 else likeliest
            # About a class that is nearly certain, nothing cancels.
            origin, mean = move[row, likeliest], 0
            for k in range(width):
                mean += p[i, k] * (move[row, k] - origin)
            for k in range(width):
                out[i, k] = weights[i] * p[i, k] * (move[row, k] - origin - mean)
    return result


def intercept_hessian(const double[::1, :] p, const double[::1] weights):
    """Its diagonal is minus the sum of the rest. The class of most curvature is cut loose."""
    cdef Py_ssize_t i, k, c, pinned = 0, n = p.shape[0], width = p.shape[1]
    result = np.diag(np.full(width, 1e-150))
    cdef double[:, ::1] out = result
    cdef double[::1] weighted = np.empty(n)
    with nogil:
        for k in range(width):
            for i in range(n):
                weighted[i] = weights[i] * p[i, k]
            for c in range(k):
                out[k, c] = out[c, k] = -dot(&weighted[0], &p[0, c], n)
                out[k, k] -= out[k, c]
                out[c, c] -= out[k, c]
        for k in range(width):
            pinned = k if out[k, k] > out[pinned, pinned] else pinned
        for k in range(width):
            out[k, pinned] = out[pinned, k] = 0
        out[pinned, pinned] = 1
    return result, pinned
