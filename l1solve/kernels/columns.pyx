"""Block coordinate ascent on the graphical lasso's dual: one small lasso for each column of W."""

import numpy as np

from libc.math cimport INFINITY, sqrt
from libc.string cimport memset

from .box cimport Box
from .cholesky cimport Factor
from .loops cimport PANEL, TILE, axpy, sign, soft
from .penalty cimport Penalty
from .quadratic cimport Quadratic, minimise

# A violation up to this many tolerances does not call for another solve.
cdef double SLIGHT = 15
# A column's support may double in a round, and take in this many more.
cdef double FEW = 8
# An update writes its row at once. Writing columns is slow, so it is done for this many together.
cdef Py_ssize_t BATCH = 16

cdef extern from "columns.h" nogil:
    double score_violators(const double* target, const double* fitted, const double* radius,
                           const double* weight, const double* outside, double least, double* score,
                           Py_ssize_t n, double* count)
    double count_above(const double* score, double least, Py_ssize_t n)
    void combine_rows(const double* W, const Py_ssize_t* active, const double* coef,
                      Py_ssize_t count, double* out, Py_ssize_t n)
    void replace_row(double* row, const double* fitted, double beyond, const double* outside,
                     const double* weight, const double* sharpness, Py_ssize_t n, double* sums)

cdef extern from "conjugate.h" nogil:
    enum: LANES
    ctypedef struct SmallLasso:
        Py_ssize_t size, stride
        const double* gram
        const double* target
        const double* l1
        const double* weight
        double* coef
        double* correlation
        double* work
    Py_ssize_t padded(Py_ssize_t n)
    bint guess_and_solve(const SmallLasso* q, double tolerance)


