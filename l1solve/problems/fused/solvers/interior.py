"""An interior-point method for the fused lasso with any operator.

A trend filter's conditioning grows as a power of its length, which costs ADMM thousands of
iterations and this method almost none.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from l1solve.arrays import Array
from l1solve.options import Settings
from l1solve.problems.fused.problem import Fused, FusedPoint
from l1solve.runtime.progress import patiently
from l1solve.solvers.barrier import Barrier


class FusedBarrier(Barrier):
    """The errors are Kx, with each row scaled by its penalty so that |u| ≤ 1."""

    coupled = True

    def __init__(self, problem: Fused, K: sp.csr_array, radius: Array) -> None:
        self.problem, self.K = problem, sp.diags_array(radius) @ K
        self.unit = float(np.abs(self.K @ problem.y).mean()) or float(radius.max()) ** 2
        self.start(problem.y, np.ones(len(radius)), np.ones(len(radius)), self.unit)

    def errors(self) -> Array:
        return self.K @ self.x

    def factor(self, d: Array, mu: float) -> None:
        # The whole system, pivoted: eliminating either block would square its condition number.
        weights = self.problem.w
        w = sp.diags_array(weights.clip(1e-14 * weights[weights > 0].min()))
        self.balance = 1 / np.maximum(abs(self.K).max(axis=1).toarray().ravel(), 1e-300)
        K = sp.diags_array(self.balance) @ self.K
        slack = sp.diags_array(-(self.balance**2 / d).clip(1e-18 / weights.max(), 1e100))
        system = sp.block_array([[w, K.T], [K, slack]], format="csc")
        self.solve = patiently(lambda: splu(system), 1e5 * system.nnz).solve

    def direction(self, goal: Array) -> tuple[Array, Array]:
        gradient = self.problem.w * (self.x - self.problem.y) + self.K.T @ self.u
        both = self.solve(-np.append(gradient, self.balance * goal))
        return both[: len(self.x)], self.balance * both[len(self.x) :]


def run(problem: Fused, start: FusedPoint, settings: Settings) -> Iterator[FusedPoint]:
    K, radius = problem.penalised_rows()
    live, edges = np.flatnonzero((radius > 0) & (np.diff(K.indptr) > 0)), problem.D.edges
    if not len(live):
        yield problem.start()
        return
    barrier, u, tied = FusedBarrier(problem, K[live], radius[live]), 0 * radius, radius < 0
    for _ in range(200):
        try:
            barrier.advance()
        except RuntimeError:  # round-off has made the system singular
            return
        u[live], tied[live] = barrier.u.clip(-1, 1) * radius[live], barrier.vanishing
        point = problem.tidied(barrier.x, u[:edges].copy(), tied)
        if not np.isfinite(point.objective):
            return
        yield point
