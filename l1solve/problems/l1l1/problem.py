"""L1-L1 regression: its λ_max, its certificate, and the way back to the input's units."""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import Self

import numpy as np

from l1solve.arrays import Array, inner
from l1solve.design import advice, exact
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
from l1solve.problems.l1l1 import certificate, scores, units
from l1solve.problems.l1l1.data import Prepared, prepare
from l1solve.problems.l1l1.lad import Lad
from l1solve.problems.l1l1.point import L1L1Point
from l1solve.problems.l1l1.span import Projector, dependent_columns, free_columns

# A gap is put down to rounding up to this multiple of the rough bound on what that can cost.
SCREEN = 8.0
# Rounding that may cost this many tolerances is named too where the gap is larger still.
HOPELESS = 1e3
# The solvers that take over from the default, up to the rows times columns that they can afford.
FALLBACKS = {"simplex": 20_000_000, "lp": 200_000}
# A residual below this share of a typical response is a tie.
TIE = 1e-12
# A smaller saving, as a share of the null fit's loss, is round-off.
LEAST_SAVING = 1e-11


class L1L1(Selectable[L1L1Point]):
    kind = "l1l1"
    n_lambdas = 30
    # False for the fits behind λ_max and the folds, whose rounding nobody sees.
    is_reported = True

    def __init__(self, prepared: Prepared) -> None:
        self.prepared = prepared
        self.data = prepared.data
        self.samples = prepared.transform.weight
        n, p = self.data.A.shape
        self.shape = (p,)
        self.dual_shape = (n,)
        self.min_ratio = 1e-2 if n <= p else 1e-4
        self.fallback_solvers = tuple(name for name, most in FALLBACKS.items() if n * p <= most)
        self._set_factors(prepared.factors)
        self.floor = certificate.FLOOR * prepared.null_size

    def _set_factors(self, factors: Array) -> None:
        """Columns that are fixed at zero or empty are left out of what the solvers see."""
        whole = self.prepared
        tau = self.data.model.quantile
        self.factors = factors
        self.active = np.flatnonzero(np.isfinite(factors) & (whole.norms > 0))
        self.projector = Projector()
        self.lam = 0.0
        self.lad = Lad(whole.A, whole.b, np.zeros(len(factors)), 2 * tau - 2, 2 * tau, whole.norms)
        if len(self.active) < len(factors):
            self.lad = self.lad.columns(self.active)

    def _with_factors(self, factors: Array) -> Self:
        problem = copy.copy(self)
        problem._set_factors(factors)
        return problem

    def _unreported(self) -> Self:
        problem = copy.copy(self)
        problem.is_reported = False
        return problem

    def with_response(self, b: Array) -> Self:
        """For the solvers only: it has no way back to the input's units."""
        problem = copy.copy(self)
        problem.lad = replace(self.lad, b=b)
        return problem

    def at(self, lam: float) -> Self:
        problem = copy.copy(self)
        problem.lam = lam
        problem.lad = replace(self.lad, l1=lam * self.factors[self.active])
        return problem

    def lambda_max(self, solve: Solve) -> tuple[float, L1L1Point]:
        """max |aⱼᵀθ|/fⱼ, for the dual point θ of the fit with unpenalised columns alone."""
        held = self._with_factors(np.where(self.factors > 0, np.inf, 0))
        found, dual = solve(held._unreported())
        null = L1L1Point(self, found.full[self.active], dual)
        factors = self.factors[self.active]
        correlation = np.abs(self.lad.A.T @ dual)
        correlation[correlation <= ROUNDING * np.linalg.norm(dual) * self.lad.norms] = 0
        bound = float((correlation / np.where(factors > 0, factors, np.inf)).max(initial=0))
        ties = np.count_nonzero(np.abs(null.residual) <= TIE * self.lad.typical)
        if ties <= len(held.active) or bound == 0:
            return bound, null
        return self._tied_lambda_max(solve, null, bound), null

    def _tied_lambda_max(self, solve: Solve, null: L1L1Point, bound: float) -> float:
        """With ties the null fit has many dual points, and `bound` came from an arbitrary one.

        λ_max is the best loss saved per unit of penalty, which Dinkelbach's iteration finds.
        """
        lad = self.lad
        # Any λ below λ_max will do as a start, but the smallest are the dearest to solve.
        starts = [1e-8 * bound, 1e-3 * bound, bound / 30]
        lam = bound / 2
        saves = False
        for _ in range(100):
            point, null.multiplier = solve(self.at(lam)._unreported())
            size = inner(self.factors[self.active], np.abs(point.x))
            saving = lad.saving(null.residual, lad.A @ (point.x - null.x))
            if size and saving - lam * size > LEAST_SAVING * max(null.moderate_objective, saving):
                lam = saving / size * (1 + 1e-9)
                saves = True
            elif saves or not starts:
                break
            else:
                lam = starts.pop()
        return lam if saves else 0.0

    def start(self) -> L1L1Point:
        return L1L1Point(self, np.zeros(len(self.active)))

    def point(self, coef: Array) -> L1L1Point:
        full = np.zeros(len(self.factors))
        full[: len(coef)] = coef
        return L1L1Point(self, full[self.active])

    def adopt(self, point: L1L1Point) -> L1L1Point:
        adopted = L1L1Point(self, point.full[self.active], point.multiplier, point.finished)
        lad = point.problem.lad
        if lad.A is self.lad.A and lad.b is self.lad.b:
            adopted.take_products(point)
        return adopted

    def certify(self, point: L1L1Point, effort: Effort = Effort.ROUTINE) -> Certificate:
        estimate = point.dual, point.correlation
        return certificate.certify(self.lad, point.primal, *estimate, self.projector, effort)

    def check(self, point: L1L1Point, dual: Array) -> Certificate:
        return certificate.scaled(self.lad, point.primal, dual, self.lad.A.T @ dual)

    def infeasibility(self, dual: Array) -> float:
        return 1 - self.lad.feasible_scale(dual, self.lad.A.T @ dual)

    def as_returned(self, point: L1L1Point, found: Certificate) -> tuple[L1L1Point, Certificate]:
        if not (self.is_reported and point.rounding_shows):
            return point, found
        returned = copy.copy(point)
        restored = self.restore(self.export(point, None))
        returned.primal = restored.primal
        returned.loss = restored.loss
        returned.penalty = restored.penalty
        return returned, self.check(restored, found.dual)

    def coefficients(self, point: L1L1Point) -> Array:
        return point.input_coef

    def export(self, point: L1L1Point, dual: Array | None) -> Solution:
        solution = Solution(self.coefficients(point))
        if self.data.model.intercept:
            given = point.full[-1], solution.coef, self.prepared.transform
            if self.is_reported and point.rounding_shows:
                deviation = self.prepared.spread.deviation
                solution = Solution(*units.rounded_together(*given, deviation))
            else:
                solution.intercept = units.intercept_of(*given)
        if dual is not None:
            solution.dual = np.zeros(self.dual_shape)
            solution.dual[self.prepared.rows] = self.prepared.weights * dual
        return solution

    def restore(self, solution: Solution) -> L1L1Point:
        point = self.warm_start(solution)
        point.residual = self.prepared.exact_residual(solution)
        used = np.flatnonzero(solution.coef)
        factors = self.factors[used]
        if np.isinf(factors).any() or (solution.intercept and not self.data.model.intercept):
            point.penalty = np.inf
        else:
            sizes = np.abs(solution.coef * self.prepared.transform.scale)[used]
            point.penalty = self.lam * inner(factors, sizes)
        return point

    def warm_start(self, solution: Solution) -> L1L1Point:
        whole = self.prepared
        full = solution.coef * whole.transform.scale
        if self.data.model.intercept:
            level = units.level_of(float(solution.intercept), solution.coef, whole.transform)
            full = np.append(full, level)
        dual = None if solution.dual is None else solution.dual[whole.rows] / whole.weights
        return L1L1Point(self, full[self.active], dual)

    def fold(self, split: Split) -> Fold:
        training = L1L1(prepare(self.data, np.where(split.train, self.data.weights, 0)))
        held_out = scores.HeldOut(self.data, split.test, self.lad, self.prepared.fences.response)
        return Fold(
            training._unreported(),
            held_out.loss,
            training.samples / self.samples,
            held_out.predict,
            held_out_losses=held_out.losses,
        )

    def explained(self, point: L1L1Point) -> float:
        return scores.explained(self.lad, self.prepared.fences, point.fitted)

    def deviance(self, point: L1L1Point) -> tuple[float, float]:
        freedom = np.count_nonzero(point.coef) + (1 if self.data.model.intercept else 0)
        fences = self.prepared.fences
        return scores.deviance(self.lad, fences, point.residual, self.floor), float(freedom)

    def candidates(self) -> int:
        return self.shape[0]

    def unpenalised(self, point: L1L1Point) -> Self:
        return self._with_factors(np.where((point.full != 0) | (self.factors == 0), 0, np.inf))

    def details(self, solution: Solution) -> Details:
        if solution.dual is not None:
            self._advise(solution, solution.dual[self.prepared.rows] / self.prepared.weights)
        arrays = self.data.stored_arrays() | {"deviation": self.prepared.spread.deviation}
        # scikit-learn's QuantileRegressor averages a loss that is half of ours.
        return Details({"alpha": self.lam / (2 * self.samples)}, arrays)

    def _advise(self, solution: Solution, dual: Array) -> None:
        """Says what rounding cost, and on which premise the gap rests."""
        data = self.data
        fences = self.prepared.fences
        size = abs(inner(dual, fences.clipped(self.lad.b, fences.response)))
        if self.prepared.rounding(solution.coef) > exact.NEGLIGIBLE * size:
            point = self.restore(solution)
            gap = self.check(point, dual).gap
            tol = data.options.stopping.tol
            cost = SCREEN * point.rounding
            if gap > tol and cost >= min(gap, HOPELESS * tol) * point.moderate_objective:
                centre = float(np.median(data.b[self.prepared.rows]))
                spread = self.prepared.spread
                advice.warn_of_rounding(spread, solution.coef, centre, data.options, "b")
        if dual.any():
            columns = self.active[dependent_columns(self.lad, free_columns(self.lad, dual))]
            advice.warn_of_dependence(columns[columns < self.shape[0]], data.options)
