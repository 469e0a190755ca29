"""The working set with its Gram matrix and Cholesky factor, kept between iterations and λs."""

import numpy as np

from ...design.arrays import Array
from ...design.base import Design
from ...kernels import dense
from ...kernels.quadratic import GramLasso
from ...problems.lasso import Lasso, LassoPoint
from ...runtime import memory, threads
from ...runtime.watch import checkpoint

# Multiply-adds in one call of the kernel: about a tenth of a second.
BUDGET = 4e8
CALLS = 10


class GramSet:
    def __init__(self, design: Design) -> None:
        self.design, self.l2 = design, 0.0
        self._allocate(min(design.p, int((design.spare / 16) ** 0.5)))

    def _allocate(self, capacity: int) -> None:
        """Pages count only once they are touched, so the full capacity is taken at once."""
        design, self.capacity, self.size = self.design, max(capacity, 1), 0
        self.kernel = GramLasso(self.capacity)
        self.members = np.empty(self.capacity, np.intp)
        self.slot = np.full(design.p, -1)
        # A copy of the columns gives residuals and new products without a pass over X.
        self.columns: Array | None = None
        if not design.sparse and design.n < 4 * design.p:
            room = int(design.spare / (8 * design.n + 16 * self.capacity))
            self.columns = np.empty((min(room, self.capacity), design.n))

    def admits(self, chosen: Array, swept: float) -> bool:
        """Whether to use the Gram matrix, after `swept` multiply-adds on the residual."""
        size = float(len(chosen))
        if size <= self.capacity and not self.design.sparse:
            return True
        if size <= self.capacity:
            return size <= max(300, self.size + 100) or swept > size**3 / 8 + 200 * size**2
        # Past the memory budget only as the last resort, when sweeps are getting nowhere.
        hopeless = swept > 1000 * size * (size + (0 if self.design.sparse else self.design.n))
        capacity = min(self.design.p, int(1.3 * size))
        if self.design.streamed or not hopeless or 48 * capacity**2 > memory.available():
            return False
        self._allocate(capacity)
        return True

    def hold(self, chosen: Array, coef: Array, pull: Array) -> None:
        """Takes in the chosen columns, in the slots of the least promising others."""
        new = chosen[self.slot[chosen] < 0]
        if not len(new):
            return
        self.design.expect(new, pull)
        wanted = np.zeros(self.size, bool)
        wanted[self.slot[chosen[self.slot[chosen] >= 0]]] = True
        factored = self.kernel.factored[: self.size]
        if np.count_nonzero(wanted | factored) + len(new) > self.capacity:
            self.kernel.forget()
        spare = np.flatnonzero(~(wanted | factored))
        reused = spare[np.argsort(pull[self.members[spare]])[: len(new)]]
        self.slot[self.members[reused]] = -1
        slots = np.append(reused, np.arange(self.size, self.size + len(new) - len(reused)))
        self.size += len(new) - len(reused)
        self.members[slots], self.slot[new] = new, slots
        products = self._products(new, slots)
        self.kernel.gram[slots, : self.size] = products
        self.kernel.gram[: self.size, slots] = products.T

    def _products(self, new: Array, slots: Array) -> Array:
        """Of the new columns with all members, in slot order."""
        result = np.empty((len(new), self.size))
        if self.columns is not None and self.size > len(self.columns):
            self.columns = None
        if self.columns is None:
            old = np.setdiff1d(np.arange(self.size), slots)
            result[:, np.append(old, slots)] = self.design.cross(new, self.members[old])
            return result
        fresh, columns = self.design.columns(new), self.columns
        columns[slots] = fresh

        def multiply(part: slice) -> None:
            np.matmul(fresh, columns[part].T, out=result[:, part])

        with threads.blas_limit(1):
            threads.parallel(multiply, threads.slices(self.size, fresh.size * self.size / 8))
        return result

    def solve(self, problem: Lasso, point: LassoPoint, tolerance: float) -> LassoPoint:
        if problem.l2 != self.l2:
            self.l2 = problem.l2
            self.kernel.forget()
        members = self.members[: self.size]
        values, correlation = point.coef[members], point.correlation[members]
        penalty = problem.penalty.take(members, axis=1)
        # A small set that has not converged after thousands of steps is lost in round-off.
        budget = min(BUDGET, 1000.0 * (self.size + 40) ** 2)
        for _ in range(CALLS):
            if self.kernel.minimise(values, correlation, penalty, tolerance, budget):
                break
            checkpoint()
        coef = point.coef.copy()
        coef[members] = values
        if self.columns is None:
            return problem.point(coef)
        fitted = dense.times(self.columns[: self.size].T, values, np.zeros(self.size))
        return LassoPoint(problem, coef, residual=self.design.response - fitted)
