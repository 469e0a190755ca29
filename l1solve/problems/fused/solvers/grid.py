"""ADMM on a grid: x carries the data and the rows' differences, and its copy z the columns'.

Both steps are exact solves of many chains, so information crosses the image in one step and nothing
is factored. The dual point converges far sooner than x, so the answer is read from its regions.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from l1solve.arrays import Array
from l1solve.interfaces import Residuals
from l1solve.options import Settings
from l1solve.problems.fused.problem import Fused, FusedPoint
from l1solve.problems.fused.solvers.chain import solve_chains
from l1solve.solvers.admm import balance, iterate, next_review

# Finding the regions and the gap costs as much as four steps, so an iteration is this many steps.
STEPS = 8
# ρ starts at this many mean weights, and grows as this power of the steps, for GROWING_STEPS. Light
# points make the data term less strongly convex, so with weights both are smaller.
SCHEDULE = (1.5, 1.15)
WEIGHTED_SCHEDULE = (1.0, 0.8)
GROWING_STEPS = 200
# A dual value within this share of the fusion is at its bound, but for round-off.
AT_BOUND = 1e-12
STRIP = 16


def _transposed(image: Array, height: int) -> Array:
    """Flat in and out. A strip at a time, whose rows stay in the cache."""
    rows = image.reshape(height, -1)
    result = np.empty(rows.shape[::-1])
    for top in range(0, height, STRIP):
        result[:, top : top + STRIP] = rows[top : top + STRIP].T
    return result.ravel()


class GridSplitting:
    def __init__(self, problem: Fused) -> None:
        self.problem = problem
        self.height, self.width = problem.shape
        self.row_cuts = np.arange(self.height + 1) * self.width
        self.column_cuts = np.arange(self.width + 1) * self.height

    def minimise(self, target: Array, rho: float) -> Array:
        problem = self.problem
        if problem.signal.weights is None:
            # Equal weights are divided out, since the scan is faster without them.
            weights = None
            self.across_unit = 1 + rho
            blend = problem.y + rho / (1 + rho) * (target - problem.y)
        else:
            weights = problem.w + rho
            self.across_unit = 1.0
            blend = problem.y + rho / weights * (target - problem.y)
        fusion, lam = problem.fusion / self.across_unit, problem.lam / self.across_unit
        self.x, self.across = solve_chains(blend, weights, self.row_cuts, fusion, lam)
        return self.x

    def prox(self, values: Array, step: float) -> Array:
        columns = _transposed(values, self.height)
        z, self.down = solve_chains(columns, None, self.column_cuts, step * self.problem.fusion, 0)
        self.down_unit = 1 / step
        return _transposed(z, self.width)

    def point(self, z: Array, multiplier: Array) -> FusedPoint:
        fusion = self.problem.fusion
        down = self.down_unit * _transposed(self.down, self.width)[: -self.width]
        across = self.across_unit * self.across.reshape(self.height, self.width)[:, :-1]
        u = np.append(down, across).clip(-fusion, fusion)
        return self.problem.levelled(self.x, u, np.abs(u) < fusion * (1 - AT_BOUND))


def _grow(power: float, step: int, residuals: Residuals) -> float:
    """A strongly convex data term lets ρ grow steadily, which is far faster than balancing."""
    return balance(step, residuals) if step > GROWING_STEPS else (next_review(step) / step) ** power


def run(problem: Fused, start: FusedPoint, settings: Settings) -> Iterator[FusedPoint]:
    vertical = start.multiplier.copy()
    vertical[(problem.shape[0] - 1) * problem.shape[1] :] = 0
    first, power = SCHEDULE if problem.signal.weights is None else WEIGHTED_SCHEDULE
    rho = settings.rho or first * float(problem.w.mean())
    adapt = None if settings.rho else partial(_grow, power)
    multiplier = problem.D.adjoint(vertical)
    return iterate(GridSplitting(problem), start.coef, multiplier, rho, adapt, STEPS)
