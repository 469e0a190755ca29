"""Sums of products in double-double: each is kept as high + low, about 32 digits in all.

A product's rounding error is fma(a, b, -ab), and a sum's comes from Knuth's two-sum.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t

from .dense cimport Lines

ctypedef fused index:
    int32_t
    int64_t

cdef extern from * nogil:
    """
    #include "loops.h"
    /* The product is an fma too, so that no compiler fuses it into the sum. */
    #define ADD_PRODUCT(a, b, high, low) do { \\
        double product = fma(a, b, 0.0), sum = (high) + product, part = sum - (high); \\
        (low) += fma(a, b, -product) + (((high) - (sum - part)) + (product - part)); \\
        (high) = sum; \\
    } while (0)

    LOOP void add_product(double a, double b, double *high, double *low) {
        ADD_PRODUCT(a, b, *high, *low);
    }

    /* high + low += a * x */
    LOOP void add_multiple(double a, const double *__restrict x, double *__restrict high,
                           double *__restrict low, ptrdiff_t n) {
        EACH(i, n) ADD_PRODUCT(a, x[i], high[i], low[i]);
    }

    /* high + low += x[used] @ v[used] */
    LOOP void add_dot(const double *x, const double *v, const ptrdiff_t *used, ptrdiff_t n,
                      double *high, double *low) {
        double h = *high, l = *low;
        EACH(k, n) ADD_PRODUCT(x[used[k]], v[used[k]], h, l);
        *high = h, *low = l;
    }
    """
    void add_product(double a, double b, double* high, double* low)
    void add_multiple(double a, const double* x, double* high, double* low, Py_ssize_t n)
    void add_dot(const double* x, const double* v, const Py_ssize_t* used, Py_ssize_t n,
                 double* high, double* low)


def add_times(X, const double[::1] v, double[:, ::1] total):
    """total += X @ v, where the two rows of `total` are the high and low parts"""
    cdef Lines x = Lines(X)
    cdef const Py_ssize_t[::1] used = np.flatnonzero(v)
    cdef Py_ssize_t i
    with nogil:
        if x.by_row:
            for i in range(x.count):
                add_dot(x.line(i, 0), &v[0], &used[0], used.shape[0], &total[0, i], &total[1, i])
        else:
            for i in range(used.shape[0]):
                add_multiple(v[used[i]], x.line(used[i], 0), &total[0, 0], &total[1, 0], x.length)


def add_sparse_times(const double[::1] data, const index[::1] rows, const index[::1] starts,
                     const double[::1] v, double[:, ::1] total):
    """total += S @ v for a CSC matrix"""
    cdef Py_ssize_t i, j
    with nogil:
        for j in range(v.shape[0]):
            if v[j] != 0:
                for i in range(starts[j], starts[j + 1]):
                    add_product(data[i], v[j], &total[0, rows[i]], &total[1, rows[i]])


def add_sparse_correlate(const double[::1] data, const index[::1] rows, const index[::1] starts,
                         const double[::1] v, double[:, ::1] total):
    """total += v @ S for a CSC matrix"""
    cdef Py_ssize_t i, j
    with nogil:
        for j in range(total.shape[1]):
            for i in range(starts[j], starts[j + 1]):
                add_product(data[i], v[rows[i]], &total[0, j], &total[1, j])
