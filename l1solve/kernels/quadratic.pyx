"""A small lasso on its Gram matrix: coordinate descent finds the signs, Newton steps the values."""

import numpy as np

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memmove, memset

from .cholesky cimport extend, remove, solve
from .coordinates cimport Sweep, greedy_sweep, sweep
from .loops cimport PANEL, TILE, axpy, axpy4, clip, dot, sign
from .penalty cimport held, unpack

# With this ridge a dependent support gives a long step along its null space, which the cut at
# the first sign change turns into dropping a column.
cdef double RIDGE = 1e-13
# How many times faster a multiply-add is in a blocked factorisation than in a sweep.
cdef double BLOCKED = 4
# Multiply-adds between two checks for a signal: about a tenth of a second.
cdef double UNINTERRUPTED = 4e8
# Once a point of a path has needed a Newton step, sweeps alone are tried again only this often.
cdef Py_ssize_t RETRY = 8
# When more than this many enter at once, and one in this many of all, the solution is not near.
cdef Py_ssize_t CROWD = 16


cdef inline bint movable(Quadratic* q, Py_ssize_t j) noexcept nogil:
    return not held(&q.penalty, j, q.coef[j]) and q.gram[j * q.stride + j] > 0


cdef void drop(Quadratic* q, Py_ssize_t position) noexcept nogil:
    cdef Py_ssize_t i
    q.factored[q.order[position]] = False
    remove(&q.factor, position)
    for i in range(position, q.factor.size):
        q.order[i] = q.order[i + 1]


cdef double refactoring_cost(Quadratic* q, Py_ssize_t* keep) noexcept nogil:
    """Multiply-adds to bring the factor up to date, if it keeps its first `keep[0]` columns."""
    cdef Py_ssize_t i, first = q.factor.size, stale = 0, wanted = 0
    for i in range(q.factor.size - 1, -1, -1):
        if not movable(q, q.order[i]):
            first, stale = i, stale + 1
    for i in range(q.size):
        wanted += movable(q, i)
    cdef double m = wanted, kept = q.factor.size - stale, head = first
    cdef double update = stale * m * m / 2 + (m * m * m - kept * kept * kept) / (6 * BLOCKED)
    cdef double restart = (m * m * m - head * head * head) / (6 * BLOCKED)
    keep[0] = first if restart < update else q.factor.size
    return min(update, restart) + (m - kept + 2) * m * 8 + m * m


cdef bint refactor(Quadratic* q, Py_ssize_t keep, double budget) noexcept nogil:
    """Makes the factor cover the movable coefficients. False if the budget covers only some."""
    cdef Py_ssize_t i, j, old, size
    cdef const double* row
    cdef double* R = q.factor.R
    cdef bint complete = True
    for i in range(keep, q.factor.size):
        q.factored[q.order[i]] = False
    q.factor.size = keep
    for i in range(keep - 1, -1, -1):
        if not movable(q, q.order[i]):
            drop(q, i)
    old = size = q.factor.size
    for j in range(q.size):
        if movable(q, j) and not q.factored[j]:
            if size - old >= PANEL and (size - old) * <double> size * size > 8 * BLOCKED * budget:
                complete = False
                break
            q.order[size], q.factored[j] = j, True
            size += 1
    for i in range(size):
        row = q.gram + q.order[i] * q.stride
        for j in range(max(i, old), size):
            R[i * q.factor.stride + j] = row[q.order[j]]
        if i >= old:
            R[i * q.factor.stride + i] += 2 * q.penalty.l2[q.order[i]]
    extend(&q.factor, size, RIDGE)
    return complete


cdef struct Walk:
    # Vectors over the factor's coefficients, in its order.
    double* pull  # minus the gradient
    double* step
    double* bend  # the Hessian times the step
    double* room  # the multiple of the step that takes each to its wall


