"""ADMM for the fused lasso on z = Dx, with one sparse factorisation for each ρ.

With λ > 0, z also holds a copy of x. A grid has a better splitting of its own.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from l1solve.arrays import Array
from l1solve.interfaces import Point
from l1solve.linalg.normal import sparse_solver
from l1solve.options import Settings
from l1solve.problems.fused.differences import Grid
from l1solve.problems.fused.problem import Fused, FusedPoint
from l1solve.problems.fused.solvers import grid
from l1solve.solvers.admm import balance, iterate
from l1solve.solvers.proximal import soft


class FusedSplitting:
    def __init__(self, problem: Fused, x: Array) -> None:
        self.problem, self.x, self.rho = problem, x, np.nan
        self.K, self.radius = problem.penalised_rows()
        self.transposed = self.K.T.tocsr()

    def minimise(self, target: Array, rho: float) -> Array:
        w, y = self.problem.w, self.problem.y
        if rho != self.rho:
            matrix = rho * (self.transposed @ self.K) + sp.diags_array(w)
            ridge = 1e-13 * matrix.diagonal() + 1e-300
            self.solve, self.rho = sparse_solver(matrix + sp.diags_array(ridge)), rho
        # Solving for the change keeps the answer accurate despite the ridge or a large offset.
        self.x = self.x + self.solve(
            w * (y - self.x) + rho * (self.transposed @ (target - self.K @ self.x))
        )
        return self.K @ self.x

    def prox(self, values: Array, step: float) -> Array:
        return soft(values, step * self.radius)

    def point(self, z: Array, multiplier: Array) -> FusedPoint:
        edges, fusion = self.problem.D.edges, self.problem.fusion
        return self.problem.tidied(self.x, multiplier[:edges].clip(-fusion, fusion), z == 0)


def run(problem: Fused, start: FusedPoint, settings: Settings) -> Iterator[Point]:
    if isinstance(problem.D, Grid):
        yield from grid.run(problem, start, settings)
        return
    splitting = FusedSplitting(problem, start.coef)
    z = splitting.K @ start.coef
    multiplier = np.append(start.multiplier, problem.lam * np.sign(z[problem.D.edges :]))
    rho = settings.rho or float(problem.w.mean())
    yield from iterate(splitting, z, multiplier, rho, None if settings.rho else balance)
