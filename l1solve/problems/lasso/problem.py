"""The lasso as its solvers see it: ½‖response − Z β‖² plus a separable penalty."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from l1solve.arrays import Array
from l1solve.design.base import Design, Transform
from l1solve.design.span import gram_eigenvalues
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
from l1solve.kernels import penalty as kernel
from l1solve.linalg.spectrum import squared_norm
from l1solve.problems.lasso import certificate
from l1solve.runtime.lazy import lazy

if TYPE_CHECKING:
    from l1solve.problems.lasso.data import LassoData


@dataclass(frozen=True)
class Terms:
    """The penalty in the input's units: λ·factors·|β| + (l2 + l2_per_lambda·λ)β², within bounds."""

    factors: Array
    lower: Array
    upper: Array
    l2: float
    l2_per_lambda: float


class LassoPoint(Point):
    """Computes its residual and correlations when first asked, unless it was given them."""

    def __init__(self, problem: Lasso, coef: Array, **known: Any) -> None:
        self.problem, self.coef = problem, coef
        self.__dict__.update({name: value for name, value in known.items() if value is not None})

    @lazy
    def residual(self) -> Array:
        residual, correlation = self.problem.design.residual(self.coef)
        if correlation is not None:
            self.__dict__["correlation"] = correlation
        return residual

    @lazy
    def correlation(self) -> Array:
        residual = self.residual
        known = self.__dict__.get("correlation")
        return self.problem.design.quick_correlate(residual) if known is None else known

    @lazy
    def gradient(self) -> Array:
        return -self.correlation

    @lazy
    def loss(self) -> float:
        return certificate.half_square(self.residual)

    @lazy
    def _objective(self) -> float:
        return self.loss + kernel.value(self.problem.penalty, self.coef)

    @property
    def objective(self) -> float:
        return self._objective

    def curvature(self, base: LassoPoint) -> float:
        """How far the loss here lies above its tangent at `base`, less round-off."""
        change = np.sqrt(certificate.half_square(self.residual - base.residual))
        return max(change - ROUNDING * np.sqrt(self.problem.null_loss), 0) ** 2

    def extrapolated(self, previous: LassoPoint, weight: float) -> LassoPoint:
        """self + weight·(self − previous). The residual is linear, so no product is needed."""
        residual = self.residual + weight * (self.residual - previous.residual)
        correlation = self.correlation + weight * (self.correlation - previous.correlation)
        coef = self.coef + weight * (self.coef - previous.coef)
        return LassoPoint(self.problem, coef, residual=residual, correlation=correlation)


