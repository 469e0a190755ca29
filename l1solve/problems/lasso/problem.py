"""The lasso with squared loss: its λ, its answers in the input's units, and its selection."""

import copy
from dataclasses import replace
from functools import partial
from typing import Any, Protocol, Self

import numpy as np

from l1solve.arrays import Array, inner
from l1solve.design import exact
from l1solve.design.base import Design
from l1solve.design.span import gram_eigenvalues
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
from l1solve.kernels import penalty as kernel
from l1solve.linalg.spectrum import squared_norm
from l1solve.options import Options
from l1solve.penalties.terms import Terms
from l1solve.problems.lasso import advice, certificate, condensed
from l1solve.problems.lasso.nudge import nudged
from l1solve.problems.lasso.point import LassoPoint, SquaredLoss
from l1solve.problems.lasso.precision import Precision
from l1solve.problems.lasso.separable import Separable

# No ridge term zeroes a coefficient. At this many times Σ‖zⱼ‖², a tenth of a degree of freedom is
# left, whatever the unit of y.
RIDGE_TOP = 5
# With --l1-ratio the ridge term moves with λ, so λ_max is a fixed point, found to these digits.
FIXED_POINT_STEPS = 50
FIXED_POINT_TOL = 1e-12
# What is left out of a gap stays below this share of the tolerance.
MINOR = 0.01


class Data(Protocol):
    """The input that a problem was made from."""

    options: Options
    shape: tuple[int, int]

    def exact_residual(self, coef: Array, intercept: float) -> Array: ...

    def fold(self, split: Split) -> Fold: ...

    def stored_arrays(self) -> dict[str, Any]: ...


def _lipschitz(design: Design) -> float:
    return squared_norm(design.times, design.correlate, design.p) or 1.0


