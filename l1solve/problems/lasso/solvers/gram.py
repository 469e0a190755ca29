"""The working set with its Gram matrix and Cholesky factor, kept between iterations and λs."""

import numpy as np

from l1solve.arrays import Array
from l1solve.design.base import Design
from l1solve.kernels import dense
from l1solve.kernels.quadratic import GramLasso
from l1solve.problems.lasso.point import LassoPoint
from l1solve.problems.lasso.problem import Lasso
from l1solve.runtime import memory
from l1solve.runtime.progress import checkpoint

# Multiply-adds in one call of the kernel: about a tenth of a second.
BUDGET = 4e8
CALLS = 10
BATCH = 200
# On sparse data, a Gram matrix of this many columns, or this many more, is always cheap.
CHEAP_SIZE = 300
CHEAP_GROWTH = 100
# Sweeps that have cost this many Gram matrices are getting nowhere.
HOPELESS = 1000


class GramSet:
    def __init__(self, design: Design) -> None:
        self.design = design
        self.size = 0
        # The ridge term that the kernel's factor includes.
        self.l2 = 0.0
        # The most columns that the memory budget allows.
        self.capacity = max(1, min(design.p, int((design.memory_budget / 16) ** 0.5)))
        self.kernel = GramLasso(1)
        self.members, self.slot = np.empty(design.p, np.intp), np.full(design.p, -1)
        # Whether the matrix came from single precision, so that each solve is only nearly exact.
        self.rough = False
        # A copy of the columns gives residuals and new products without a pass over X.
        self.columns: Array | None = None
        if not design.sparse and design.n < 4 * design.p:
            # Pages cost nothing until they are touched.
            room = int(design.memory_budget / (8 * design.n + 16 * self.capacity))
            self.columns = np.empty((min(room, self.capacity), design.n))

    def admits(self, chosen: Array, swept: float) -> bool:
        """Whether to use the Gram matrix, after `swept` multiply-adds on the residual."""
        size = float(len(chosen))
        if size <= self.capacity and not self.design.sparse:
            return True
        if size <= self.capacity:
            cheap = size <= max(CHEAP_SIZE, self.size + CHEAP_GROWTH)
            return cheap or swept > size**3 / 8 + 200 * size**2  # what it would cost
        # Past the memory budget only as the last resort, when sweeps are getting nowhere.
        hopeless = swept > HOPELESS * size * (size + (0 if self.design.sparse else self.design.n))
        capacity = min(self.design.p, int(1.3 * size))
        if self.design.streamed or not hopeless or 48 * capacity**2 > memory.available():
            return False
        self.capacity = capacity
        return True

    def has(self, columns: Array) -> bool:
        return not len(columns) or bool(self.slot[columns].min() >= 0)

    def hold_all(self, roughly: bool) -> None:
        every = np.arange(self.design.p)
        gram = self.design.rough_gram() if roughly else None
        self.rough = gram is not None
        self.size = len(every)
        self.columns = None
        self.members, self.slot = every, every.copy()
        self.kernel = GramLasso(self.size)
        self.kernel.gram[:, : self.size] = self.design.gram(every) if gram is None else gram

    def hold(self, chosen: Array, pull: Array) -> None:
        """Takes in the chosen columns, in the slots of the least promising others."""
        new = np.sort(chosen[self.slot[chosen] < 0])
        if not len(new):
            return
        self.design.expect(new, pull)
        # In batches, which keeps the temporary arrays small.
        for start in range(0, len(new), BATCH):
            checkpoint()
            batch, places = new[start : start + BATCH], self.slot[chosen]
            slots = self._free_slots(places[places >= 0], len(batch), pull)
            self.members[slots], self.slot[batch] = batch, slots
            self.kernel.store(slots, self._products(batch, slots))

    def release(self) -> None:
        """Frees the memory for another way of solving."""
        self.slot[:] = -1
        self.size = 0
        self.kernel = GramLasso(1)
        self.columns = None

    def _free_slots(self, wanted: Array, count: int, pull: Array) -> Array:
        taken = self.kernel.factored[: self.size].copy()
        taken[wanted] = True
        if np.count_nonzero(taken) + count > self.capacity:
            self.kernel.forget()
            taken = np.isin(np.arange(self.size), wanted)
        unused = np.flatnonzero(~taken)
        reused = unused[np.argsort(pull[self.members[unused]])[:count]]
        self.slot[self.members[reused]] = -1
        before, self.size = self.size, self.size + count - len(reused)
        if self.columns is not None and self.size > len(self.columns):
            self.columns = None
        if self.size > len(self.kernel.gram):
            # The last move comes early, while holding both copies is cheap.
            wanted_size = 2 * self.size if 4 * self.size < self.capacity else self.capacity
            self.kernel.reserve(wanted_size, before)
        return np.append(reused, np.arange(before, self.size))

    def _products(self, new: Array, slots: Array) -> Array:
        """Of the new columns with all members, in slot order."""
        if self.columns is None:
            old = np.delete(np.arange(self.size), slots)
            result = np.empty((len(new), self.size))
            result[:, np.append(old, slots)] = self.design.cross(new, self.members[old])
            return result
        # Fresh pages cost as much as filling them, so the free end of the copy is the scratch.
        space = self.columns[self.size : self.size + len(new)]
        fresh = self.design.columns(new, space if len(space) == len(new) else None)
        self.columns[slots] = fresh
        return fresh @ self.columns[: self.size].T

    @property
    def _budget(self) -> float:
        """A small set that has not converged after thousands of steps is lost in round-off."""
        return min(BUDGET, 1000.0 * (self.size + 40) ** 2)

    def _set_ridge(self, l2: float) -> None:
        if l2 != self.l2:
            self.l2 = l2
            self.kernel.forget()

    def follow(
        self, unit: Array, point: LassoPoint, l1: Array, l2: Array, tolerance: Array, loose: bool
    ) -> Array:
        """The members' coefficients at each l1 and l2 in turn, or at the first few."""
        self._set_ridge(float(l2[0]))
        members = self.members[: self.size]
        start = point.coef[members], point.correlation[members], unit.take(members, axis=1)
        limits = self._budget, CALLS, checkpoint
        try:
            return self.kernel.follow(*start, l1, l2, tolerance, loose, *limits)
        finally:
            if (l2 != self.l2).any():
                self.kernel.forget()

    def residuals(self, values: Array) -> Array:
        """A row for each row of the members' coefficients."""
        if self.columns is not None:
            return self.design.response - values @ self.columns[: self.size]
        coef = np.zeros((self.design.p, len(values)))
        coef[self.members[: self.size]] = values.T
        return np.subtract(self.design.response, self.design.times_many(coef).T, order="C")

    def solve(self, problem: Lasso, point: LassoPoint, tolerance: float) -> LassoPoint:
        self._set_ridge(problem.l2)
        members = self.members[: self.size]
        values, correlation = point.coef[members], point.correlation[members]
        penalty = problem.penalty.rows.take(members, axis=1)
        for _ in range(CALLS):
            if self.kernel.minimise(values, correlation, penalty, tolerance, self._budget):
                break
            checkpoint()
        coef = point.coef.copy()
        coef[members] = values
        if self.columns is None:
            return problem.point(coef)
        fitted = dense.times(self.columns[: self.size].T, values, np.zeros(self.size))
        return LassoPoint(problem, coef, residual=self.design.response - fitted)
