"""ADMM on a grid: x carries the data and the rows' differences, and its copy z the columns'.

Both steps are exact solves of many chains, so information crosses the image in one iteration and
nothing is factored.
"""

from collections.abc import Iterator

import numpy as np

from l1solve.arrays import Array
from l1solve.interfaces import Residuals
from l1solve.options import Settings
from l1solve.problems.fused.problem import Fused, FusedPoint
from l1solve.problems.fused.solvers.chain import solve_chains
from l1solve.solvers.admm import balance, iterate, next_review


class GridSplitting:
    def __init__(self, problem: Fused) -> None:
        self.problem = problem
        self.height, self.width = problem.shape

    def minimise(self, target: Array, rho: float) -> Array:
        problem, cuts = self.problem, np.arange(self.height + 1) * self.width
        if problem.signal.weights is None:
            blend, share = (problem.y + rho * target) / (1 + rho), 1 / (1 + rho)
            x, u = solve_chains(blend, None, cuts, share * problem.fusion, share * problem.lam)
        else:
            weights, share = problem.w + rho, 1.0
            blend = (problem.w * problem.y + rho * target) / weights
            x, u = solve_chains(blend, weights, cuts, problem.fusion, problem.lam)
        self.x, self.across = x, (u.reshape(problem.shape)[:, :-1], share)
        return x

    def prox(self, values: Array, step: float) -> Array:
        columns, cuts = (
            values.reshape(self.problem.shape).T.ravel(),
            np.arange(self.width + 1) * self.height,
        )
        z, u = solve_chains(columns, None, cuts, step * self.problem.fusion, 0)
        self.down = u.reshape(self.width, self.height).T[:-1], step
        return z.reshape(self.width, self.height).T.ravel()

    def point(self, z: Array, multiplier: Array) -> FusedPoint:
        fusion, parts = self.problem.fusion, (self.down, self.across)
        u = np.concatenate([(values / share).ravel() for values, share in parts]).clip(
            -fusion, fusion
        )
        return self.problem.levelled(self.x, u, np.abs(u) < fusion * (1 - 1e-12))


def _grow(iteration: int, residuals: Residuals) -> float:
    """A strongly convex data term lets ρ grow steadily, which is far faster than balancing."""
    if iteration > 200:
        return balance(iteration, residuals)
    return (next_review(iteration) / iteration) ** 0.9


def run(problem: Fused, start: FusedPoint, settings: Settings) -> Iterator[FusedPoint]:
    vertical = start.multiplier.copy()
    vertical[(problem.shape[0] - 1) * problem.shape[1] :] = 0
    rho = settings.rho or float(problem.w.mean())
    splitting = GridSplitting(problem)
    yield from iterate(
        splitting, start.coef, problem.D.adjoint(vertical), rho, None if settings.rho else _grow
    )
