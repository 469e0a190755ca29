"""x = (XᵀX + ρI)⁻¹(Xᵀy + ρ(z − u)) and z = soft(x + u, λ/ρ). The iterate is z, for its zeros."""

from collections.abc import Iterator

import numpy as np

from l1solve.arrays import Array
from l1solve.design.base import Design
from l1solve.errors import UsageError
from l1solve.interfaces import Point
from l1solve.linalg.normal import cholesky_solver, require_square
from l1solve.linalg.products import self_product
from l1solve.options import Settings
from l1solve.problems.lasso.point import LassoPoint
from l1solve.problems.lasso.problem import Lasso
from l1solve.runtime.progress import checkpoint
from l1solve.solvers.admm import balance, iterate

BATCH = 1024


def _row_gram(design: Design) -> Array:
    """Z Zᵀ"""
    gram = np.zeros((design.n, design.n))
    for start in range(0, design.p, BATCH):
        checkpoint()
        gram += self_product(design.columns(np.arange(start, min(start + BATCH, design.p))))
    return gram


class RidgeSystem:
    """Solves (ZᵀZ + ρI)x = v, factoring on the smaller side and again only when ρ changes."""

    def __init__(self, design: Design) -> None:
        if design.streamed:
            raise UsageError(
                "The admm solver cannot stream wide data, since it factors the whole of X. "
                "Use --solver working-set, or raise --memory."
            )
        require_square(min(design.n, design.p), "ADMM's factorisation", "Use the default solver.")
        self.design = design
        self.wide = design.n < design.p
        self.rho = np.nan
        self.gram = _row_gram(design) if self.wide else design.gram(np.arange(design.p))

    def solve(self, rhs: Array, rho: float) -> Array:
        if rho != self.rho:
            self.factor = cholesky_solver(self.gram + rho * np.eye(len(self.gram)))
            self.rho = rho
        if self.wide:
            return (rhs - self.design.correlate(self.factor(self.design.times(rhs)))) / rho
        return self.factor(rhs)


class LassoSplitting:
    def __init__(self, problem: Lasso) -> None:
        self.problem = problem
        self.system = problem.kept(RidgeSystem)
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
    yield from iterate(
        LassoSplitting(problem), start.coef, multiplier, rho, None if settings.rho else balance
    )
