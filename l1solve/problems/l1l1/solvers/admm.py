"""ADMM for L1-L1, with copies z of x and of Ax: the x step is exact, and both z steps threshold."""

from collections.abc import Iterator

import numpy as np

from l1solve.arrays import Array
from l1solve.linalg.normal import normal_solver, prefers_rows
from l1solve.options import Settings
from l1solve.problems.l1l1.point import L1L1Point
from l1solve.problems.l1l1.problem import L1L1
from l1solve.problems.l1l1.solvers.continuation import multiples
from l1solve.problems.l1l1.solvers.moderation import moderated
from l1solve.problems.l1l1.solvers.polish import Finisher
from l1solve.solvers.admm import balance, iterate
from l1solve.solvers.proximal import soft


class L1L1Splitting:
    """K = [diag(scale); A]. The scale follows the columns' norms, so that units do not matter."""

    def __init__(self, problem: L1L1, start: L1L1Point) -> None:
        lad = self.lad = problem.lad
        n, self.p = lad.A.shape
        self.scale = lad.norms * min(1, (self.p / n) ** 0.5)
        self.transposed = lad.A.T
        self.wide = prefers_rows(lad.A)
        if self.wide:
            self.solve = normal_solver(lad.A.T, self.scale**-2, np.ones(n), 0)
        else:
            self.solve = normal_solver(lad.A, np.ones(n), self.scale**2, 0)
        self.multiples = multiples(lad, start, 0.9)
        self.finish = Finisher(problem, 10 * (2 + min(n, self.p) // 100))

    def minimise(self, target: Array, rho: float) -> Array:
        A = self.lad.A
        scale = self.scale
        wanted, fitted = target[: self.p], target[self.p :]
        if self.wide:
            excess = self.solve(A @ (wanted / scale) - fitted)
            return np.concatenate([wanted - self.transposed @ excess / scale, fitted + excess])
        x = self.solve(scale * wanted + self.transposed @ fitted)
        return np.concatenate([scale * x, A @ x])

    def prox(self, values: Array, step: float) -> Array:
        lad = self.lad
        self.multiple = next(self.multiples)
        residual = lad.b - values[self.p :]
        residual -= residual.clip(step * lad.low, step * lad.high)
        self.tight = residual == 0
        shrunk = soft(values[: self.p], step * self.multiple * lad.l1 / self.scale)
        return np.concatenate([shrunk, lad.b - residual])

    def point(self, z: Array, multiplier: Array) -> L1L1Point:
        point = self.finish(z[: self.p] / self.scale, -multiplier[self.p :], self.tight)
        point.finished = self.multiple == 1
        return point


@moderated
def run(problem: L1L1, start: L1L1Point, settings: Settings) -> Iterator[L1L1Point]:
    lad = problem.lad
    splitting = L1L1Splitting(problem, start)
    z = np.concatenate([splitting.scale * start.x, lad.b - start.residual])
    dual = np.zeros(len(lad.b)) if start.multiplier is None else start.multiplier
    multiplier = np.concatenate([lad.A.T @ dual / splitting.scale, -dual])
    rho = settings.rho or 1 / lad.typical
    yield from iterate(splitting, z, multiplier, rho, None if settings.rho else balance)
