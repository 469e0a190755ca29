"""The graphical lasso's dual box, |W − S| ≤ Λ, on the scale of correlations.

Neither Λ nor the scaled S is stored. An offset U = W − S is in the input's units, as it is returned.
Methods that take `rows`, a slice, touch only those, so that threads can share a matrix.
"""

import numpy as np

from libc.math cimport INFINITY, fabs

from .regions cimport join, number

cdef extern from "box.h" nogil:
    void scale_row(const double* row, double own, const double* scale, double* out, Py_ssize_t n)
    void even_radii(double lam, double own, const double* units, double* out, Py_ssize_t n)
    double row_reach(const double* apart, const double* radius, Py_ssize_t n)
    void move_row(const double* covariance, double share, const double* offset, double own,
                  const double* scale, double* out, Py_ssize_t n)
    void clip_row(const double* centre, const double* radius, double* row, Py_ssize_t n)
    void offset_row(const double* row, const double* covariance, double own, const double* scale,
                    double* out, Py_ssize_t n)
    double row_asymmetry(const double* row, const double* column, Py_ssize_t stride, double own,
                         const double* scale, Py_ssize_t n)

# A square of this side stays in the cache while it is read by columns.
cdef Py_ssize_t SIDE = 64


cdef inline double radius_of(double lam, double factor, double unit) noexcept nogil:
    return factor if factor == INFINITY else lam * factor * unit


