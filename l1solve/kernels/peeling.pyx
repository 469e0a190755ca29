"""Sparse symmetric elimination, for as long as it is cheaper than dense: A = L D Lᵀ up to a core.

Variables of least degree go first. What remains, the core, is left to LAPACK.
"""

import numpy as np

from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from .loops cimport axpy, axpy4

cdef extern from * nogil:
    """
    #include <stdint.h>
    #include "loops.h"

    static inline ptrdiff_t bits_in(uint64_t word) {
        word -= (word >> 1) & 0x5555555555555555u;
        word = (word & 0x3333333333333333u) + ((word >> 2) & 0x3333333333333333u);
        return (((word + (word >> 4)) & 0x0f0f0f0f0f0f0f0fu) * 0x0101010101010101u) >> 56;
    }

    /* Far entries of an inverse decay geometrically, and subnormal numbers are very slow. */
    LOOP void flush_tiny(double *row, ptrdiff_t n) {
        EACH(j, n) row[j] = fabs(row[j]) < 1e-150 ? 0 : row[j];
    }
    """
    Py_ssize_t bits_in(uint64_t word)
    void flush_tiny(double* row, Py_ssize_t n)

# A variable is left to the core if it has more neighbours than this share of those that remain.
cdef double DENSE = 0.125
# With no more neighbours than this, it never is.
cdef double FEW = 16


cdef inline double most_neighbours(Py_ssize_t remaining) noexcept nogil:
    return max(DENSE * remaining, FEW)


