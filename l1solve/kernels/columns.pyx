"""Block coordinate ascent on the graphical lasso's dual: one small lasso for each column of W."""

import numpy as np

from libc.math cimport INFINITY, sqrt
from libc.string cimport memset

from .box cimport Box
from .cholesky cimport Factor
from .loops cimport PANEL, TILE, axpy, axpy4, dot, soft
from .penalty cimport Penalty
from .quadratic cimport Quadratic, minimise

# A violation up to this many tolerances does not call for another solve.
cdef double SLIGHT = 5

cdef extern from "columns.h" nogil:
    double score_violators(const double* target, const double* fitted, const double* radius,
                           const double* weight, const double* outside, double least, double* score,
                           Py_ssize_t n, double* count)
    double replace_row(double* row, const double* new, const double* weight, Py_ssize_t n)


cdef class ColumnSweeper:
    """Improves W, the dense block of the variables `index`, in place."""

    cdef Box box
    cdef Py_ssize_t size, count
    cdef const Py_ssize_t[::1] index
    cdef double[:, ::1] W
    cdef Quadratic q
    cdef double[::1] gram, upper
    cdef Py_ssize_t[::1] active
    cdef double *target
    cdef double *radius
    cdef double *fitted
    cdef double *l1
    cdef double *weight
    cdef double *outside  # 1 for the variables that are not active, else 0
    cdef object memory

    def __init__(self, Box box, index, W):
        self.box, self.index, self.W, self.size = box, index, W, len(index)
        cdef Py_ssize_t m = self.size
        cdef double[:, ::1] rows = np.zeros((11, m))
        cdef double[::1] vectors = np.empty(5 * m), scratch = np.empty(PANEL * (m + 16 + TILE))
        cdef Py_ssize_t[::1] order = np.empty(m, np.intp)
        cdef signed char[::1] factored = np.zeros(m, np.int8)
        self.memory = rows, vectors, scratch, order, factored
        # Only the corner that a column's support needs is ever touched.
        self.gram, self.upper = np.empty(m * (m + 16)), np.zeros(m * (m + 16))
        self.active, self.outside = np.empty(m, np.intp), &rows[10, 0]
        rows[10, :] = 1
        self.target, self.radius, self.fitted = &rows[0, 0], &rows[1, 0], &rows[2, 0]
        self.l1, self.weight = &rows[3, 0], &rows[4, 0]
        np.asarray(rows)[4] = 1 / W.diagonal()
        rows[6, :], rows[7, :] = -INFINITY, INFINITY
        self.q.penalty = Penalty(self.l1, &rows[5, 0], &rows[6, 0], &rows[7, 0])
        self.q.coef, self.q.correlation, self.q.gram = &rows[8, 0], &rows[9, 0], &self.gram[0]
        self.q.factor = Factor(&self.upper[0], 0, 0, &scratch[0])
        self.q.order, self.q.vectors, self.q.factored = &order[0], &vectors[0], <char*> &factored[0]

    cdef inline void admit(self, Py_ssize_t i, double value) noexcept nogil:
        self.active[self.count], self.outside[i] = i, 0
        self.q.coef[self.count], self.l1[self.count] = value, self.radius[i]
        self.count += 1

    cdef void solve_active(self, double tolerance) noexcept nogil:
        """The lasso on the active variables, and then fitted = W[:, active] @ coef."""
        cdef Py_ssize_t a, b, k = self.count, stride = (k + TILE + 7) // 8 * 8, waiting = 0
        cdef const double* row
        cdef const double* rows[4]
        cdef double values[4]
        cdef double* out
        cdef const Py_ssize_t* active = &self.active[0]
        for a in range(k):
            row, out = &self.W[active[a], 0], &self.gram[a * stride]
            for b in range(k):
                out[b] = row[active[b]]
            self.q.correlation[a] = self.target[active[a]] - dot(out, self.q.coef, k)
        self.q.size, self.q.stride, self.q.factor.stride, self.q.factor.size = k, stride, stride, 0
        memset(self.q.factored, 0, k)
        minimise(&self.q, tolerance, 1000.0 * (k + 40) * (k + 40))
        memset(self.fitted, 0, self.size * sizeof(double))
        for a in range(k):
            if self.q.coef[a] != 0:
                values[waiting], rows[waiting] = self.q.coef[a], &self.W[active[a], 0]
                waiting += 1
                if waiting == 4:
                    axpy4(values, rows, self.fitted, self.size)
                    waiting = 0
        for a in range(waiting):
            axpy(values[a], rows[a], self.fitted, self.size)

    cdef bint admit_violators(self, double tolerance) noexcept nogil:
        """True if the active set must be solved again. Slight violators just take one step."""
        cdef Py_ssize_t i, before = self.count
        cdef double count, value, least = tolerance * tolerance
        cdef double* score = self.q.vectors
        cdef double worst = score_violators(
            self.target, self.fitted, self.radius, self.weight, self.outside, least, score,
            self.size, &count,
        )
        cdef bint slight = worst < SLIGHT * SLIGHT * least
        # While the support is still small, only the worst come in: most others then drop out.
        if count > 32 + 2 * before:
            least, slight = max(least, worst * (0.3 if before < 16 else 0.05)), False
        for i in range(self.size if count else 0):
            if score[i] > least:
                value = 0
                if slight:
                    value = soft(self.target[i] - self.fitted[i], self.radius[i]) * self.weight[i]
                    axpy(value, &self.W[i, 0], self.fitted, self.size)
                self.admit(i, value)
        return self.count > before and not slight

    cdef double solve_column(self, Py_ssize_t j, double tolerance) noexcept nogil:
        """Returns the Schur complement that the new column would leave."""
        cdef Py_ssize_t a
        cdef double schur = self.W[j, j]
        self.solve_active(tolerance)
        while self.admit_violators(tolerance):
            self.solve_active(tolerance)
        for a in range(self.count):
            schur -= self.q.coef[a] * self.fitted[self.active[a]]
        return schur

    cdef double update(self, Py_ssize_t j, double* precision, double tolerance) noexcept nogil:
        """Updates column j of W and its row of the precision. Returns the squared change of W."""
        cdef Py_ssize_t i, a, m = self.size
        cdef const Py_ssize_t* index = &self.index[0]
        cdef const double* covariance = &self.box.covariance[index[j], 0]
        cdef double* row = &self.W[j, 0]
        cdef double unit = sqrt(row[j]), old = 1 / precision[index[j]], schur, change
        self.box.radii(index[j], index, m, self.radius)
        self.count, self.outside[j] = 0, 0
        for i in range(m):
            self.target[i] = covariance[index[i]]
            if precision[index[i]] != 0 and i != j and self.radius[i] != INFINITY:
                self.admit(i, -precision[index[i]] * old)
        # W stays definite while the Schur complement is positive, so errors must be well below it.
        tolerance *= unit
        schur = self.solve_column(j, tolerance)
        if not schur > 20 * tolerance * unit:
            tolerance = max(schur / (50 * unit), 1e-15 * unit)
            schur = self.solve_column(j, tolerance)
        self.outside[j] = 1
        for a in range(self.count):
            self.outside[self.active[a]] = 1
        if not schur > 0:
            return 0
        self.fitted[j] = row[j]
        change = replace_row(row, self.fitted, self.weight, m)
        row = &self.W[0, j]
        for i in range(m):
            row[i * m] = self.fitted[i]
        for a in range(self.count):
            precision[index[self.active[a]]] = -self.q.coef[a] / schur
        precision[index[j]] = 1 / schur
        return change * self.weight[j]

    def sweep(self, double[:, ::1] precision, Py_ssize_t first, double tolerance, double budget):
        """Updates the columns from `first` on, until about `budget` multiply-adds are spent.

        Returns the next column, and the sum of the squared changes of W as a correlation matrix.
        """
        cdef Py_ssize_t j = first
        cdef double change = 0, work = 0
        with nogil:
            while j < self.size and work < budget:
                change += self.update(j, &precision[self.index[j], 0], tolerance)
                work += (self.count + 20) * (self.size + 50.0 * self.count)
                j += 1
        return j, change