cdef class Box:
    """The centre is covariance[i, j]·scale[i]·scale[j], and Λ is lam·factors[i, j]·units[i]·units[j].

    An infinite factor stays infinite. `diagonal` is that of S + Λ, which every optimal W has.
    """

    def __init__(self, covariance, scale, factors, units, double lam, diagonal):
        self.covariance = covariance
        self.scale = scale
        self.factors = factors
        self.units = units
        self.lam = lam
        self.diagonal = self.widest = diagonal

    cdef void row(self, Py_ssize_t i, Py_ssize_t count, double* centre,
                  double* radius) noexcept nogil:
        """The first `count` entries of row i."""
        cdef Py_ssize_t j
        scale_row(&self.covariance[i, 0], self.scale[i], &self.scale[0], centre, count)
        if self.factors.strides[1] == 0 and self.factors[i, 0] != INFINITY:
            even_radii(self.lam * self.factors[i, 0], self.units[i], &self.units[0], radius, count)
            return
        for j in range(count):
            radius[j] = radius_of(self.lam, self.factors[i, j], self.units[i] * self.units[j])

    def dense(self):
        """The centre with the widened diagonal, and Λ with zeros there."""
        cdef Py_ssize_t i, p = self.units.shape[0]
        centres, radii = np.empty((p, p)), np.empty((p, p))
        cdef double[:, ::1] centre = centres, radius = radii
        for i in range(p):
            self.row(i, p, &centre[i, 0], &radius[i, 0])
            centre[i, i] = self.widest[i]
            radius[i, i] = 0
        return centres, radii

    def linear(self, const Py_ssize_t[::1] starts, const Py_ssize_t[::1] columns,
               const double[::1] values):
        """For Θ in CSR form: tr SΘ with the widened diagonal, the other penalties, and Σ|S∘Θ|."""
        cdef Py_ssize_t i, j, k
        cdef double product = 0, penalty = 0, size = 0, term, row
        with nogil:
            for i in range(starts.shape[0] - 1):
                row = 0
                for k in range(starts[i], starts[i + 1]):
                    j = columns[k]
                    term = self.widest[i] * values[k]
                    if j != i:
                        term = self.covariance[i, j] * (self.scale[i] * self.scale[j]) * values[k]
                        penalty += fabs(values[k]) * radius_of(
                            self.lam, self.factors[i, j], self.units[i] * self.units[j]
                        )
                    row += term
                    size += fabs(term)
                product += row
        return product, penalty, size

    def screen(self):
        """Numbers the components of |S| > Λ, which are the solution's. Also gives max(|S| / Λ)."""
        cdef Py_ssize_t i, j, p = self.units.shape[0]
        labels = np.arange(p)
        cdef Py_ssize_t[::1] parent = labels
        cdef double[::1] centre = np.empty(p), radius = np.empty(p)
        cdef double most = 0
        with nogil:
            for i in range(p):
                self.row(i, i, &centre[0], &radius[0])
                most = max(most, row_reach(&centre[0], &radius[0], i))
                for j in range(i):
                    if fabs(centre[j]) > radius[j]:
                        join(&parent[0], i, j)
            number(&parent[0], p)
        return labels, most

    def reach(self, const double[:, ::1] U):
        """max(|U| / Λ) off the diagonal, where Λ > 0."""
        cdef Py_ssize_t i, p = self.units.shape[0]
        cdef double[::1] apart = np.empty(p), radius = np.empty(p)
        cdef double most = 0
        with nogil:
            for i in range(p):
                self.row(i, i, &apart[0], &radius[0])
                scale_row(&U[i, 0], self.scale[i], &self.scale[0], &apart[0], i)
                most = max(most, row_reach(&apart[0], &radius[0], i))
        return most

    def move(self, const double[:, ::1] U, double share, double[:, ::1] W, slice rows):
        """W = S + share·U, projected into the box."""
        cdef Py_ssize_t i, first = rows.start, stop = rows.stop, p = W.shape[0]
        cdef double[::1] centre = np.empty(p), radius = np.empty(p)
        with nogil:
            for i in range(first, stop):
                self.row(i, p, &centre[0], &radius[0])
                move_row(&self.covariance[i, 0], share, &U[i, 0], self.scale[i], &self.scale[0],
                         &W[i, 0], p)
                clip_row(&centre[0], &radius[0], &W[i, 0], p)
                W[i, i] = self.widest[i]

    def clip(self, double[:, ::1] W, const double[:, ::1] precision=None):
        """Projects W into the box in place; to the edge where `precision` is nonzero."""
        cdef Py_ssize_t i, j, p = W.shape[0]
        cdef double[::1] centre = np.empty(p), radius = np.empty(p)
        cdef bint pinned = precision is not None
        with nogil:
            for i in range(p):
                self.row(i, p, &centre[0], &radius[0])
                clip_row(&centre[0], &radius[0], &W[i, 0], p)
                if pinned:
                    for j in range(p):
                        if precision[i, j] != 0:
                            W[i, j] = centre[j] + (radius[j] if precision[i, j] > 0 else -radius[j])
                W[i, i] = self.widest[i]

    def offset(self, double[:, ::1] W, double[:, ::1] U, slice rows):
        """Projects W into the box in place, and sets U = W − S."""
        cdef Py_ssize_t i, first = rows.start, stop = rows.stop, p = W.shape[0]
        cdef double[::1] centre = np.empty(p), radius = np.empty(p)
        with nogil:
            for i in range(first, stop):
                self.row(i, p, &centre[0], &radius[0])
                clip_row(&centre[0], &radius[0], &W[i, 0], p)
                W[i, i] = self.widest[i]
                offset_row(&W[i, 0], &self.covariance[i, 0], self.scale[i], &self.scale[0],
                           &U[i, 0], p)
                U[i, i] = (self.widest[i] - centre[i]) / (self.scale[i] * self.scale[i])


def asymmetry(const double[:, ::1] matrix, const double[::1] scale):
    """max |matrix − matrix.T|·scale[i]·scale[j], and infinity if any entry is not finite."""
    cdef Py_ssize_t i, down, across, top, left, p = matrix.shape[0]
    cdef double most = 0
    with nogil:
        for down in range((p + SIDE - 1) // SIDE):
            top = down * SIDE
            for across in range(down + 1):
                left = across * SIDE
                for i in range(top, min(top + SIDE, p)):
                    most = max(most, row_asymmetry(&matrix[i, left], &matrix[left, i], p, scale[i],
                                                   &scale[left], min(SIDE, p - left)))
    return most
