"""x = (XᵀX + ρI)⁻¹(Xᵀy + ρ(z − u)) and z = soft(x + u, λ/ρ). The iterate is z, for its zeros."""

from collections.abc import Iterator

import numpy as np

from ...design.arrays import Array
from ...design.base import Design
from ...errors import UsageError
from ...options import Settings
from ...problems.base import Point
from ...problems.lasso import Lasso, LassoPoint
from ...runtime.watch import checkpoint
from .loop import iterate
from .ridge import RidgeSystem, require_square


def _system(design: Design) -> RidgeSystem:
    if design.streamed:
        raise UsageError(
            "The admm solver cannot stream wide data, since it factors the whole of X. "
            "Use --solver working-set, or raise --memory."
        )
    require_square(min(design.n, design.p), "admm")
    every = np.arange(design.p)
    if design.n >= design.p:
        return RidgeSystem(design.gram(every), design.times, design.correlate, wide=False)
    gram = np.zeros((design.n, design.n))
    for start in range(0, design.p, 1024):
        checkpoint()
        columns = design.columns(every[start : start + 1024])
        gram += columns.T @ columns
    return RidgeSystem(gram, design.times, design.correlate, wide=True)


class LassoSplitting:
    def __init__(self, problem: Lasso) -> None:
        self.problem = problem
        if "ridge" not in problem.cache:
            problem.cache["ridge"] = _system(problem.design)
        self.system = problem.cache["ridge"]
        self.correlation = problem.design.correlate(problem.design.response)

    def minimise(self, target: Array, rho: float) -> Array:
        return self.system.solve(self.correlation + rho * target, rho)

    def prox(self, values: Array, step: float) -> Array:
        return self.problem.prox(values, step)

    def point(self, z: Array, multiplier: Array) -> LassoPoint:
        return self.problem.point(z)


def run(problem: Lasso, start: LassoPoint, settings: Settings) -> Iterator[Point]:
    rho = settings.rho or float(problem.design.squares.mean()) or 1.0
    # At an optimum ρu equals the correlations, so a warm start has its multiplier too.
    multiplier = start.correlation if start.coef.any() else np.zeros(problem.shape)
    yield from iterate(LassoSplitting(problem), start.coef, multiplier, rho, settings.rho is None)
