"""The graphical lasso, on the scale of correlations so that units do not matter.

A point's multiplier is a definite W within the box, which proves the lower bound log det W + p.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Protocol, Self

import numpy as np

from l1solve.arrays import EPS, Array
from l1solve.interfaces import (
    ROUNDING,
    Certificate,
    Details,
    Effort,
    Fold,
    Point,
    Selectable,
    Solution,
    Solve,
    Split,
)
from l1solve.kernels.box import symmetrise
from l1solve.problems.glasso.definite import inverse, log_det
from l1solve.problems.glasso.dual_set import DualSet
from l1solve.problems.glasso.start import feasible
from l1solve.runtime.lazy import lazy

# Rounding the answer is taken to matter unless the gap is this many times what it could do.
ROUNDING_MARGIN = 1e3


class Source(Protocol):
    """Where S came from."""

    samples: float
    # The checked options that a result stores.
    arrays: dict[str, Array]

    def fold(self, split: Split) -> Fold: ...


class GlassoPoint(Point):
    def __init__(self, problem: Glasso, coef: Array, multiplier: Array | None = None) -> None:
        self.problem = problem
        self.coef = coef
        self.multiplier = multiplier

    @lazy
    def linear(self) -> tuple[float, float, float]:
        return self.problem.box.linear(self.coef)

    @lazy
    def loss(self) -> float:
        """The smooth part, which takes in the diagonal's penalty; inf outside the cone."""
        loss = self.linear[0] - log_det(self.coef)
        return loss if np.isfinite(loss) else np.inf

    @property
    def objective(self) -> float:
        return self.loss + self.linear[1] + self.problem.offset

    @lazy
    def dual_value(self) -> float:
        return -np.inf if self.multiplier is None else log_det(self.multiplier) + len(self.coef)

    @lazy
    def covariance(self) -> Array:
        return inverse(self.coef)

    @lazy
    def gradient(self) -> Array:
        gradient = self.problem.S - self.covariance
        np.fill_diagonal(gradient, self.problem.box.diagonal - self.covariance.diagonal())
        return gradient

    def with_dual_of(self, other: GlassoPoint) -> GlassoPoint:
        point = GlassoPoint(self.problem, self.coef, other.multiplier)
        point.__dict__.update(linear=self.linear, loss=self.loss, dual_value=other.dual_value)
        return point

    def curvature(self, base: GlassoPoint) -> float:
        """How far the loss here lies above its tangent at `base`, less round-off."""
        tangent = float((base.gradient * (self.coef - base.coef)).sum())
        return self.loss - base.loss - tangent - 8 * EPS * (base.linear[2] + abs(base.loss))

    def extrapolated(self, previous: GlassoPoint, weight: float) -> GlassoPoint:
        return GlassoPoint(self.problem, self.coef + weight * (self.coef - previous.coef))


