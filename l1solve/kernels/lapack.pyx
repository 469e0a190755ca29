"""LAPACK's Cholesky routines in place and without the GIL, on C-ordered symmetric matrices.

OpenBLAS's threaded dsyrk crashes above about 16,000 rows, and so do dpotrf and dpotri, which call
it. So a matrix is halved until those routines see at most `block` rows. To Fortran, our upper
triangle R is a lower one, L = [[L11, 0], [L21, L22]].
"""

from scipy.linalg.cython_blas cimport dgemm, dsyrk, dtrmm, dtrsm
from scipy.linalg.cython_lapack cimport dlauum, dpotrf, dpotrs, dtrtri

cdef enum:
    # Far below the crash, and large enough for the library's full speed.
    BLOCK = 4096

cdef double ONE = 1
cdef double MINUS_ONE = -1


cdef struct Layout:
    int stride
    int block


cdef inline double* at(double* a, Layout layout, int row, int column) noexcept nogil:
    return a + row + <Py_ssize_t> column * layout.stride


cdef void add_square(
    char* form, int size, int depth, double sign, double* a, double* out, Layout layout
) noexcept nogil:
    """The lower triangle of out += sign · a @ a.T, or a.T @ a if `form` is T."""
    cdef int first = size // 2, second = size - first, stride = layout.stride
    if size <= layout.block:
        dsyrk(b"L", form, &size, &depth, &sign, a, &stride, &ONE, out, &stride)
        return
    cdef double* rest = at(a, layout, first, 0)
    cdef char* other = b"T"
    if form[0] == b"T":
        rest = at(a, layout, 0, first)
        other = b"N"
    add_square(form, first, depth, sign, a, out, layout)
    dgemm(form, other, &second, &first, &depth, &sign, rest, &stride, a, &stride, &ONE,
          at(out, layout, first, 0), &stride)
    add_square(form, second, depth, sign, rest, at(out, layout, first, first), layout)


cdef int factor_lower(double* a, int size, Layout layout) noexcept nogil:
    cdef int first = size // 2, second = size - first, stride = layout.stride, failed = 0
    if size <= layout.block:
        dpotrf(b"L", &size, a, &stride, &failed)
        return failed
    cdef double* below = at(a, layout, first, 0)
    cdef double* corner = at(a, layout, first, first)
    failed = factor_lower(a, first, layout)
    if failed:
        return failed
    dtrsm(b"R", b"L", b"T", b"N", &second, &first, &ONE, a, &stride, below, &stride)
    add_square(b"N", second, first, -1, below, corner, layout)
    failed = factor_lower(corner, second, layout)
    return first + failed if failed else 0


cdef void invert_lower(double* a, int size, Layout layout) noexcept nogil:
    """L = inv(L), whose lower left is −inv(L22) @ L21 @ inv(L11)"""
    cdef int first = size // 2, second = size - first, stride = layout.stride, failed = 0
    if size <= layout.block:
        dtrtri(b"L", b"N", &size, a, &stride, &failed)
        return
    cdef double* below = at(a, layout, first, 0)
    cdef double* corner = at(a, layout, first, first)
    dtrsm(b"R", b"L", b"N", b"N", &second, &first, &MINUS_ONE, a, &stride, below, &stride)
    dtrsm(b"L", b"L", b"N", b"N", &second, &first, &ONE, corner, &stride, below, &stride)
    invert_lower(a, first, layout)
    invert_lower(corner, second, layout)


cdef void square_lower(double* a, int size, Layout layout) noexcept nogil:
    """L = the lower triangle of L.T @ L"""
    cdef int first = size // 2, second = size - first, stride = layout.stride, failed = 0
    if size <= layout.block:
        dlauum(b"L", &size, a, &stride, &failed)
        return
    cdef double* below = at(a, layout, first, 0)
    cdef double* corner = at(a, layout, first, first)
    square_lower(a, first, layout)
    add_square(b"T", first, second, 1, below, a, layout)
    dtrmm(b"L", b"L", b"T", b"N", &second, &first, &ONE, corner, &stride, below, &stride)
    square_lower(corner, second, layout)


def factor(double[:, ::1] matrix, int block=BLOCK):
    """Overwrites the upper triangle with R. Returns 0, or the order of the first bad minor."""
    cdef int size = matrix.shape[0], failed
    with nogil:
        failed = factor_lower(&matrix[0, 0], size, Layout(size, block))
    return failed


def solve(double[:, ::1] upper, double[::1] x):
    """x = solve(R.T @ R, x)"""
    cdef int size = upper.shape[0], one = 1, failed = 0
    with nogil:
        dpotrs(b"L", &size, &one, &upper[0, 0], &size, &x[0], &size, &failed)


def invert(double[:, ::1] upper, int block=BLOCK):
    """Turns R into inv(R.T @ R), exactly symmetric."""
    cdef int size = upper.shape[0]
    cdef Py_ssize_t i, j, first
    with nogil:
        invert_lower(&upper[0, 0], size, Layout(size, block))
        square_lower(&upper[0, 0], size, Layout(size, block))
        for first in range(0, size, 16):
            for i in range(first, size):
                for j in range(first, min(first + 16, i)):
                    upper[i, j] = upper[j, i]
