"""The graphical lasso's dual box, |W − S| ≤ Λ, without a matrix for Λ."""

import numpy as np

from libc.math cimport INFINITY, fabs

from .loops cimport clip


cdef class Box:
    """Λ[i, j] = lam * factors[i, j] * units[i] * units[j]. An infinite factor stays infinite.

    `diagonal` is that of S + Λ, which every optimal W has.
    """

    def __init__(self, covariance, factors, units, double lam, diagonal):
        self.covariance, self.factors, self.units, self.lam = covariance, factors, units, lam
        self.diagonal = self.widest = diagonal

    cdef void radii(self, Py_ssize_t row, const Py_ssize_t* columns, Py_ssize_t count,
                    double* out) noexcept nogil:
        """Λ[row, columns], or the first `count` entries of the row if `columns` is NULL."""
        cdef Py_ssize_t k, j
        cdef double factor, scale = self.lam, unit = self.units[row]
        # The brackets keep Λ exactly symmetric.
        if self.factors.strides[1] == 0 and self.factors[row, 0] != INFINITY:
            scale *= self.factors[row, 0]
            for k in range(count):
                out[k] = scale * (unit * self.units[columns[k] if columns else k])
            return
        for k in range(count):
            j = columns[k] if columns else k
            factor = self.factors[row, j]
            out[k] = factor if factor == INFINITY else scale * factor * (unit * self.units[j])

    def dense(self):
        """Λ, with zeros on the diagonal"""
        cdef Py_ssize_t i, p = self.units.shape[0]
        result = np.empty((p, p))
        cdef double[:, ::1] out = result
        for i in range(p):
            self.radii(i, NULL, p, &out[i, 0])
            out[i, i] = 0
        return result

    def linear(self, const double[:, ::1] precision):
        """sum(S * precision) with the widened diagonal; the other penalties; the terms' sizes"""
        cdef Py_ssize_t i, j, count, p = precision.shape[0]
        cdef double product = 0, penalty = 0, size = 0, term, row
        cdef Py_ssize_t[::1] used = np.empty(p, np.intp)
        cdef double[::1] radius = np.empty(p)
        with nogil:
            for i in range(p):
                count = 0
                for j in range(i):
                    used[count] = j
                    count += precision[i, j] != 0
                self.radii(i, &used[0], count, &radius[0])
                row = self.widest[i] * precision[i, i]
                size += fabs(row)
                for j in range(count):
                    term = 2 * self.covariance[i, used[j]] * precision[i, used[j]]
                    row, size = row + term, size + fabs(term)
                    penalty += 2 * radius[j] * fabs(precision[i, used[j]])
                product += row
        return product, penalty, size

    def clip(self, double[:, ::1] W, const double[:, ::1] precision=None):
        """Projects W into the box in place; to the edge where `precision` is nonzero."""
        cdef Py_ssize_t i, j, p = W.shape[0]
        cdef double[::1] radius = np.empty(p)
        cdef const double* centre
        cdef bint pinned = precision is not None
        with nogil:
            for i in range(p):
                centre = &self.covariance[i, 0]
                self.radii(i, NULL, p, &radius[0])
                for j in range(p):
                    W[i, j] = clip(W[i, j], centre[j] - radius[j], centre[j] + radius[j])
                for j in range(p if pinned else 0):
                    if precision[i, j] != 0:
                        W[i, j] = centre[j] + (radius[j] if precision[i, j] > 0 else -radius[j])
                W[i, i] = self.widest[i]

    def reach(self, const double[:, ::1] W):
        """max(|W − S| / Λ) off the diagonal where Λ > 0. None stands for a diagonal W."""
        cdef Py_ssize_t i, j, p = self.units.shape[0]
        cdef double[::1] radius = np.empty(p)
        cdef double most = 0, apart
        cdef bint given = W is not None
        with nogil:
            for i in range(p):
                self.radii(i, NULL, i, &radius[0])
                for j in range(i):
                    apart = fabs((W[i, j] if given else 0) - self.covariance[i, j])
                    if radius[j] > 0 and apart > most * radius[j]:
                        most = apart / radius[j]
        return most

    def components(self):
        """The connected components of |S| > Λ, which the solution's blocks equal."""
        return _components(self.covariance, self)


def components(const double[:, ::1] matrix):
    """The connected components of a symmetric matrix's nonzeros."""
    return _components(matrix, None)


cdef _components(const double[:, ::1] matrix, Box box):
    """Returns the lone variables, and a list of the larger components, biggest first."""
    cdef Py_ssize_t p = matrix.shape[0], done = 0, found = 0, i, k, count = 0
    # order[:found] are the variables reached so far, and the rest is what remains to search.
    order_array, ends_array = np.arange(p), np.empty(p, np.intp)
    cdef Py_ssize_t[::1] order = order_array, ends = ends_array
    cdef double[::1] radius = np.zeros(p)
    cdef bint boxed = box is not None
    with nogil:
        while done < p:
            if done == found:
                found += 1
            i = order[done]
            if boxed and found < p:
                box.radii(i, &order[found], p - found, &radius[found])
            for k in range(found, p):
                if not fabs(matrix[i, order[k]]) <= radius[k]:
                    order[k], order[found] = order[found], order[k]
                    found += 1
            done += 1
            if done == found:
                ends[count] = done
                count += 1
    stops = ends_array[:count]
    sizes = np.diff(stops, prepend=0)
    starts = stops - sizes
    larger = [np.sort(order_array[starts[k] : stops[k]]) for k in np.flatnonzero(sizes > 1)]
    return order_array[stops[sizes == 1] - 1], sorted(larger, key=len, reverse=True)


def symmetrise(double[:, ::1] matrix):
    """matrix = (matrix + matrix.T) / 2. Returns the largest difference that there was."""
    cdef Py_ssize_t i, j, first, p = matrix.shape[0]
    cdef double most = 0
    with nogil:
        for first in range(0, p, 16):
            for i in range(first, p):
                for j in range(first, min(first + 16, i)):
                    if matrix[i, j] != matrix[j, i]:
                        most = max(most, fabs(matrix[i, j] - matrix[j, i]))
                        matrix[i, j] = matrix[j, i] = (matrix[i, j] + matrix[j, i]) / 2
    return most


def take_block(const double[:, ::1] matrix, const Py_ssize_t[::1] index):
    """matrix[np.ix_(index, index)], several times as fast"""
    result = np.empty((index.shape[0], index.shape[0]))
    cdef double[:, ::1] block = result
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(index.shape[0]):
            for j in range(index.shape[0]):
                block[i, j] = matrix[index[i], index[j]]
    return result


def put_block(double[:, ::1] matrix, const Py_ssize_t[::1] index, const double[:, ::1] block):
    """matrix[np.ix_(index, index)] = block"""
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(index.shape[0]):
            for j in range(index.shape[0]):
                matrix[index[i], index[j]] = block[i, j]