cdef inline double wall(Quadratic* q, Py_ssize_t j, double direction) noexcept nogil:
    """The kink or bound that a coefficient meets first."""
    cdef double bound = q.penalty.upper[j] if direction > 0 else q.penalty.lower[j]
    if q.penalty.l1[j] > 0 and sign(q.coef[j]) * direction < 0 and sign(bound) != sign(q.coef[j]):
        return 0
    return bound


cdef Py_ssize_t search(Quadratic* q, Walk* w) noexcept nogil:
    """Follows a Newton step, leaving coefficients at their walls, while the objective falls.

    Returns how many were left. Each costs one pass over the vectors, not another solve.
    """
    cdef Py_ssize_t i, j, nearest, stopped = 0, m = q.factor.size
    cdef double gone = 0, ahead = 1, end, move
    cdef const double* row
    for i in range(m):
        j = q.order[i]
        w.room[i] = fabs((wall(q, j, w.step[i]) - q.coef[j]) / w.step[i]) if w.step[i] else INFINITY
    memcpy(w.bend, w.pull, m * sizeof(double))
    while ahead > 0:
        nearest = 0
        for i in range(m):
            if w.room[i] < w.room[nearest]:
                nearest = i
        move = min(ahead, w.room[nearest] - gone)
        axpy(-move, w.bend, w.pull, m)
        gone += move
        if move == ahead:
            break
        j, stopped = q.order[nearest], stopped + 1
        q.coef[j], row = wall(q, j, w.step[nearest]), q.gram + j * q.stride
        for i in range(m):
            w.bend[i] -= w.step[nearest] * row[q.order[i]]
        w.step[nearest], w.room[nearest] = 0, INFINITY
        ahead = dot(w.step, w.bend, m)
        ahead = min(dot(w.step, w.pull, m) / ahead, 1 - gone) if ahead > 0 else 0
    for i in range(m):
        if w.step[i] != 0:
            j = q.order[i]
            end, move = wall(q, j, w.step[i]), q.coef[j] + gone * w.step[i]
            q.coef[j] = min(move, end) if w.step[i] > 0 else max(move, end)
    return stopped


cdef double walk(Quadratic* q, double budget) noexcept nogil:
    """Newton steps on ever fewer coefficients, until one meets no wall. Returns the work done."""
    cdef double* v = q.vectors
    cdef Walk w = Walk(v, v + q.size, v + 2 * q.size, v + 3 * q.size)
    cdef Py_ssize_t i, j
    cdef double work = 0
    for i in range(q.factor.size):
        j = q.order[i]
        w.pull[i] = q.correlation[j] - q.penalty.l1[j] * sign(q.coef[j])
        w.pull[i] -= 2 * q.penalty.l2[j] * q.coef[j]
    while q.factor.size and work < budget:
        memcpy(w.step, w.pull, q.factor.size * sizeof(double))
        solve(&q.factor, w.step)
        work += 2.0 * q.factor.size * q.factor.size
        if not search(q, &w):
            break
        for i in range(q.factor.size - 1, -1, -1):
            if not movable(q, q.order[i]):
                drop(q, i)
                memmove(w.pull + i, w.pull + i + 1, (q.factor.size - i) * sizeof(double))
    return work


cdef bint accept(Quadratic* q, const double* start) noexcept nogil:
    """Keeps the move from `start` if the objective fell, and undoes it otherwise."""
    cdef double* correlation = q.vectors + 3 * q.size
    cdef const double* rows[4]
    cdef double a[4]
    cdef Py_ssize_t j, waiting = 0
    cdef double change = 0, move
    memcpy(correlation, q.correlation, q.size * sizeof(double))
    for j in range(q.size):
        if q.coef[j] != start[j]:
            a[waiting], rows[waiting] = start[j] - q.coef[j], q.gram + j * q.stride
            waiting += 1
            if waiting == 4:
                axpy4(a, rows, correlation, q.size)
                waiting = 0
    for j in range(waiting):
        axpy(a[j], rows[j], correlation, q.size)
    for j in range(q.size):
        move = q.coef[j] - start[j]
        if move != 0:
            change += q.penalty.l1[j] * (fabs(q.coef[j]) - fabs(start[j])) + move * (
                q.penalty.l2[j] * (q.coef[j] + start[j]) - (q.correlation[j] + correlation[j]) / 2
            )
    if change <= 0:
        memcpy(q.correlation, correlation, q.size * sizeof(double))
        return True
    memcpy(q.coef, start, q.size * sizeof(double))
    return False