cdef class Graph:
    """The remaining variables' neighbours, each with itself, as rows of bits."""

    cdef uint64_t[:, ::1] bits
    cdef Py_ssize_t[::1] degree

    def __init__(self, const Py_ssize_t[::1] starts, const Py_ssize_t[::1] columns):
        cdef Py_ssize_t i, k, p = starts.shape[0] - 1
        self.bits = np.zeros((p, (p + 63) // 64), np.uint64)
        self.degree = np.diff(starts) - 1
        for i in range(p):
            for k in range(starts[i], starts[i + 1]):
                self.bits[i, columns[k] // 64] |= <uint64_t> 1 << columns[k] % 64

    cdef Py_ssize_t eliminate(self, Py_ssize_t i, Py_ssize_t* neighbours) noexcept nogil:
        """Joins the neighbours of i to each other, lists them, and returns their count."""
        cdef Py_ssize_t a, w, count = 0, words = self.bits.shape[1]
        cdef uint64_t* own = &self.bits[i, 0]
        cdef uint64_t* other
        cdef uint64_t rest, itself = <uint64_t> 1 << i % 64
        own[i // 64] &= ~itself
        for w in range(words):
            rest = own[w]
            while rest:
                neighbours[count] = 64 * w + bits_in(~rest & (rest - 1))
                rest &= rest - 1
                count += 1
        for a in range(count):
            other = &self.bits[neighbours[a], 0]
            other[i // 64] &= ~itself
            self.degree[neighbours[a]] -= 1
            for w in range(words):
                if own[w] & ~other[w]:
                    self.degree[neighbours[a]] += bits_in(own[w] & ~other[w])
                    other[w] |= own[w]
        return count


def ordering(starts, columns):
    """For a symmetric pattern with a full diagonal: the variables to eliminate, in order, and the
    starts and members of their lists of neighbours at that moment."""
    cdef Graph graph = Graph(starts, columns)
    cdef Py_ssize_t i, least, done = 0, allowed = 1, p = len(starts) - 1
    order_array, ends_array = np.empty(p, np.intp), np.zeros(p + 1, np.intp)
    members_array = np.empty(len(columns) + p, np.intp)
    cdef Py_ssize_t[::1] order = order_array, ends = ends_array, members = members_array
    while True:
        least = p
        for i in range(p):
            if graph.degree[i] <= min(allowed, most_neighbours(p - done)):
                if ends[done] + p > members.shape[0]:
                    members = members_array = np.append(members_array, members_array)
                ends[done + 1] = ends[done] + graph.eliminate(i, &members[ends[done]])
                order[done] = i
                graph.degree[i] = 2 * p
                done += 1
        for i in range(p):
            least = min(least, graph.degree[i])
        if done == p or least > most_neighbours(p - done):
            return order_array[:done], ends_array[: done + 1], members_array[: ends[done]]
        # Each round takes all that are nearly the least, so that the rounds are few.
        allowed = least + 1 + least // 8


def factor(matrix, const Py_ssize_t[::1] order, const Py_ssize_t[::1] position,
           const Py_ssize_t[::1] ends, const Py_ssize_t[::1] below):
    """D, L's values and the core, or None if a pivot is not positive.

    Variable order[k] has the position k. Column k of L has the sorted rows below[ends[k]:ends[k + 1]].
    """
    cdef const Py_ssize_t[::1] starts = matrix[0], columns = matrix[1]
    cdef const double[::1] values = matrix[2]
    cdef Py_ssize_t p = order.shape[0], done = ends.shape[0] - 1, a, b, k, at, row
    result = np.empty(done), np.empty(below.shape[0]), np.zeros((p - done, p - done))
    cdef double[::1] pivots = result[0], L = result[1], spread = np.zeros(p)
    cdef double[:, ::1] core = result[2]
    cdef double share
    cdef bint definite = True
    with nogil:
        for k in range(p):
            for a in range(starts[order[k]], starts[order[k] + 1]):
                row = position[columns[a]]
                if k < done and row >= k:
                    spread[row] = values[a]
                elif row >= k:
                    core[k - done, row - done] = values[a]
            if k < done:
                pivots[k] = spread[k]
                for a in range(ends[k], ends[k + 1]):
                    L[a] = spread[below[a]]
                    spread[below[a]] = 0
        for k in range(done):
            if not pivots[k] > 0:
                definite = False
                break
            for a in range(ends[k], ends[k + 1]):
                row = below[a]
                share = L[a] / pivots[k]
                if row >= done:
                    for b in range(a, ends[k + 1]):
                        core[row - done, below[b] - done] -= share * L[b]
                else:
                    pivots[row] -= share * L[a]
                    at = ends[row]
                    for b in range(a + 1, ends[k + 1]):
                        while below[at] != below[b]:
                            at += 1
                        L[at] -= share * L[b]
                L[a] = share
        mirror(core, 0, p - done)
    return result if definite else None


cdef void mirror(double[:, ::1] matrix, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    """Copies the upper triangle's rows first:stop to the lower's columns."""
    cdef Py_ssize_t i, j, left
    for left in range(first, stop, 16):
        for i in range(left + 1, matrix.shape[0]):
            for j in range(left, min(left + 16, stop, i)):
                matrix[i, j] = matrix[j, i]


def extend_inverse(const double[::1] pivots, const Py_ssize_t[::1] ends,
                   const Py_ssize_t[::1] below, const double[::1] L, double[:, ::1] inverse,
                   Py_ssize_t first, Py_ssize_t stop):
    """Fills the rows and columns first:stop of the inverse, given inverse[stop:, stop:].

    Row k is −Σ L[a, k]·(row a) beyond the diagonal, since Lᵀ·inverse = D⁻¹L⁻¹ is lower triangular.
    The columns are written together at the end, and until then only in the rows that are read.
    """
    cdef Py_ssize_t a, j, k, waiting, p = inverse.shape[0]
    cdef const double* rows[4]
    cdef double shares[4]
    cdef double* out
    with nogil:
        for k in range(stop - 1, first - 1, -1):
            out = &inverse[k, k] + 1
            memset(out, 0, (p - k - 1) * sizeof(double))
            waiting = 0
            for a in range(ends[k], ends[k + 1]):
                for j in range(k + 1, min(stop, below[a])):
                    inverse[below[a], j] = inverse[j, below[a]]
                rows[waiting] = &inverse[below[a], k + 1]
                shares[waiting] = -L[a]
                waiting += 1
                if waiting == 4:
                    axpy4(shares, rows, out, p - k - 1)
                    waiting = 0
            for a in range(waiting):
                axpy(shares[a], rows[a], out, p - k - 1)
            flush_tiny(out, p - k - 1)
            inverse[k, k] = 1 / pivots[k]
            for a in range(ends[k], ends[k + 1]):
                inverse[k, k] -= L[a] * inverse[k, below[a]]
        mirror(inverse, first, stop)


def restore_order(double[:, ::1] matrix, const Py_ssize_t[::1] position, const double[::1] scale):
    """matrix = matrix[np.ix_(position, position)] * np.outer(scale, scale), in place"""
    cdef Py_ssize_t start, i, j, p = matrix.shape[0]
    cdef double[::1] saved = np.empty(p)
    cdef unsigned char[::1] placed = np.zeros(p, np.uint8)
    cdef const double* source
    cdef double* out
    with nogil:
        for start in range(p):
            if placed[start]:
                continue
            memcpy(&saved[0], &matrix[start, 0], p * sizeof(double))
            i = start
            while not placed[i]:
                source = &saved[0] if position[i] == start else &matrix[position[i], 0]
                out = &matrix[i, 0]
                for j in range(p):
                    out[j] = source[position[j]] * (scale[i] * scale[j])
                placed[i] = True
                i = position[i]
