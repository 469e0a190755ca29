"""The graphical lasso, solved on the scale of correlations so that units do not matter."""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import Protocol, Self

import numpy as np

from l1solve.arrays import EPS, Array, inner
from l1solve.interfaces import (
    ROUNDING,
    Certificate,
    Details,
    Effort,
    Fold,
    Selectable,
    Solution,
    Solve,
    Split,
)
from l1solve.kernels.symmetric import symmetrise
from l1solve.options import Stopping
from l1solve.problems.glasso.definite import inverse, log_det
from l1solve.problems.glasso.dual_set import DualSet
from l1solve.problems.glasso.points import GlassoPoint, SparsePoint
from l1solve.problems.glasso.sparse import Sparse
from l1solve.problems.glasso.start import feasible
from l1solve.runtime.lazy import lazy

# Rounding the answer is taken to matter unless the gap is this many times what it could do.
ROUNDING_MARGIN = 1e3
# Above this size a start's gap, which takes dense factorisations, costs as much as a whole solve.
MOST_CERTIFIED_START = 200


class Source(Protocol):
    """Where S came from."""

    samples: float
    # What a result stores of it.
    arrays: dict[str, Array]

    def fold(self, split: Split) -> Fold: ...


class Glasso(Selectable[GlassoPoint]):
    kind = "glasso"
    n_lambdas = 30
    min_ratio = 1e-2
    bounded_curvature = False
    lipschitz = None

    def __init__(self, source: Source, region: DualSet) -> None:
        self.source = source
        self.region = region
        self.lam = region.lam
        self.box = region.whole.box
        self.size = len(region.S)
        self.shape = self.dual_shape = region.S.shape
        self.samples = source.samples

    def at(self, lam: float) -> Self:
        return self._with_factors(self.region.factors, lam)

    def _with_factors(self, factors: Array, lam: float) -> Self:
        return type(self)(self.source, replace(self.region, factors=factors, lam=lam))

    @property
    def S(self) -> Array:
        return self.region.dense[0]

    @property
    def radius(self) -> Array:
        return self.region.dense[1]

    @lazy
    def interior(self) -> Array:
        return feasible(self.region)

    def lambda_max(self, solve: Solve) -> tuple[float, GlassoPoint | None]:
        unit = self.at(1.0).region
        factors = unit.factors
        lam = unit.reach
        if "penalty_factors" not in self.source.arrays:
            return lam, None
        if np.count_nonzero(factors == 0) == np.count_nonzero(factors.diagonal() == 0):
            return lam, None
        held = np.where(factors > 0, np.inf, 0)
        np.fill_diagonal(held, factors.diagonal())
        # A penalised diagonal moves with λ, so this is a fixed point.
        for _ in range(50 if unit.variables.model.penalize_diagonal else 1):
            previous = lam
            point = solve(self._with_factors(held, lam))[0]
            lam = unit.whole.box.reach(point.exported_covariance() - unit.S)
            if abs(lam - previous) <= 1e-9 * lam:
                break
        return lam, None

    def start(self) -> GlassoPoint:
        region = self.region
        if self.lam == 0 and np.isfinite(region.factors).all():
            W = region.whole.moved(self.interior, 1.0)
            symmetrise(W)
            return GlassoPoint(region, inverse(W, overwrite=True), self.interior)
        region.variables.refuse_constant(region.diagonal)
        return self._as_start(SparsePoint(region, Sparse.diagonal(1 / region.diagonal)), None)

    def _as_start(self, point: GlassoPoint, hint: Array | None) -> GlassoPoint:
        if self.size <= MOST_CERTIFIED_START:
            point.multiplier = feasible(self.region, hint)
        else:
            point.hint = hint
            point.worth_certifying = False
        return point

    def point(self, coef: Array) -> GlassoPoint:
        return GlassoPoint(self.region, coef)

    def adopt(self, point: GlassoPoint) -> GlassoPoint:
        adopted = point.under(self.region)
        if not np.isfinite(adopted.objective):
            return self.start()
        return self._as_start(adopted, self.hint_from(point))

    def hint_from(self, point: GlassoPoint) -> Array:
        """A U near which the point's own lies."""
        if point.multiplier is not None:
            return point.multiplier
        return point.exported_covariance() - self.region.S

    def warm_start(self, solution: Solution) -> GlassoPoint:
        point = self.adopt(self.restore(solution))
        if point.multiplier is None:
            # A caller's start may be good enough as it is.
            point.multiplier = feasible(self.region, point.hint)
            point.worth_certifying = True
        return point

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
        if not point.worth_certifying:
            if effort == Effort.ROUTINE:
                return Certificate(np.inf, np.broadcast_to(0.0, self.shape))
            return self.check(point, feasible(self.region, point.hint))
        if np.isfinite(point.objective):
            # Θ⁻¹ projected into the box. At its edge on the support, the gap is of second order.
            for pins in (point.coef, None):
                self.box.clip(W := point.covariance.copy(), pins)
                if np.isfinite(value := log_det(W)):
                    return self._certificate(point, self.region.whole.offset(W), value + self.size)
        return self.check(point, self.interior)

    def _certificate(self, point: GlassoPoint, U: Array, value: float) -> Certificate:
        """(tr SΘ − log det Θ + Σ Λ|Θ| − log det(S + U) − p) / p, plus the round-off in that."""
        slack = abs(point.loss + point.linear.penalty - value) + EPS * point.linear.size
        return Certificate(float(slack / self.size) if np.isfinite(slack) else np.inf, U)

    def check(self, point: GlassoPoint, dual: Array) -> Certificate:
        return self._certificate(point, dual, self.region.value(dual))

    def as_returned(
        self, point: GlassoPoint, certificate: Certificate
    ) -> tuple[GlassoPoint, Certificate]:
        if not np.isfinite(certificate.gap):
            certificate = self.certify(point, Effort.THOROUGH)
        if certificate.gap > ROUNDING_MARGIN * ROUNDING * point.linear.size / self.size:
            # A run that was cut short is verified by finding the same gap, so no bound will do.
            if point.dual_is_bounded and certificate.gap > Stopping().tol:
                certificate = self.check(point, certificate.dual)
            return point, certificate
        restored = self.restore(Solution(self.coefficients(point)))
        # The same Θ, so that it is exported as the numbers that are checked here.
        returned = copy.copy(point)
        returned.linear = restored.linear
        returned.log_det = restored.log_det
        return returned, self.check(restored, certificate.dual)

    def gap_unit(self, objective: float) -> float:
        return self.size

    def infeasibility(self, dual: Array) -> float:
        region = self.region
        if not np.isfinite(region.value(dual)):
            return np.inf
        apart = region.whole.offset(region.whole.moved(dual, 1.0))
        apart -= dual
        apart *= region.scale
        return float((np.abs(apart, out=apart).max(axis=1) * region.scale).max())

    def coefficients(self, point: GlassoPoint) -> Array:
        return point.exported()

    def export(self, point: GlassoPoint, dual: Array | None) -> Solution:
        # The inverse first, while there is the most room for its factor.
        covariance = None if dual is None else point.exported_covariance()
        return Solution(self.coefficients(point), dual=dual, covariance=covariance)

    def restore(self, solution: Solution) -> GlassoPoint:
        stored = Sparse.of(solution.coef)
        scale = self.region.scale
        rows = stored.rows()
        precision = stored._replace(values=stored.values / (scale[rows] * scale[stored.columns]))
        point = SparsePoint(self.region, precision)
        symmetric = all(map(np.array_equal, precision, precision.symmetric()))
        if not (symmetric and (solution.coef.diagonal() > 0).all()):
            point.log_det = -np.inf
        if solution.dual is not None:
            point.multiplier = np.ascontiguousarray(solution.dual, dtype=float)
        return point

    def fold(self, split: Split) -> Fold:
        return self.source.fold(split)

    def deviance(self, point: GlassoPoint) -> tuple[float, float]:
        precision = point.entries
        diagonal = precision.values[precision.rows() == precision.columns]
        misfit = point.loss - inner(self.region.diagonal_penalty, diagonal) + self.region.log_units
        return self.samples * misfit, (len(precision.values) - self.size) / 2

    def candidates(self) -> int:
        # EBIC for graphs charges 4γ log p an edge.
        return self.size**2

    def unpenalised(self, point: GlassoPoint) -> Self:
        free = (point.coef != 0) | (self.region.factors == 0)
        return self._with_factors(np.where(free, 0, np.inf), 0.0)

    def support(self, coef: Array) -> Array:
        return (coef != 0)[np.tri(len(coef), k=-1, dtype=bool)]

    def details(self, solution: Solution) -> Details:
        # Integers are counted faster, and there is no negative zero.
        edges = (np.count_nonzero(solution.coef.view(np.int64)) - self.size) // 2
        return Details({"edges": int(edges), "alpha": self.lam}, dict(self.source.arrays))