cdef bint minimise(Quadratic* q, double tolerance, double budget) noexcept nogil:
    """Runs until no coordinate moves the fit by `tolerance` (True), or for `budget` multiply-adds.

    A Newton step is taken once the sweeps since the last one have cost as much as it will, or at
    once when pivoting.
    """
    cdef double* start = q.vectors + 4 * q.size
    cdef double work = 0, swept = 0, cost, m
    cdef bint settled, exact = False, entering = q.manner == PIVOTING and q.factor.size > 0
    cdef Py_ssize_t keep, refused = 0
    cdef Sweep last
    while work < budget:
        if q.manner == GREEDY and not exact:
            last = greedy_sweep(q, tolerance)
        else:
            last = sweep(q, tolerance, entering)
        settled = not last.moved and (exact or not entering)
        if settled or (exact and not last.changes) or refused > 2:
            return True
        if q.manner == PIVOTING and last.changes > CROWD + q.size // CROWD:
            q.manner = CYCLIC
        m, exact, entering = last.updates, False, False
        cost = (m + 20) * (q.size + 40)
        swept, work = swept + cost, work + cost
        cost = refactoring_cost(q, &keep)
        if q.manner != PIVOTING and swept < min(cost + last.changes * m * m / 8, budget / 2):
            continue
        swept = 0
        if not refactor(q, keep, budget):
            return False
        memcpy(start, q.coef, q.size * sizeof(double))
        work += cost + walk(q, budget)
        exact = accept(q, start)
        entering = exact and q.manner != CYCLIC
        if not exact:
            q.manner = CYCLIC
            refused += 1
            q.factor.size = 0
            memset(q.factored, 0, q.size)
    return False


cdef void extrapolate(Quadratic* q, double* coef, double* correlation, double ratio) noexcept nogil:
    """Goes on by `ratio` times the move from an earlier point, which becomes the present one."""
    cdef Py_ssize_t j
    cdef double now, allowed
    for j in range(q.size):
        now = q.correlation[j]
        q.correlation[j] += ratio * (now - correlation[j])
        correlation[j] = now
    for j in range(q.size):
        now = q.coef[j]
        allowed = now
        if not held(&q.penalty, j, now):
            allowed = clip(now + ratio * (now - coef[j]), q.penalty.lower[j], q.penalty.upper[j])
            if allowed * now < 0:
                allowed = 0
        if allowed != now + ratio * (now - coef[j]):
            axpy(now + ratio * (now - coef[j]) - allowed, q.gram + j * q.stride, q.correlation,
                 q.size)
        q.coef[j], coef[j] = allowed, now


def _moved(old, shape):
    new = np.empty(shape, old.dtype)
    new[tuple(map(slice, old.shape))] = old
    return new