class Lasso(Selectable[LassoPoint]):
    kind = "lasso"
    bounded_curvature = True
    n_lambdas = 100

    def __init__(
        self, data: LassoData, design: Design, terms: Terms, transform: Transform | None = None
    ) -> None:
        self.data, self.design = data, design
        self.transform, self.is_condensed = transform or design.transform, transform is not None
        self.shape, self.dual_shape = (design.p,), (design.n,)
        self.samples, self.streamed = self.transform.weight, design.streamed
        self.min_ratio = 1e-2 if data.shape[0] <= design.p else 1e-4
        self.null_loss = certificate.half_square(design.response)
        self.floor = certificate.FLOOR * self.null_loss
        # Whatever stays valid from one λ to the next: Gram matrices, factors, norms.
        self.cache: dict[str, Any] = {}
        self._set_terms(terms)

    def _set_terms(self, terms: Terms) -> None:
        self.terms, scale, flat = terms, self.transform.scale, self.transform.flat
        fixed = np.isinf(terms.factors)
        self.unit_penalty = np.array([terms.factors, ~flat, terms.lower, terms.upper])
        self.unit_penalty[2:] *= scale
        self.unit_penalty[0, flat] = 0
        self.unit_penalty[:, fixed] = 0
        self._set_lambda(0.0)

    def _set_lambda(self, lam: float) -> None:
        self.lam, self.penalty = lam, self.unit_penalty.copy()
        if lam == np.inf:
            held = self.penalty[0] > 0
            self.penalty[2:, held] = np.clip(0, *self.penalty[2:, held])
            lam = 0.0
        self.l2 = self.terms.l2 + self.terms.l2_per_lambda * lam
        self.penalty[0] *= lam
        self.penalty[1] *= self.l2
        self.free = certificate.free_columns(self.penalty, self.design.norms)

    def at(self, lam: float) -> Self:
        problem = copy.copy(self)
        problem._set_lambda(lam)
        problem.condensed = self.condensed and self.condensed.at(lam)
        return problem

    def lambda_max(self, solve: Solve) -> tuple[float, LassoPoint]:
        held, lam = self.at(np.inf), 0.0
        factors, _, lower, upper = self.unit_penalty
        settled = not (held.penalty[2] < held.penalty[3])[self.design.norms > 0].any()
        # With --l1-ratio the ridge term moves with λ, so this is a fixed point.
        for _ in range(50):
            point = held.start() if settled else solve(held)[0]
            pull = point.correlation - 2 * held.penalty[1] * point.coef
            outward = np.maximum(pull * (point.coef < upper), -pull * (point.coef > lower))
            outward[outward <= ROUNDING * self.design.norms * np.sqrt(2 * self.null_loss)] = 0
            previous, lam = lam, float((outward / np.where(factors > 0, factors, np.inf)).max())
            if (
                not (self.terms.l2_per_lambda and point.coef.any())
                or abs(lam - previous) <= 1e-12 * lam
            ):
                break
            held.l2 = self.terms.l2 + self.terms.l2_per_lambda * lam
            held.penalty[1] = held.l2 * self.unit_penalty[1]
            held.free = certificate.free_columns(held.penalty, self.design.norms)
        return lam, point

    def start(self) -> LassoPoint:
        coef, design = np.clip(0.0, self.penalty[2], self.penalty[3]), self.design
        if coef.any():
            return LassoPoint(self, coef)
        if design.first_correlation is None:
            design.first_correlation = design.correlate(design.response)
        return LassoPoint(
            self, coef, residual=design.response, correlation=design.first_correlation
        )

    def point(self, coef: Array) -> LassoPoint:
        return LassoPoint(self, coef)

    def adopt(self, point: LassoPoint) -> LassoPoint:
        if point.problem.design is not self.design:
            return self.warm_start(point.problem.export(point, None))
        return LassoPoint(self, point.coef, residual=point.residual, correlation=point.correlation)

    def prox(self, values: Array, step: float) -> Array:
        return kernel.prox(self.penalty, values, step)

    def project(self, values: Array) -> Array:
        return np.clip(values, self.penalty[2], self.penalty[3])

    def subgradient(self, point: LassoPoint) -> Array:
        l1, l2 = self.penalty[:2]
        return point.gradient + l1 * np.sign(point.coef) + 2 * l2 * point.coef

    @property
    def lipschitz(self) -> float:
        """‖Z‖₂²"""
        if "lipschitz" not in self.cache:
            design = self.design
            self.cache["lipschitz"] = squared_norm(design.times, design.correlate, design.p) or 1.0
        return self.cache["lipschitz"]

    def bold_step(self, point: LassoPoint) -> float:
        """A step of at least 1/L, for a line search to start from."""
        return 1 / (self.design.squares.max() or 1)

    def certify(self, point: LassoPoint, effort: Effort = Effort.ROUTINE) -> Certificate:
        return certificate.certify(self, point, effort)

    def check(self, point: LassoPoint, dual: Array) -> Certificate:
        return certificate.scaled(self, point, dual, self.design.correlate(dual))

    def infeasibility(self, dual: Array) -> float:
        design, noise = self.design, ROUNDING * float(np.linalg.norm(dual))
        return 1 - kernel.dual_scales(self.penalty, design.correlate(dual), design.norms, noise)[0]

    def uncertainty(self, point: LassoPoint) -> float:
        """A Gram matrix is known to round-off only, and squares the condition number."""
        if len(self.free) > 0.5 * self.design.p:
            return np.inf
        reach = np.abs(point.coef) @ self.design.norms + np.sqrt(2 * self.null_loss)
        return float(ROUNDING * reach**2 / point.objective) if point.objective else 0.0

    def coefficients(self, point: LassoPoint) -> Array:
        coef = point.coef / self.transform.scale + 0.0
        if self.data.bounded:
            # Scaling and scaling back must not move a coefficient off its bound.
            for bound, scaled in zip((self.terms.lower, self.terms.upper), self.unit_penalty[2:]):
                coef = np.where((point.coef == scaled) & (scaled != 0), bound, coef)
            coef = np.clip(coef, self.terms.lower, self.terms.upper)
        return coef

    def export(self, point: LassoPoint, dual: Array | None) -> Solution:
        coef = self.coefficients(point)
        intercept = self.transform.offset - float((self.transform.mean * coef).sum())
        return Solution(coef, intercept, None if dual is None else self.design.root * dual)

    def restore(self, solution: Solution) -> LassoPoint:
        point, root = self.point(solution.coef * self.transform.scale), self.design.root
        best = self.export(point, None).intercept if self.data.model.intercept else 0.0
        excess = self.transform.weight * (solution.intercept - best) ** 2 / 2
        outside = not np.array_equal(point.coef, self.project(point.coef))
        if outside or (solution.intercept and not self.data.model.intercept):
            excess = np.inf
        point.__dict__["loss"] = point.loss + excess
        if solution.dual is not None:
            point.multiplier = solution.dual / np.where(root > 0, root, np.inf)
        return point

    def warm_start(self, solution: Solution) -> LassoPoint:
        return self.point(self.project(solution.coef * self.transform.scale))

    def fold(self, split: Split) -> Fold:
        return self.data.fold(split)

    def deviance(self, point: LassoPoint) -> tuple[float, float]:
        _, _, lower, upper = point.problem.penalty
        moving = np.flatnonzero((point.coef != 0) & (point.coef > lower) & (point.coef < upper))
        freedom, l2 = float(len(moving)), point.problem.l2
        if l2 and len(moving):
            values = gram_eigenvalues(point.problem.design, moving)
            freedom = float((values / (values + 2 * l2)).sum())
        error = max(2 * point.loss, self.floor, 1e-300) / self.samples
        return self.samples * np.log(error), freedom + self.data.model.intercept

    def candidates(self) -> int:
        return self.design.p

    def unpenalised(self, point: LassoPoint) -> Self:
        problem = copy.copy(self)
        factors = np.where((point.coef != 0) | (self.terms.factors == 0), 0, np.inf)
        problem.condensed = None
        problem._set_terms(replace(self.terms, factors=factors, l2=0.0, l2_per_lambda=0.0))
        return problem

    def details(self, solution: Solution) -> Details:
        numbers = {"l2": self.l2, "alpha": (self.lam + 2 * self.l2) / self.samples}
        return Details(numbers, self.data.stored_arrays())