class Lasso(SquaredLoss, Selectable[LassoPoint]):
    kind = "lasso"
    bounded_curvature = True
    n_lambdas = 100

    def __init__(
        self, data: Data, design: Design, terms: Terms, original: "Lasso | None" = None
    ) -> None:
        """`original` is the problem of which this is the condensed form."""
        super().__init__(design, original.precision if original else Precision(design))
        self.data, self.options = data, data.options
        self.is_condensed = original is not None
        self.transform = (original.design if original else design).transform
        self.shape, self.dual_shape = (design.p,), (design.n,)
        self.samples = self.transform.weight
        self.streamed = design.streamed
        self.floor = self.precision.floor
        strength = self.options.strength
        self.ridge_path = strength.l1_ratio == 0 and strength.alpha is None
        wide, tall = (1e-5, 1e-7) if self.ridge_path else (1e-2, 1e-4)
        self.min_ratio = wide if data.shape[0] <= design.p else tall
        # An l1 term up to this may be within the noise of its column's correlation.
        self._faint_l1 = ROUNDING * (2 * self.null_loss) ** 0.5 * design.norms
        self._set_terms(terms)

    def _set_terms(self, terms: Terms) -> None:
        scale, flat = self.transform.scale, self.transform.flat
        l1, l2 = np.where(flat, 0, terms.factors), np.where(flat, 0.0, 1.0)
        rows = np.array([l1, l2, terms.lower * scale, terms.upper * scale])
        rows[:, np.isinf(terms.factors)] = 0
        self.terms, self.unit_penalty = terms, Separable(rows)
        self._bounded = bool(np.isfinite(terms.lower).any() or np.isfinite(terms.upper).any())
        self._set_lambda(0.0)

    def _set_lambda(self, lam: float) -> None:
        """h(β) = λ Σ fⱼ|βⱼ| + (l2 + l2_per_lambda·λ) Σ βⱼ², with β in the scaled columns' units."""
        self.lam = lam
        self._set_penalty(self.unit_penalty, lam, self.terms.l2 + self.terms.l2_per_lambda * lam)

    def _set_penalty(self, unit: Separable, l1: float, l2: float) -> None:
        self.l2, self.penalty = l2, unit.copy()
        self.penalty.l1 *= l1
        self.penalty.l2 *= l2
        self.free = (self.penalty.l1 <= self._faint_l1).nonzero()[0]
        if len(self.free):
            faint, squares = self.penalty.of(self.free), self.design.squares[self.free]
            movable = (faint.lower < faint.upper) & (squares > 0)
            self.free = self.free[movable & (faint.l2 <= certificate.FAINT_RIDGE * squares)]

    def faint_lambda(self) -> float:
        """Above this λ no column is free."""
        unit = self.unit_penalty
        movable = (unit.lower < unit.upper) & (self.design.squares > 0)
        if not unit.l1[movable].all():
            return np.inf
        return float((self._faint_l1[movable] / unit.l1[movable]).max(initial=0))

    def at(self, lam: float) -> Self:
        """On a ridge path, `lam` is the value of l2, and λ stays 0."""
        problem = copy.copy(self)
        if self.ridge_path:
            problem._set_penalty(self.unit_penalty, 0.0, lam)
        else:
            problem._set_lambda(lam)
        problem.condensed = self.condensed and self.condensed.at(lam)
        return problem

    def _held(self, lam: float) -> Self:
        """With λ's ridge term, and the penalised coefficients held as near zero as they can be."""
        unit, problem = self.unit_penalty.copy(), copy.copy(self)
        held = unit.l1 > 0
        unit.lower[held] = unit.upper[held] = np.clip(0, unit.lower[held], unit.upper[held])
        problem._set_penalty(unit, 0.0, self.terms.l2 + self.terms.l2_per_lambda * lam)
        problem.condensed = None
        return problem

    def lambda_max(self, solve: Solve) -> tuple[float, LassoPoint | None]:
        lam, unit = 0.0, self.unit_penalty
        if self.ridge_path:
            return RIDGE_TOP * inner(unit.l2, self.design.squares), None
        for _ in range(FIXED_POINT_STEPS):
            held = self._held(lam)
            movable = (held.penalty.lower < held.penalty.upper) & (self.design.norms > 0)
            point = solve(held)[0] if movable.any() else held.start()
            pull = point.correlation - 2 * held.penalty.l2 * point.coef
            upward = np.where(point.coef < unit.upper, pull, 0)
            outward = np.maximum(upward, np.where(point.coef > unit.lower, -pull, 0))
            outward[outward <= self._faint_l1] = 0
            previous, lam = lam, float((outward / np.where(unit.l1 > 0, unit.l1, np.inf)).max())
            ridge_matters = self.terms.l2_per_lambda and point.coef.any()
            if not ridge_matters or abs(lam - previous) <= FIXED_POINT_TOL * lam:
                break
        return lam, point

    def start(self) -> LassoPoint:
        coef, design = np.clip(0.0, self.penalty.lower, self.penalty.upper), self.design
        if coef.any():
            return LassoPoint(self, coef)
        if design.first_correlation is None:
            design.first_correlation = design.correlate(design.response)
        return LassoPoint(self, coef, design.response, design.first_correlation)

    def point(self, coef: Array) -> LassoPoint:
        return LassoPoint(self, coef)

    def adopt(self, point: LassoPoint) -> LassoPoint:
        source = point.problem
        if source.design is self.design:
            return LassoPoint(self, point.coef, point.residual, point.correlation)
        assert isinstance(source, Lasso)
        return self.warm_start(source.export(point, None))

    def prox(self, values: Array, step: float) -> Array:
        return kernel.prox(self.penalty.rows, values, step)

    def project(self, values: Array) -> Array:
        return np.clip(values, self.penalty.lower, self.penalty.upper)

    def subgradient(self, point: LassoPoint) -> Array:
        return point.gradient + self.penalty.slopes(point.coef)

    @property
    def lipschitz(self) -> float:
        """‖Z‖₂²"""
        return self.kept(_lipschitz)

    def bold_step(self, point: LassoPoint) -> float:
        """A step of at least 1/L, for a line search to start from."""
        return 1 / (self.design.squares.max() or 1)

    def _own(self, point: LassoPoint) -> LassoPoint:
        return point if point.problem is self else self.adopt(point)

    def certify(self, point: LassoPoint, effort: Effort = Effort.ROUTINE) -> Certificate:
        return certificate.certify(self._own(point), effort)

    def check(self, point: LassoPoint, dual: Array) -> Certificate:
        return certificate.check(self._own(point), dual)

    def infeasibility(self, dual: Array) -> float:
        noise = ROUNDING * float(np.linalg.norm(dual))
        correlation = self.design.correlate(self.design.without_level(dual))
        return 1 - kernel.dual_scales(self.penalty.rows, correlation, self.design.norms, noise)[0]

    def gap_unit(self, objective: float) -> float:
        return self.floor if objective <= self.precision.ceiling else objective

    def uncertainty(self, point: LassoPoint) -> float:
        return condensed.uncertainty(point)

    def coefficients(self, point: LassoPoint) -> Array:
        if point.returned is not None:
            return point.returned.coef
        return self.unscaled(point.coef, slice(None))

    def unscaled(self, values: Array, which: Array | slice) -> Array:
        """These columns' coefficients in the input's units, for one point or a row for each."""
        coef = values / self.transform.scale[which] + 0.0  # which turns −0 into 0
        if self._bounded:
            # Scaling and scaling back must not move a coefficient off its bound.
            lower, upper, unit = self.terms.lower[which], self.terms.upper[which], self.unit_penalty
            for bound, scaled in ((lower, unit.lower[which]), (upper, unit.upper[which])):
                coef = np.where((values == scaled) & (scaled != 0), bound, coef)
            coef = np.clip(coef, lower, upper)
        return coef

    def export(self, point: LassoPoint, dual: Array | None) -> Solution:
        coef = self.coefficients(point)
        if point.returned is None:
            intercept = self.transform.offset - float((self.transform.mean * coef).sum())
        else:
            intercept = float(point.returned.intercept)
        return Solution(coef, intercept, None if dual is None else self.design.root * dual)

    def _stated(self, coef: Array, intercept: float, refit: bool) -> LassoPoint:
        """The point of exactly these numbers. With `refit`, of the best intercept near this one."""
        root, weight = self.design.root, self.transform.weight
        residual = root * self.data.exact_residual(coef, intercept)
        level = inner(root, residual) / weight if self.design.centred else 0.0
        point = LassoPoint(self, coef * self.transform.scale, residual - level * root)
        point.returned = Solution(coef, intercept + level if refit else intercept)
        point.level = level - (float(point.returned.intercept) - intercept)
        point.excess = weight * point.level**2 / 2
        return point

    def restated(self, point: LassoPoint) -> LassoPoint:
        """The point as it would be returned, with its residual in compensated arithmetic."""
        if self.is_condensed or point.returned is not None:
            return point
        fit = self.export(point, None)
        return self._stated(fit.coef, float(fit.intercept), refit=True)

    def restore(self, solution: Solution) -> LassoPoint:
        point = self._stated(solution.coef, float(solution.intercept), refit=False)
        outside = not np.array_equal(point.coef, self.project(point.coef))
        if outside or (solution.intercept and not self.design.centred):
            point.excess = np.inf
        if solution.dual is not None:
            point.multiplier = self._unweighted(solution.dual)
        return point

    def _unweighted(self, dual: Array) -> Array:
        return dual / np.where(self.design.root > 0, self.design.root, np.inf)

    def _nudged(self, point: LassoPoint) -> LassoPoint:
        """The better of a restated point, and one whose intercept is rounded less."""
        fit, movable = self.export(point, None), self.inner_support(point.coef)
        movable = movable[point.coef[movable] != 0]
        intercept = float(fit.intercept)
        coef, intercept = nudged(fit.coef, intercept, point.level, movable, self.design.spread)
        coef = np.clip(coef, self.terms.lower, self.terms.upper)
        other = self._stated(coef, intercept, refit=True)
        return other if other.objective < point.objective else point

    def rounding_shows(self, point: LassoPoint) -> bool:
        """Whether plain arithmetic, or rounding the answer, can move the objective visibly."""
        visible = min(exact.NEGLIGIBLE, self.options.stopping.tol) * point.objective
        return visible < self.precision.effect(point.coef, point.loss) < np.inf

    def as_returned(self, point: LassoPoint, found: Certificate) -> tuple[LassoPoint, Certificate]:
        if self.is_condensed or not self.rounding_shows(point):
            return point, found
        point, tol = self.restated(point), self.options.stopping.tol
        if point.excess > max(MINOR * tol, exact.NEGLIGIBLE) * point.objective:
            point = self._nudged(point)
        was_met = found.gap <= tol
        found = self.check(point, found.dual)
        # With large terms that cancel, the noise that a correlation is allowed is worth much.
        reach = inner(np.abs(point.coef), self.design.norms)
        allowance = ROUNDING * reach * (2 * point.loss) ** 0.5
        doubtful = allowance > max(tol - found.gap, MINOR * tol) * point.objective
        if was_met and (doubtful or found.gap > tol) and (best := certificate.on_support(point)):
            projected, delicate = best
            found = projected if doubtful and delicate else certificate.tightest(found, projected)
        return point, found

    def warm_start(self, solution: Solution) -> LassoPoint:
        return self.point(self.project(solution.coef * self.transform.scale))

    def fold(self, split: Split) -> Fold:
        return self.data.fold(split)

    def explained(self, point: LassoPoint) -> float:
        return 1 - (point.loss + point.excess) / self.null_loss if self.null_loss else np.nan

    def deviance(self, point: LassoPoint) -> tuple[float, float]:
        """At the λ and l2 of the point's own problem. All exact fits have the same deviance."""
        problem = point.problem
        moving = np.flatnonzero((point.coef != 0) & problem.penalty.inside(point.coef))
        freedom = float(len(moving))
        if problem.l2 and len(moving):
            values = gram_eigenvalues(problem.design, moving)
            freedom = float((values / (values + 2 * problem.l2)).sum())
        if self.options.model.intercept:
            freedom += 1
        floor = self.precision.floor_for(point.coef, point.loss) and self.precision.ceiling
        error = max(2 * point.loss, 2 * floor, np.finfo(float).tiny) / self.samples
        return self.samples * np.log(error), freedom

    def candidates(self) -> int:
        return self.design.p

    def unpenalised(self, point: LassoPoint) -> Self:
        problem = copy.copy(self)
        factors = np.where((point.coef != 0) | (self.terms.factors == 0), 0, np.inf)
        problem.condensed = None
        problem.ridge_path = False
        problem._set_terms(replace(self.terms, factors=factors, l2=0.0, l2_per_lambda=0.0))
        return problem

    def details(self, solution: Solution) -> Details:
        if solution.dual is not None and not self.is_condensed:
            coef, dual = solution.coef * self.transform.scale, self._unweighted(solution.dual)
            restore = partial(self.restore, solution)
            advice.warn_if_rounding_costs(self, coef, dual, restore, self.options)
            advice.warn_if_dependent(self, coef, dual, self.options)
        numbers = {"l2": self.l2, "alpha": (self.lam + 2 * self.l2) / self.samples}
        deviation = self.precision.design.spread.deviation
        return Details(numbers, self.data.stored_arrays() | {"deviation": deviation})