class Glasso(Selectable[GlassoPoint]):
    kind = "glasso"
    n_lambdas = 30
    min_ratio = 1e-2
    bounded_curvature = False
    lipschitz = None

    def __init__(self, source: Source, region: DualSet, deviation: Array) -> None:
        """The region's S has been divided by `deviation` on both sides."""
        self.source = source
        self.region = region
        self.deviation = deviation
        self.S = region.S
        self.factors = region.factors
        self.lam = region.lam
        self.box = region.box
        self.shape = self.dual_shape = region.S.shape
        self.samples = source.samples
        # What the scaling took from the objective.
        self.offset = 2 * float(np.log(deviation).sum())

    def at(self, lam: float) -> Self:
        return self._with_factors(self.factors, lam)

    def _with_factors(self, factors: Array, lam: float) -> Self:
        region = replace(self.region, factors=factors, lam=lam)
        return type(self)(self.source, region, self.deviation)

    @lazy
    def radius(self) -> Array:
        """Λ off the diagonal, for the first-order methods."""
        return self.box.dense()

    @lazy
    def interior(self) -> Array:
        return feasible(self.region)

    def lambda_max(self, solve: Solve) -> tuple[float, GlassoPoint | None]:
        unit = self.at(1.0).box
        if np.count_nonzero(self.factors == 0) == np.count_nonzero(self.factors.diagonal() == 0):
            return unit.reach(None), None
        held = np.where(self.factors > 0, np.inf, 0)
        np.fill_diagonal(held, self.factors.diagonal())
        lam = unit.reach(None)
        # A penalised diagonal moves with λ, so this is a fixed point.
        for _ in range(50 if self.region.variables.model.penalize_diagonal else 1):
            previous, lam = lam, unit.reach(solve(self._with_factors(held, lam))[0].covariance)
            if abs(lam - previous) <= 1e-9 * lam:
                break
        return lam, None

    def start(self) -> GlassoPoint:
        W = feasible(self.region)
        unpenalised = self.lam == 0 and np.isfinite(self.factors).all()
        return GlassoPoint(self, inverse(W) if unpenalised else np.diag(1 / W.diagonal()), W)

    def point(self, coef: Array) -> GlassoPoint:
        return GlassoPoint(self, coef)

    def adopt(self, point: GlassoPoint) -> GlassoPoint:
        adopted = self.point(point.coef)
        if not np.isfinite(adopted.objective):
            return self.start()
        hint = point.covariance if point.multiplier is None else point.multiplier
        adopted.multiplier = feasible(self.region, hint)
        return adopted

    def prox(self, values: Array, step: float) -> Array:
        return values - values.clip(-step * self.radius, step * self.radius)

    def project(self, values: Array) -> Array:
        return np.where(np.isinf(self.radius), 0, values)

    def subgradient(self, point: GlassoPoint) -> Array:
        return point.gradient + self.project(self.radius) * np.sign(point.coef)

    def bold_step(self, point: GlassoPoint) -> float:
        """The reciprocal of a bound on the loss's curvature at the point."""
        return float(np.abs(point.covariance).sum(axis=1).max() ** -2)

    def certify(self, point: GlassoPoint, effort: Effort = Effort.ROUTINE) -> Certificate:
        if point.multiplier is not None and np.isfinite(point.dual_value):
            return self._certificate(point, point.multiplier, point.dual_value)
        if np.isfinite(point.objective):
            # Θ⁻¹ projected into the box. At its edge on the support, the gap is of second order.
            for pins in (point.coef, None):
                self.box.clip(W := point.covariance.copy(), pins)
                if np.isfinite(value := log_det(W)):
                    return self._certificate(point, W, value + len(W))
        return self.check(point, self.interior)

    def _certificate(self, point: GlassoPoint, W: Array, value: float) -> Certificate:
        """(tr SΘ − log det Θ + Σ Λ|Θ| − log det W − p) / p, plus the round-off in those sums."""
        slack = abs(point.loss + point.linear[1] - value) + EPS * point.linear[2]
        return Certificate(float(slack / len(W)) if np.isfinite(slack) else np.inf, W)

    def check(self, point: GlassoPoint, dual: Array) -> Certificate:
        symmetrise(W := dual.copy())
        self.box.clip(W)
        return self._certificate(point, W, log_det(W) + len(W))

    def as_returned(
        self, point: GlassoPoint, certificate: Certificate
    ) -> tuple[GlassoPoint, Certificate]:
        if certificate.gap > ROUNDING_MARGIN * ROUNDING * point.linear[2] / len(self.S):
            return point, certificate
        stored = Solution(self.coefficients(point), dual=self._exported_dual(certificate.dual))
        restored = self.restore(stored)
        assert restored.multiplier is not None
        gap = self.check(restored, restored.multiplier).gap
        # The same matrices, so that they are exported as the numbers that were just checked.
        returned = GlassoPoint(self, point.coef, point.multiplier)
        returned.__dict__.update(linear=restored.linear, loss=restored.loss)
        return returned, Certificate(gap, certificate.dual)

    def gap_unit(self, objective: float) -> float:
        return len(self.S)

    def infeasibility(self, dual: Array) -> float:
        self.box.clip(W := dual.copy())
        return float(np.abs(W - dual).max()) if np.isfinite(log_det(W)) else np.inf

    def _times_deviations(self, matrix: Array, power: int) -> Array:
        """One product for each pair of variables keeps the result exactly symmetric."""
        result = np.outer(self.deviation**power, self.deviation**power)
        result *= matrix
        return result

    def coefficients(self, point: GlassoPoint) -> Array:
        return self._times_deviations(point.coef, -1)

    def export(self, point: GlassoPoint, dual: Array | None) -> Solution:
        solution = Solution(self.coefficients(point))
        solution.coef += 0.0
        if dual is not None:
            solution.covariance = self._times_deviations(inverse(point.coef), 1)
            solution.dual = self._exported_dual(dual)
        return solution

    def _exported_dual(self, W: Array) -> Array:
        return self._times_deviations(W - self.S, 1)

    def restore(self, solution: Solution) -> GlassoPoint:
        point = GlassoPoint(self, self._times_deviations(solution.coef, 1))
        if symmetrise(point.coef):
            point.__dict__["loss"] = np.inf
        if solution.dual is not None:
            point.multiplier = self.S + self._times_deviations(solution.dual, -1)
            symmetrise(point.multiplier)
        return point

    def warm_start(self, solution: Solution) -> GlassoPoint:
        return self.adopt(self.restore(solution))

    def fold(self, split: Split) -> Fold:
        return self.source.fold(split)

    def deviance(self, point: GlassoPoint) -> tuple[float, float]:
        misfit = float((self.S * point.coef).sum()) - log_det(point.coef) + self.offset
        return self.samples * misfit, float(self.support(point.coef).sum())

    def candidates(self) -> int:
        # EBIC for graphs charges 4γ log p an edge.
        return len(self.S) ** 2

    def unpenalised(self, point: GlassoPoint) -> Self:
        return self._with_factors(np.where((point.coef != 0) | (self.factors == 0), 0, np.inf), 0.0)

    def support(self, coef: Array) -> Array:
        return (coef != 0)[np.tri(len(coef), k=-1, dtype=bool)]

    def details(self, solution: Solution) -> Details:
        edges = (np.count_nonzero(solution.coef) - len(self.S)) // 2
        return Details({"edges": int(edges), "alpha": self.lam}, dict(self.source.arrays))
