"""Θ from the eigendecomposition of ρ(Z − U) − S, and Z = soft(Θ + U, Λ/ρ). The iterate is Z."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas

from l1solve.arrays import Array
from l1solve.interfaces import Point
from l1solve.kernels.symmetric import symmetrise
from l1solve.options import Settings
from l1solve.problems.glasso.definite import eigenpairs
from l1solve.problems.glasso.points import GlassoPoint
from l1solve.problems.glasso.problem import Glasso
from l1solve.solvers.admm import balance, iterate


class GlassoSplitting:
    def __init__(self, problem: Glasso) -> None:
        self.problem = problem

    def minimise(self, target: Array, rho: float) -> Array:
        matrix = rho * target - self.problem.S
        values, vectors = eigenpairs(matrix, driver="evd")
        # The positive root of ρθ − 1/θ = value, in the form that does not cancel.
        half = (np.abs(values) + np.sqrt(values**2 + 4 * rho)) / 2
        vectors *= np.sqrt(np.where(values > 0, half / rho, 1 / half))
        # scipy's product, since numpy's would wake a second pool of threads.
        self.dense = blas.dgemm(1.0, vectors, vectors, trans_b=True).T
        symmetrise(self.dense)
        return self.dense

    def prox(self, values: Array, step: float) -> Array:
        return self.problem.prox(values, step)

    def point(self, z: Array, multiplier: Array) -> GlassoPoint:
        point = self.problem.point(z)
        if not np.isfinite(point.objective):
            # Early on Z may be indefinite. Lifting its diagonal keeps its zeros.
            lift = np.sqrt(np.square(z - self.dense).sum())
            point = self.problem.point(z + lift * np.eye(len(z)))
        return point


def run(problem: Glasso, start: GlassoPoint, settings: Settings) -> Iterator[Point]:
    multiplier = (-start.gradient).clip(-problem.radius, problem.radius)
    rho = settings.rho or float(np.mean(problem.box.diagonal)) ** 2
    yield from iterate(
        GlassoSplitting(problem), start.coef, multiplier, rho, None if settings.rho else balance
    )
