"""ADMM on z = Dx, with one sparse factorisation for each ρ. With λ > 0, z also copies x."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from l1solve.arrays import Array
from l1solve.linalg.normal import sparse_solver
from l1solve.options import Settings
from l1solve.problems.fused.problem import Fused, FusedPoint
from l1solve.problems.fused.terms import Terms
from l1solve.solvers.admm import balance, iterate
from l1solve.solvers.proximal import soft

# Keeps the system definite where points have no weight, relative to its diagonal.
RIDGE = 1e-13


class FusedSplitting:
    def __init__(self, problem: Fused, x: Array) -> None:
        self.w = problem.w
        self.terms = Terms(problem)
        self.transposed = self.terms.K.T.tocsr()
        self.x = x - self.terms.origin
        self.image = self.terms.apply(self.x)
        self.rho = np.nan

    def minimise(self, target: Array, rho: float) -> Array:
        if rho != self.rho:
            matrix = rho * (self.transposed @ self.terms.K) + sp.diags_array(self.w)
            ridge = RIDGE * matrix.diagonal() + 1e-300
            self.solve = sparse_solver(matrix + sp.diags_array(ridge))
            self.rho = rho
        # Solving for the change keeps the answer accurate despite the ridge.
        pull = self.w * (self.terms.y - self.x) + rho * (self.transposed @ (target - self.image))
        self.x = self.x + self.solve(pull)
        self.image = self.terms.apply(self.x)
        return self.image

    def prox(self, values: Array, step: float) -> Array:
        return soft(values, step * self.terms.radius)

    def point(self, z: Array, multiplier: Array) -> FusedPoint:
        return self.terms.point(self.x, multiplier, z == 0)


def run(problem: Fused, start: FusedPoint, settings: Settings) -> Iterator[FusedPoint]:
    splitting = FusedSplitting(problem, start.coef)
    multiplier = splitting.terms.multiplier(start)
    rho = settings.rho or float(problem.w.mean())
    return iterate(splitting, splitting.image, multiplier, rho, None if settings.rho else balance)