cdef aligned_zeros(Py_ssize_t size):
    """They begin on a cache line, so that no vector straddles two."""
    memory = np.zeros(size + LANES)
    cdef double[::1] view = memory
    first = -(<size_t> &view[0] // sizeof(double)) % LANES
    return memory[first : first + size]


cdef class ColumnSweeper:
    """Improves W in place. Each sweep reads one sparse precision, by columns, and writes the next."""

    cdef Box box
    cdef double[:, ::1] W
    cdef Py_ssize_t size
    cdef const Py_ssize_t[::1] old_starts, old_columns
    cdef const double[::1] old_values
    cdef Py_ssize_t[::1] starts, columns
    cdef double[::1] values
    # Of the sweep so far: the columns done and those that failed, and the multiply-adds.
    cdef readonly Py_ssize_t done, failures
    cdef readonly double work
    # The columns written:done are so far only in their rows.
    cdef Py_ssize_t written
    # The sums of ΔW²/(WᵢᵢWⱼⱼ), and of ΔW²·ΘᵢᵢΘⱼⱼ.
    cdef readonly double change, sharp_change
    # One column's lasso, on the `count` variables `active`.
    cdef SmallLasso small
    cdef Quadratic q
    cdef Py_ssize_t count, capacity
    cdef Py_ssize_t[::1] active, order
    cdef double[::1] gram, upper, scratch, vectors
    cdef double[::1] target, radius, fitted, coef, correlation, l1, zeros, lowest, highest
    cdef double[::1] active_target, active_weight
    cdef double[::1] weight, sharpness
    cdef double[::1] outside  # 1 for the variables that are not active, else 0
    cdef signed char[::1] factored

    def __init__(self, Box box, W):
        cdef Py_ssize_t m = len(W)
        self.box = box
        self.W = W
        self.size = m
        rows = aligned_zeros(14 * padded(m)).reshape(14, -1)
        self.target, self.radius, self.fitted, self.zeros = rows[:4]
        self.coef, self.correlation, self.l1, self.active_target, self.active_weight = rows[4:9]
        self.vectors = rows[9:].ravel()
        self.lowest = np.full(m, -INFINITY)
        self.highest = np.full(m, INFINITY)
        self.weight = 1 / W.diagonal()
        self.sharpness = 1 / W.diagonal()
        self.outside = np.ones(m)
        self.active, self.order = np.empty((2, m), np.intp)
        self.factored = np.zeros(m, np.int8)
        self.q.penalty = Penalty(&self.l1[0], &self.zeros[0], &self.lowest[0], &self.highest[0])
        self.small.l1 = &self.l1[0]
        self.small.target = &self.active_target[0]
        self.small.weight = &self.active_weight[0]
        self.q.coef = self.small.coef = &self.coef[0]
        self.q.correlation = self.small.correlation = &self.correlation[0]
        self.q.order = &self.order[0]
        self.q.vectors = self.small.work = &self.vectors[0]
        self.q.factored = <char*> &self.factored[0]

    def begin(self, precision):
        """Starts a sweep from a CSR triple."""
        self.old_starts, self.old_columns, self.old_values = precision
        self.starts = np.zeros(self.size + 1, np.intp)
        self.columns = np.empty(2 * (len(self.old_values) + self.size), np.intp)
        self.values = np.empty(len(self.columns))
        self.done = self.written = self.failures = 0
        self.work = self.change = self.sharp_change = 0

    def precision(self):
        """After a whole sweep. Its rows are from different moments, so it is not symmetric."""
        used = self.starts[self.size]
        return np.asarray(self.starts), np.asarray(self.columns[:used]), np.asarray(self.values[:used])

    cdef int grow_gram(self) except -1 with gil:
        self.capacity = 2 * self.small.stride
        self.gram = aligned_zeros(self.capacity * self.capacity)
        self.upper = np.zeros(self.capacity * self.capacity)
        self.scratch = np.empty(PANEL * (self.capacity + TILE))
        self.q.gram = self.small.gram = &self.gram[0]
        self.q.factor = Factor(&self.upper[0], 0, 0, &self.scratch[0])
        return 0

    cdef int grow_precision(self) except -1 with gil:
        self.columns = np.tile(self.columns, 2)
        self.values = np.tile(self.values, 2)
        return 0

    cdef inline void catch_up(self, Py_ssize_t i) noexcept nogil:
        """Copies into row i the entries of the columns that were updated after it."""
        cdef Py_ssize_t j, m = self.size
        cdef double* W = &self.W[0, 0]
        for j in range(i + 1 if self.written <= i < self.done else self.written, self.done):
            W[i * m + j] = W[j * m + i]

    cdef void write_columns(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            self.catch_up(i)
        self.written = self.done

    cdef inline void admit(self, Py_ssize_t i, double value) noexcept nogil:
        self.catch_up(i)
        self.active[self.count] = i
        self.coef[self.count] = value
        self.l1[self.count] = self.radius[i]
        self.active_target[self.count] = self.target[i]
        self.active_weight[self.count] = self.weight[i]
        self.outside[i] = 0
        self.count += 1

    cdef int gather(self) except -1 nogil:
        """Extends the Gram matrix to the active variables, and pads it and their vectors."""
        cdef Py_ssize_t a, b, k = self.count, known = self.small.size, width = padded(k)
        cdef const Py_ssize_t* active = &self.active[0]
        cdef const double* row
        cdef double* out
        if known == 0 or width + TILE > self.small.stride:
            known = 0
            # An odd number of cache lines, with room for a few more variables.
            self.small.stride = (width + 2 * LANES) | LANES
            if self.small.stride > self.capacity:
                self.grow_gram()
        for a in range(k):
            row = &self.W[active[a], 0]
            out = &self.gram[a * self.small.stride]
            for b in range(known if a < known else 0, k):
                out[b] = row[active[b]]
            for b in range(k, width):
                out[b] = 0
        for b in range(k, width):
            self.coef[b] = self.l1[b] = self.active_target[b] = self.active_weight[b] = 0
        self.small.size = k
        return 0

    cdef int solve_active(self, double tolerance) except -1 nogil:
        """The lasso on the active variables, and then fitted = W[:, active] @ coef."""
        cdef Py_ssize_t k = self.count
        self.gather()
        self.work += (k + 10) * (self.size + 10.0 * k)
        if not guess_and_solve(&self.small, tolerance):
            self.q.size = k
            self.q.stride = self.q.factor.stride = self.small.stride
            self.q.factor.size = 0
            memset(self.q.factored, 0, k)
            minimise(&self.q, tolerance, 1000.0 * (k + 40) * (k + 40))
            self.work += (k + 100.0) * k * k / 4
        combine_rows(&self.W[0, 0], &self.active[0], &self.coef[0], k, &self.fitted[0], self.size)
        return 0

    cdef double cutoff(self, const double* score, double low, double high,
                       double wanted) noexcept nogil:
        """A score that about `wanted` pass, given one that more pass and the highest."""
        cdef double middle, count
        for _ in range(8):
            middle = ((sqrt(low) + sqrt(high)) / 2) ** 2
            count = count_above(score, middle, self.size)
            if count > wanted:
                low = middle
            elif count < wanted / 2:
                high = middle
            else:
                return middle
        return low

    cdef bint admit_violators(self, double tolerance) noexcept nogil:
        """True if the active set must be solved again. Slight violators just take one step."""
        cdef Py_ssize_t i, before = self.count
        cdef double count, value, least = tolerance * tolerance
        cdef double* score = self.q.vectors
        cdef double worst = score_violators(
            &self.target[0], &self.fitted[0], &self.radius[0], &self.weight[0], &self.outside[0],
            least, score, self.size, &count,
        )
        cdef bint slight = worst < SLIGHT * SLIGHT * least
        if not count:
            return False
        # While the support is still small, only the worst come in: most others then drop out.
        if count > FEW + before:
            least = self.cutoff(score, least, worst, FEW + before)
            slight = False
        for i in range(self.size):
            if score[i] > least:
                value = 0
                if slight:
                    value = soft(self.target[i] - self.fitted[i], self.radius[i]) * self.weight[i]
                self.admit(i, value)
                if value:
                    axpy(value, &self.W[i, 0], &self.fitted[0], self.size)
        return self.count > before and not slight

    cdef double schur(self, Py_ssize_t j) noexcept nogil:
        """The Schur complement that the new column would leave. More variables only lower it."""
        cdef Py_ssize_t a
        cdef double left = self.W[j, j]
        for a in range(self.count):
            left -= self.coef[a] * self.fitted[self.active[a]]
        # Only an indefinite W can add to it.
        return left if left <= self.W[j, j] else 0

    cdef int solve_column(self, Py_ssize_t j, double tolerance) except -1 nogil:
        self.solve_active(tolerance)
        while self.schur(j) > 0 and self.admit_violators(tolerance):
            self.solve_active(tolerance)
        return 0

    cdef void load(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t a, i
        cdef double own = 1
        self.catch_up(j)
        self.box.row(j, self.size, &self.target[0], &self.radius[0])
        self.count = self.small.size = 0
        self.outside[j] = 0
        for a in range(self.old_starts[j], self.old_starts[j + 1]):
            if self.old_columns[a] == j:
                own = self.old_values[a]
        for a in range(self.old_starts[j], self.old_starts[j + 1]):
            i = self.old_columns[a]
            if i != j and self.radius[i] != INFINITY:
                self.admit(i, -self.old_values[a] / own)

    cdef inline void record(self, Py_ssize_t j, Py_ssize_t i, double value) noexcept nogil:
        self.columns[self.starts[j + 1]] = i
        self.values[self.starts[j + 1]] = value
        self.starts[j + 1] += 1

    cdef void store(self, Py_ssize_t j, double schur, double beyond) noexcept nogil:
        cdef Py_ssize_t a, m = self.size
        cdef double* row = &self.W[j, 0]
        cdef double[2] sums
        # Exactly at the box's edge on the support, the solve's error enters the gap only squared.
        for a in range(self.count):
            if self.coef[a] != 0:
                self.fitted[self.active[a]] = self.active_target[a] - sign(self.coef[a]) * self.l1[a]
        self.fitted[j] = row[j]
        self.sharpness[j] = 1 / schur
        replace_row(row, &self.fitted[0], beyond, &self.outside[0], &self.weight[0],
                    &self.sharpness[0], m, sums)
        self.change += sums[0] * self.weight[j]
        self.sharp_change += sums[1] / schur
        self.record(j, j, 1 / schur)
        for a in range(self.count):
            if self.coef[a] != 0:
                self.record(j, self.active[a], -self.coef[a] / schur)

    cdef int update(self, Py_ssize_t j, double tolerance, double beyond) except -1 nogil:
        cdef Py_ssize_t a
        cdef double unit = sqrt(self.W[j, j]), schur
        if self.starts[j] + self.size > self.values.shape[0]:
            self.grow_precision()
        self.starts[j + 1] = self.starts[j]
        self.load(j)
        self.solve_column(j, tolerance * unit)
        schur = self.schur(j)
        # W stays definite while the Schur complement is positive, so errors must be well below it.
        if not schur > 20 * tolerance * unit * unit:
            self.solve_column(j, max(schur / (50 * unit), 1e-15 * unit))
            schur = self.schur(j)
        if schur > 0:
            self.store(j, schur, beyond)
        else:
            self.failures += 1
            for a in range(self.old_starts[j], self.old_starts[j + 1]):
                self.record(j, self.old_columns[a], self.old_values[a])
        self.outside[j] = 1
        for a in range(self.count):
            self.outside[self.active[a]] = 1
        return 0

    def advance(self, double tolerance, double beyond, double budget):
        """Updates columns until the sweep ends, one fails, or `budget` multiply-adds are spent.

        The entries of W that are free to move go `beyond` times their step further.
        """
        cdef Py_ssize_t failures = self.failures
        cdef double limit = self.work + budget
        with nogil:
            while self.done < self.size and self.work < limit and self.failures == failures:
                self.update(self.done, tolerance, beyond)
                self.done += 1
                if self.done == self.written + BATCH:
                    self.write_columns()
            self.write_columns()
