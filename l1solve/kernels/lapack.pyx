"""LAPACK's Cholesky routines in place and without the GIL, on C-ordered symmetric matrices."""

from scipy.linalg.cython_lapack cimport dpotrf, dpotri, dpotrs


def factor(double[:, ::1] matrix):
    """Overwrites the upper triangle with R. Returns 0, or the order of the first bad minor."""
    cdef int size = matrix.shape[0], failed = 0
    with nogil:
        dpotrf(b"L", &size, &matrix[0, 0], &size, &failed)
    return failed


def solve(double[:, ::1] upper, double[::1] x):
    """x = solve(R.T @ R, x)"""
    cdef int size = upper.shape[0], one = 1, failed = 0
    with nogil:
        dpotrs(b"L", &size, &one, &upper[0, 0], &size, &x[0], &size, &failed)


def invert(double[:, ::1] upper):
    """Turns R into inv(R.T @ R), exactly symmetric."""
    cdef int size = upper.shape[0], failed = 0
    cdef Py_ssize_t i, j, first
    with nogil:
        dpotri(b"L", &size, &upper[0, 0], &size, &failed)
        for first in range(0, size, 16):
            for i in range(first, size):
                for j in range(first, min(first + 16, i)):
                    upper[i, j] = upper[j, i]
