"""ADMM for squared loss: x = (ZᵀWZ + ρI)⁻¹(ZᵀWy + ρ(z − u)), and z is the prox at x + u."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.design.build import design_of
from l1solve.interfaces import Point
from l1solve.options import Settings
from l1solve.problems.lasso.problem import Lasso
from l1solve.problems.lasso.solvers import admm as plain
from l1solve.solvers.admm import balance, iterate

from .point import GeneralPoint
from .problem import General


class GeneralSplitting:
    def __init__(self, problem: General) -> None:
        self.problem = problem
        source, loss = problem.source, problem.loss
        if problem.memory.ridge is None:
            # This design has the weights in its rows. All responses share its factor.
            design = design_of(source.X, loss.y[:, 0].copy(), loss.weights, source.options.model)
            problem.memory.ridge = plain.RidgeSystem(design)
        self.system = problem.memory.ridge
        self.correlation = problem.smooth.correlate(loss.weights[:, None] * loss.y)

    def minimise(self, target: Array, rho: float) -> Array:
        sides = np.ascontiguousarray((self.correlation + rho * target).T)
        return np.column_stack([self.system.solve(side, rho) for side in sides])

    def prox(self, values: Array, step: float) -> Array:
        return self.problem.prox(values, step)

    def point(self, z: Array, multiplier: Array) -> GeneralPoint:
        return self.problem.point(z)


def run(problem: General | Lasso, start: Any, settings: Settings) -> Iterator[Point]:
    """The plain lasso has a problem of its own, and so a splitting of its own."""
    if isinstance(problem, Lasso):
        return plain.run(problem, start, settings)
    rho = settings.rho or float(problem.design.squares.mean()) or 1.0
    # At an optimum ρu equals the correlations, so a warm start has its multiplier too.
    multiplier = start.correlation if start.coef.any() else np.zeros(start.coef.shape)
    adapt = None if settings.rho else balance
    return iterate(GeneralSplitting(problem), start.coef, multiplier, rho, adapt)
