"""Any loss with any penalty, as the solvers see it: f(Zβ + β₀ + offset) + h(β)."""

from __future__ import annotations

import copy
from typing import Self

import numpy as np

from l1solve.arrays import Array
from l1solve.design.advice import warn_of_rounding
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
from l1solve.linalg.spectrum import squared_norm
from l1solve.penalties.base import Directions, Penalty
from l1solve.runtime import progress

from . import certificate
from .dependence import warn_if_dependent
from .freedom import degrees_of_freedom
from .outliers import ADVICE, hidden_share
from .point import Dual, Fit, GeneralPoint
from .separation import refuse_separation
from .smooth import FLOOR, LONG_SUM, Smooth
from .state import Memory, Source
from .units import Units
from .workspace import Workspace

# No ridge term zeroes a coefficient. At this many times the trace of the null fit's Hessian, a
# tenth of a degree of freedom is left.
RIDGE_TOP = 5


class General(Selectable[GeneralPoint]):
    kind = "lasso"
    n_lambdas = 100
    preferred_solver = "newton"

    def __init__(self, source: Source, smooth: Smooth, penalty: Penalty, is_fold: bool) -> None:
        self.source = source
        self.smooth = smooth
        self.penalty = penalty
        self.is_fold = is_fold
        self.design = design = smooth.design
        self.loss = smooth.loss
        self.memory = Memory(Workspace(smooth))
        columns = () if smooth.width == 1 else (smooth.width,)
        self.shape = (design.p, *columns)
        self.dual_shape = (design.n, *columns)
        self.samples = smooth.weight
        self.streamed = design.streamed
        self.floor = smooth.floor
        self.units = Units(smooth, source.X, source.origin)
        self.bounded_curvature = smooth.loss.quadratic
        strength = source.options.strength
        self.is_ridge = strength.l1_ratio == 0 and strength.alpha is None
        wide, tall = (1e-5, 1e-7) if self.is_ridge else (1e-2, 1e-4)
        self.min_ratio = wide if design.n <= design.p else tall

    @property
    def l2(self) -> float:
        return self.penalty.l2

    def with_penalty(self, penalty: Penalty) -> Self:
        # `copy.copy` takes several times as long, which a small path notices.
        problem = object.__new__(type(self))
        problem.__dict__ = self.__dict__ | {"penalty": penalty, "lam": penalty.lam}
        return problem

    def at(self, lam: float) -> Self:
        """On a ridge path the strength is l2, and λ stays 0."""
        penalty = self.penalty.at(0.0, l2=lam) if self.is_ridge else self.penalty.at(lam)
        return self.with_penalty(penalty)

    def lambda_max(self, solve: Solve) -> tuple[float, GeneralPoint | None]:
        if self.is_ridge:
            return self._ridge_top(), None
        terms, lam = self.penalty.terms, 0.0
        # With --l1-ratio the ridge term moves with λ, so this is a fixed point.
        for _ in range(50):
            held = self.with_penalty(self.penalty.at(np.inf, terms.l2 + terms.l2_per_lambda * lam))
            lower, upper = held.penalty.rows[2:]
            settled = not ((lower < upper) & (self.smooth.norms.ravel() > 0)).any()
            point = held.start() if settled else solve(held)[0]
            with self.smooth.blas_threads():
                point.fit.prepare()
            if self.loss.quadratic and point.objective <= self.floor:
                # The unpenalised columns fit y, and what is left to correlate with is round-off.
                return 0.0, point
            size = max(self.smooth.size_of(point.fit.dual.values), np.sqrt(self.floor / FLOOR))
            noise = ROUNDING * size * self.smooth.norms
            previous, lam = lam, held.penalty.lambda_max(point.coef, point.correlation, noise)
            if not (terms.l2_per_lambda and point.coef.any()) or abs(lam - previous) <= 1e-12 * lam:
                break
        return lam, point

    def _ridge_top(self) -> float:
        smooth = self.smooth
        curvature = float(smooth.null().diagonal.sum()) / smooth.weight
        squares = float(self.design.squares @ self.penalty.unit[1, :: smooth.width])
        # Several responses are separate problems, whose curvatures do not add up.
        return RIDGE_TOP * squares * (1.0 if self.loss.quadratic else curvature)

    def start(self) -> GeneralPoint:
        return self.point(self.penalty.project(np.zeros(self.penalty.shape)))

    def point(self, coef: Array, fitted: Array | None = None) -> GeneralPoint:
        """With the best intercept. `fitted` is Z coef, where that is known."""
        coef = np.ascontiguousarray(coef).reshape(self.penalty.shape)
        fitted = self.smooth.times(coef) if fitted is None else fitted
        return GeneralPoint(self.penalty, coef, Fit.of(self.smooth, fitted))

    def adopt(self, point: GeneralPoint) -> GeneralPoint:
        adopted = GeneralPoint(self.penalty, point.coef, point.fit)
        last = point.landmark
        adopted.past = (last, *point.past[:2])
        adopted.outdated = 1.001 * (self.lam or self.l2) < last.strength < np.inf
        return adopted

    def warm_start(self, solution: Solution) -> GeneralPoint:
        point = self.point(self.penalty.project(self.units.scaled(solution.coef)))
        return point if np.isfinite(point.objective) else self.start()

    def prox(self, values: Array, step: float) -> Array:
        return self.penalty.prox(values, step)

    def project(self, values: Array) -> Array:
        return self.penalty.project(values)

    def subgradient(self, point: GeneralPoint) -> Array:
        return point.gradient + self.penalty.subgradient(point.coef)

    @property
    def lipschitz(self) -> float | None:
        if (bound := self.loss.curvature_bound) is None:
            return None
        if self.memory.lipschitz is None:
            self.memory.lipschitz = bound * self._squared_norm(self.loss.weights)
        return self.memory.lipschitz

    def bold_step(self, point: GeneralPoint) -> float:
        """For a line search to start from. Without a bound on the curvature, it suits the point."""
        if (bound := self.loss.curvature_bound) is None:
            return 1 / self._squared_norm(point.fit.expansion.diagonal[:, 0])
        return 1 / (bound * self.design.squares.max() or 1)

    def _squared_norm(self, weights: Array) -> float:
        design = self.design
        return squared_norm(design.times, lambda v: design.correlate(weights * v), design.p) or 1.0

    @property
    def free(self) -> Directions:
        key = (self.lam == 0, self.lam == np.inf, self.l2 == 0)
        if key not in self.memory.free:
            free = self.penalty.free()
            if free.basis is None:
                free = Directions(free.entries[self.smooth.norms.ravel()[free.entries] > 0])
            self.memory.free[key] = free
            self.smooth.careful |= len(free.entries) > 0 and self.design.n > LONG_SUM
        return self.memory.free[key]

    def certify(self, point: GeneralPoint, effort: Effort = Effort.ROUTINE) -> Certificate:
        if point.outdated and effort == Effort.ROUTINE:
            return certificate.unproven(point)
        free = self.free
        if len(free.entries):
            self._require_minimum()
        return self._doubted(point, certificate.certify(point, free, effort))

    def _doubted(self, point: GeneralPoint, found: Certificate) -> Certificate:
        """A fold's gaps are not reported."""
        if self.is_fold or found.gap >= 1:
            return found
        doubt = hidden_share(point, self.source.design_for)
        return Certificate(min(found.gap + doubt, 1.0), found.dual)

    def _require_minimum(self) -> None:
        """A fold goes on without one: its gap is still true, and only its predictions are used."""
        known = np.array_equal(self.memory.attained, self.free.entries)
        if known or self.loss.quadratic or self.is_fold or progress.current().stop_status():
            return
        refuse_separation(self.smooth, self.penalty, self.free, self.source.options)
        self.memory.attained = self.free.entries

    def check(self, point: GeneralPoint, dual: Array) -> Certificate:
        return self._doubted(point, certificate.scaled(point, Dual.near(point.fit, dual)))

    def infeasibility(self, dual: Array) -> float:
        self.smooth.careful = True
        return certificate.infeasibility(self.smooth, self.penalty, dual, self.memory.restored)

    def coefficients(self, point: GeneralPoint) -> Array:
        return self.units.coefficients(point, self.free).reshape(self.shape)

    def export(self, point: GeneralPoint, dual: Array | None) -> Solution:
        coef = self.units.coefficients(point, self.free)
        if dual is not None:
            dual = np.ascontiguousarray(dual).reshape(self.dual_shape)
        return Solution(coef.reshape(self.shape), self.units.intercept(point, coef), dual)

    def restore(self, solution: Solution) -> GeneralPoint:
        point = self.units.restored(solution, self.penalty)
        self.memory.restored = point.coef
        return point

    def rounding_matters(self, coef: Array, fit: Fit, dual_size: float, objective: float) -> bool:
        """A fold's objectives are not reported."""
        return not self.is_fold and self.units.rounding_matters(coef, fit, dual_size, objective)

    def as_returned(
        self, point: GeneralPoint, certificate: Certificate
    ) -> tuple[GeneralPoint, Certificate]:
        size = point.fit.dual.size
        tol = self.source.options.stopping.tol
        if certificate.gap > tol and not (self.is_fold or progress.current().stop_status()):
            self.memory.drowned |= hidden_share(point, self.source.design_for) > tol
        self.memory.rounded = False
        if not self.rounding_matters(point.coef, point.fit, size, point.objective):
            return point, certificate
        returned = self.restore(self.export(point, None))
        # The solver's point goes on along a path, with the objective of its rounded numbers.
        stated = copy.copy(point)
        stated.total = returned.objective
        checked = self.check(returned, certificate.dual)
        loss = returned.objective - point.objective
        spoilt = certificate.gap <= tol or not loss <= tol * self.gap_unit(point.objective)
        self.memory.rounded = spoilt and checked.gap > tol
        # The exact check knows nothing of the doubt about nearly dependent columns.
        return stated, Certificate(max(checked.gap, certificate.gap), checked.dual)

    def fold(self, split: Split) -> Fold:
        return self.source.fold(split)

    def explained(self, point: GeneralPoint) -> float:
        return self.smooth.explained(point.loss)

    def deviance(self, point: GeneralPoint) -> tuple[float, float]:
        return self.loss.deviance(max(point.loss, self.floor)), degrees_of_freedom(point)

    def candidates(self) -> int:
        return self.smooth.norms.size

    def unpenalised(self, point: GeneralPoint) -> Self:
        problem = self.with_penalty(self.penalty.unpenalised(point.coef))
        problem.memory = Memory(Workspace(self.smooth))
        return problem

    def details(self, solution: Solution) -> Details:
        coef, spread = solution.coef.reshape(self.penalty.shape), self.design.spread
        if self.memory.rounded:
            origin = float(np.abs(self.source.origin).max())
            warn_of_rounding(spread, np.abs(coef).max(axis=1), origin, self.source.options)
        if self.memory.drowned:
            progress.current().warn(ADVICE)
        warn_if_dependent(self.design, self.penalty.terms, self.free, coef, self.source.options)
        own = self.penalty.details(coef)
        numbers = {"l2": self.l2, "alpha": (self.lam + 2 * self.l2) / self.samples}
        arrays = {"deviation": spread.deviation, **self.source.stored_arrays()}
        return Details(numbers | own.numbers, arrays | own.arrays)
