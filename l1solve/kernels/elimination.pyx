"""Sparse LDLᵀ elimination of the first columns of Mᵀ diag(d) M, without forming that matrix.

The rows of M and the finished columns of L are alike: sparse vectors v, each adding weight·vvᵀ.
The weights are d and −D. So they are stored as the rows of one matrix, M's first.
"""

from libc.math cimport fabs


cdef class Elimination:
    """`vectors` is that matrix by rows, and `uses` by columns, holding positions in its values."""

    cdef const Py_ssize_t[::1] starts, places, use_starts, users, positions
    cdef double[::1] values
    cdef Py_ssize_t rows, eliminated

    def __init__(self, vectors, uses, Py_ssize_t rows):
        self.values, self.places, self.starts = vectors
        self.positions, self.users, self.use_starts = uses
        self.rows = rows
        self.eliminated = self.starts.shape[0] - 1 - rows

    cdef void add_column(self, Py_ssize_t j, const double* weights, double* out,
                         Py_ssize_t first) noexcept nogil:
        """out[i − first] += entry (i, j) of the sum so far, for i ≥ j"""
        cdef Py_ssize_t use, k
        cdef double factor
        cdef const double* values = &self.values[0]
        cdef const Py_ssize_t* places = &self.places[0]
        for use in range(self.use_starts[j], self.use_starts[j + 1]):
            factor = weights[self.users[use]] * values[self.positions[use]]
            for k in range(self.positions[use], self.starts[self.users[use] + 1]):
                out[places[k] - first] += factor * values[k]

    def factor(self, double[::1] weights, const double[::1] shift, double[::1] work,
               double[:, ::1] rest):
        """For the matrix plus diag(shift). Fills in L, the weights −D, and the rest's upper half.

        `work` and `rest` start as zeros. A pivot that round-off took below its shift is raised.
        """
        cdef Py_ssize_t j, k, i
        cdef double pivot
        with nogil:
            for j in range(self.eliminated):
                self.add_column(j, &weights[0], &work[0], 0)
                pivot = fabs(work[j]) + shift[j]
                weights[self.rows + j] = -pivot
                for k in range(self.starts[self.rows + j], self.starts[self.rows + j + 1]):
                    self.values[k] = work[self.places[k]] / pivot
                    work[self.places[k]] = 0
            for i in range(rest.shape[0]):
                j = self.eliminated + i
                self.add_column(j, &weights[0], &rest[i, 0], self.eliminated)
                rest[i, i] = fabs(rest[i, i]) + shift[j]

    def forward(self, double[::1] x):
        """x = solve(L, x)"""
        cdef Py_ssize_t j, k
        with nogil:
            for j in range(self.eliminated):
                for k in range(self.starts[self.rows + j], self.starts[self.rows + j + 1]):
                    x[self.places[k]] -= self.values[k] * x[j]

    def backward(self, double[::1] x):
        """x = solve(L.T, x)"""
        cdef Py_ssize_t j, k
        with nogil:
            for j in range(self.eliminated - 1, -1, -1):
                for k in range(self.starts[self.rows + j], self.starts[self.rows + j + 1]):
                    x[j] -= self.values[k] * x[self.places[k]]