cdef class GramLasso:
    """Holds a Gram matrix of up to `capacity` columns, and its factor from call to call."""

    cdef Quadratic q
    cdef readonly object gram, factored
    cdef object upper, order, work

    def __init__(self, Py_ssize_t capacity):
        self.gram = self.upper = np.empty((0, 0))
        self.order, self.factored = np.empty(0, np.intp), np.empty(0, bool)
        self.reserve(capacity, 0)

    def reserve(self, Py_ssize_t capacity, Py_ssize_t size):
        """Moves to a new capacity, keeping the first `size` columns."""
        # An odd number of cache lines a row keeps a column's entries from evicting one another.
        cdef Py_ssize_t stride = (capacity + TILE + 7) // 16 * 16 + 8, m = self.q.factor.size
        self.gram = _moved(self.gram[:size, :size], (capacity, stride))
        self.upper = _moved(self.upper[:m, :m], (capacity, stride))
        self.order = _moved(self.order[:m], (capacity,))
        self.factored = np.append(self.factored[:size], np.zeros(capacity - size, bool))
        self.work = np.empty(5 * capacity + PANEL * (stride + TILE))
        cdef double[:, ::1] gram = self.gram, upper = self.upper
        cdef double[::1] work = self.work
        cdef Py_ssize_t[::1] order = self.order
        cdef signed char[::1] factored = self.factored.view(np.int8)
        self.q.stride, self.q.gram = stride, &gram[0, 0]
        self.q.factor = Factor(&upper[0, 0], stride, m, &work[5 * capacity])
        self.q.order, self.q.vectors, self.q.factored = &order[0], &work[0], <char*> &factored[0]

    def store(self, const Py_ssize_t[::1] slots, const double[:, ::1] products):
        """gram[slots, :size] = products, and the same for the columns"""
        cdef double[:, ::1] gram = self.gram
        cdef Py_ssize_t i, k
        with nogil:
            for k in range(slots.shape[0]):
                memcpy(&gram[slots[k], 0], &products[k, 0], products.shape[1] * sizeof(double))
            for i in range(products.shape[1]):
                for k in range(slots.shape[0]):
                    gram[i, slots[k]] = products[k, i]

    def forget(self):
        """Discards the factor, as is needed when l2 changes."""
        self.q.factor.size = 0
        self.factored[:] = False

    def minimise(self, double[::1] coef, double[::1] correlation, const double[:, ::1] penalty,
                 double tolerance, double budget):
        """Improves `coef` and `correlation` in place; True when it is done."""
        cdef bint done
        self.q.size, self.q.coef, self.q.correlation = coef.shape[0], &coef[0], &correlation[0]
        self.q.penalty, self.q.manner = unpack(penalty), CYCLIC
        with nogil:
            done = minimise(&self.q, tolerance, budget)
        return done

    def follow(self, double[::1] coef, double[::1] correlation, const double[:, ::1] unit,
               const double[::1] l1, const double[::1] l2, const double[::1] tolerance,
               bint loose, double budget, int calls, checkpoint):
        """Minimises under `unit` times each l1 and l2 in turn, and returns a row for each.

        A point has `calls` times `budget`. The first that needs more is the last row.
        `loose` says that sweeps alone may reach the tolerance.
        """
        cdef Py_ssize_t j, k = 0, m = coef.shape[0]
        result = np.empty((l1.shape[0], m))
        cdef double[:, ::1] out = result, penalty = np.array(unit)
        cdef double[:, ::1] earlier = np.array([coef, correlation])
        cdef double allowed = 0, ratio
        cdef bint done = True
        cdef Quadratic* q = &self.q
        q.size, q.coef, q.correlation = m, &coef[0], &correlation[0]
        q.penalty = unpack(penalty)
        with nogil:
            for k in range(l1.shape[0]):
                for j in range(m):
                    penalty[0, j], penalty[1, j] = l1[k] * unit[0, j], l2[k] * unit[1, j]
                q.manner = GREEDY if loose and not (q.factor.size and k % RETRY) else PIVOTING
                if k and l2[k] != l2[k - 1]:
                    q.factor.size = 0
                    memset(q.factored, 0, m)
                ratio = 0
                if k > 1 and l1[k - 1] != l1[k - 2]:
                    ratio = clip((l1[k] - l1[k - 1]) / (l1[k - 1] - l1[k - 2]), 0, 1)
                extrapolate(q, &earlier[0, 0], &earlier[1, 0], ratio)
                for j in range(calls):
                    allowed += budget
                    if allowed > UNINTERRUPTED:
                        allowed = 0
                        with gil:
                            checkpoint()
                    done = minimise(q, tolerance[k], budget)
                    if done:
                        break
                memcpy(&out[k, 0], q.coef, m * sizeof(double))
                if not done:
                    break
        return result[: k + 1]
