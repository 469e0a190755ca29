"""The lasso as its solvers see it, ½‖response − Z β‖² plus a separable penalty, and its points."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np

from l1solve.arrays import Array, inner
from l1solve.design.base import Design
from l1solve.design.span import design_solver
from l1solve.interfaces import ROUNDING, Point, Solution
from l1solve.kernels import penalty as kernel
from l1solve.linalg.least_squares import Inverse
from l1solve.problems.lasso.precision import Precision
from l1solve.problems.lasso.separable import Separable
from l1solve.runtime.lazy import lazy

T = TypeVar("T")

# BLAS is quicker than einsum while it keeps to one thread, which it does below this length.
UNTHREADED = 10_000


def half_square(vector: Array) -> float:
    return float(vector @ vector if len(vector) < UNTHREADED else inner(vector, vector)) / 2


class SquaredLoss:
    """What points and certificates need of the problem."""

    penalty: Separable
    l2: float
    # The columns whose penalty is nothing, or may be lost in round-off.
    free: Array

    def __init__(self, design: Design, precision: Precision) -> None:
        self.design, self.precision = design, precision
        self.null_loss = half_square(design.response)
        self._kept: dict[Callable[[Design], object], object] = {}

    def kept(self, make: Callable[[Design], T]) -> T:
        """make(design), made once for all λ: a Gram matrix, a factor or a norm."""
        if make not in self._kept:
            self._kept[make] = make(self.design)
        return cast(T, self._kept[make])

    def solver_for(self, which: Array) -> Inverse:
        """For the Hessian on these columns."""
        return self.kept(LastSolver).get(which, 2 * self.penalty.l2[which])

    def inner_support(self, coef: Array) -> Array:
        """The coefficients in which the objective is smooth."""
        inside = self.penalty.inside(coef) & (self.design.norms > 0)
        return np.flatnonzero(inside & ((coef != 0) | (self.penalty.l1 == 0)))

    def violations(self, coef: Array, correlation: Array) -> Array:
        return kernel.violations(self.penalty.rows, coef, correlation, self.design.norms)


class LastSolver:
    """Keeps a factorisation for as long as it is asked for the same one."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.which, self.ridge = np.zeros(0, np.intp), np.zeros(0)
        self.solver: Inverse | None = None

    def has(self, which: Array) -> bool:
        return np.array_equal(self.which, which)

    def get(self, which: Array, ridge: Array) -> Inverse:
        if self.solver is None or not (self.has(which) and np.array_equal(self.ridge, ridge)):
            self.solver = design_solver(self.design, which, ridge, self.design.centred)
            self.which, self.ridge = which, ridge
        return self.solver


class LassoPoint(Point):
    """Computes its residual and correlations when first asked, unless it was given them."""

    # The very numbers that the point stands for, where their rounding was taken into account.
    returned: Solution | None = None
    # How far their intercept is below the best, and what that adds to the loss. The residual is
    # always that of the best intercept.
    level = 0.0
    excess = 0.0

    def __init__(
        self,
        problem: SquaredLoss,
        coef: Array,
        residual: Array | None = None,
        correlation: Array | None = None,
    ) -> None:
        self.problem, self.coef = problem, coef
        self._correlation = correlation
        if residual is not None:
            self.__dict__["residual"] = residual

    @lazy
    def residual(self) -> Array:
        residual, self._correlation = self.problem.design.residual(self.coef)
        return residual

    @lazy
    def correlation(self) -> Array:
        residual = self.residual  # its pass may give the correlations too
        if self._correlation is None:
            return self.problem.design.quick_correlate(residual)
        return self._correlation

    @lazy
    def gradient(self) -> Array:
        return -self.correlation

    @lazy
    def loss(self) -> float:
        return half_square(self.residual)

    @lazy
    def _objective(self) -> float:
        return self.loss + self.excess + self.problem.penalty.value(self.coef)

    @property
    def objective(self) -> float:
        return self._objective

    def curvature(self, base: LassoPoint) -> float:
        """How far the loss here lies above its tangent at `base`, less round-off."""
        change = np.sqrt(half_square(self.residual - base.residual))
        return max(change - ROUNDING * np.sqrt(self.problem.null_loss), 0) ** 2

    def extrapolated(self, previous: LassoPoint, weight: float) -> LassoPoint:
        """self + weight·(self − previous). The residual is linear, so no product is needed."""
        residual = self.residual + weight * (self.residual - previous.residual)
        correlation = self.correlation + weight * (self.correlation - previous.correlation)
        coef = self.coef + weight * (self.coef - previous.coef)
        return LassoPoint(self.problem, coef, residual, correlation)
