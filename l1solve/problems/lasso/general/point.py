"""An iterate of the general problem."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from l1solve.arrays import Array
from l1solve.interfaces import ROUNDING, Point
from l1solve.losses.base import Expansion
from l1solve.penalties.base import Penalty
from l1solve.runtime.lazy import lazy

from .smooth import Smooth


class Landmark(NamedTuple):
    """An earlier solution on a path. Its strength is λ, or for ridge regression l2."""

    strength: float
    coef: Array
    intercept: Array


class Fit:
    """What does not depend on the penalty. `eta` includes the intercept and the offset."""

    # The working set that it was found on.
    entries: Array | None = None

    def __init__(
        self, smooth: Smooth, intercept: Array, eta: Array, expansion: Expansion | None = None
    ) -> None:
        self.smooth = smooth
        self.intercept = intercept
        self.eta = eta
        self.expansion = expansion or smooth.loss.at(eta)
        self.value = self.expansion.value

    @classmethod
    def of(cls, smooth: Smooth, fitted: Array) -> Fit:
        """From Zβ, with the best intercept."""
        eta = smooth.with_offset(fitted)
        intercept = smooth.best_intercept(eta)
        return cls(smooth, intercept, eta + intercept)

    @lazy
    def dual(self) -> Dual:
        return Dual.near(self, self.expansion.residual)

    def take_dual(self, dual: Dual) -> None:
        """From a pass that others shared."""
        self.__dict__["dual"] = dual

    def prepare(self) -> None:
        """Makes the pass over X now."""
        _ = self.dual


class Dual(NamedTuple):
    """A dual point θ that is orthogonal to the intercepts."""

    values: Array
    # ‖θ/√w‖, or infinity for a point that could not be made orthogonal and proves nothing.
    size: float
    # Zᵀθ, and the rounding error of each.
    correlation: Array
    noise: Array

    @classmethod
    def near(cls, fit: Fit, values: Array) -> Dual:
        smooth = fit.smooth
        values, size = smooth.balanced(fit.expansion, values)
        return cls(values, size, smooth.correlate(values), ROUNDING * size * smooth.norms)


class GeneralPoint(Point):
    """`coef` is p × K, also for K = 1."""

    # The latest solutions at other strengths, last first.
    past: tuple[Landmark, ...] = ()
    # Whether it solves a stronger penalty, so that its gap here is of no interest.
    outdated = False

    def __init__(
        self, penalty: Penalty, coef: Array, fit: Fit, objective: float | None = None
    ) -> None:
        self.penalty = penalty
        self.coef = coef
        self.fit = fit
        self.loss = fit.value
        self.total = self.loss + penalty.value(coef) if objective is None else objective

    @property
    def objective(self) -> float:
        return self.total

    @property
    def correlation(self) -> Array:
        return self.fit.dual.correlation

    @property
    def gradient(self) -> Array:
        return -self.fit.dual.correlation

    @property
    def landmark(self) -> Landmark:
        return Landmark(self.penalty.lam or self.penalty.l2, self.coef, self.fit.intercept)

    def curvature(self, base: GeneralPoint) -> float:
        """How far the loss here lies above its tangent at `base`, less round-off."""
        if not np.isfinite(self.loss):
            return np.inf
        above = self.fit.expansion.slack(base.fit.expansion.residual)
        return max(above - 1e-9 * self.fit.smooth.floor, 0)

    def extrapolated(self, previous: GeneralPoint, weight: float) -> GeneralPoint:
        """self + weight·(self − previous). The predictor is linear, so no product is needed."""
        now, before = self.fit, previous.fit
        eta = now.eta + weight * (now.eta - before.eta)
        shift = now.smooth.best_intercept(eta)
        intercept = now.intercept + weight * (now.intercept - before.intercept) + shift
        coef = self.coef + weight * (self.coef - previous.coef)
        return GeneralPoint(self.penalty, coef, Fit(now.smooth, intercept, eta + shift))
