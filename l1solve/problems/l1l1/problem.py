"""L1-L1 regression: its objective, λ_max and certificate."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from l1solve.arrays import Array, inner
from l1solve.design.span import MOST_COLUMNS, design_solver
from l1solve.interfaces import (
    MARGIN,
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
    relative,
)
from l1solve.problems.l1l1.lad import Lad
from l1solve.runtime.lazy import lazy

if TYPE_CHECKING:
    from l1solve.problems.l1l1.build import L1L1Data, Prepared

# Below this fraction of the objective at zero, the residuals' round-off matters to the gap.
FLOOR = 1e-8


class L1L1Point(Point):
    """`x` covers the problem's active columns, the intercept's among them."""

    def __init__(
        self, problem: L1L1, x: Array, multiplier: Array | None = None, finished: bool = True
    ) -> None:
        self.problem, self.x, self.multiplier, self.finished = problem, x, multiplier, finished
        self.full = np.zeros(len(problem.factors))
        self.full[problem.active] = x
        self.coef = self.full[: problem.shape[0]]

    @lazy
    def residual(self) -> Array:
        lad = self.problem.lad
        return lad.b - lad.A @ self.x if self.x.any() else lad.b

    @lazy
    def _objective(self) -> float:
        return self.problem.lad.objective(self.x, self.residual)

    @property
    def objective(self) -> float:
        return self._objective


class L1L1(Selectable[L1L1Point]):
    kind = "l1l1"
    n_lambdas = 30

    def __init__(self, data: L1L1Data, prepared: Prepared) -> None:
        self.data, self.prepared, self.samples = data, prepared, prepared.transform.weight
        n, p = data.A.shape
        self.shape, self.dual_shape = (p,), (n,)
        self.min_ratio = 1e-2 if n <= p else 1e-4
        self._set_factors(prepared.factors)
        self.floor = FLOOR * self.lad.loss(self.lad.b)

    def _set_factors(self, factors: Array) -> None:
        """Columns that are fixed at zero or empty are left out of what the solvers see."""
        whole, tau = self.prepared, self.data.model.quantile
        self.factors, self.cache = factors, dict[str, Any]()
        self.active = np.flatnonzero(np.isfinite(factors) & (whole.norms > 0))
        lad = Lad(whole.A, whole.b, np.zeros(len(factors)), 2 * tau - 2, 2 * tau, whole.norms)
        self.lam, self.lad = (
            0.0,
            lad if len(self.active) == len(factors) else lad.columns(self.active),
        )

    def _with_factors(self, factors: Array) -> Self:
        problem = copy.copy(self)
        problem._set_factors(factors)
        return problem

    def at(self, lam: float) -> Self:
        problem, lad = copy.copy(self), self.lad
        l1 = lam * self.factors[self.active]
        problem.lam, problem.lad = lam, Lad(lad.A, lad.b, l1, lad.low, lad.high, lad.norms)
        return problem

    def lambda_max(self, solve: Solve) -> tuple[float, L1L1Point]:
        held = self._with_factors(np.where(self.factors > 0, np.inf, 0))
        found, dual = solve(held)
        null = L1L1Point(self, found.full[self.active], dual)
        factors, lad = self.factors[self.active], self.lad
        correlation = np.abs(lad.A.T @ dual)
        correlation[correlation <= ROUNDING * np.linalg.norm(dual) * lad.norms] = 0
        bound = float((correlation / np.where(factors > 0, factors, np.inf)).max(initial=0))
        ties = np.count_nonzero(np.abs(null.residual) <= 1e-12 * np.abs(lad.b).mean())
        if ties <= len(held.active) or bound == 0:
            return bound, null
        return self._tied_lambda_max(solve, null, bound), null

    def _tied_lambda_max(self, solve: Solve, null: L1L1Point, bound: float) -> float:
        """With ties the null fit has many dual points, and `bound` came from an arbitrary one.

        λ_max is the best loss saved per unit of penalty, which Dinkelbach's iteration finds.
        """
        # Any λ below λ_max will do as a start, but the smallest are the dearest to solve.
        starts, lam, saves = [1e-8 * bound, 1e-3 * bound, bound / 30], bound / 2, False
        for _ in range(100):
            point, null.multiplier = solve(self.at(lam))
            size = float(self.factors[self.active] @ np.abs(point.x))
            saving = null.objective - self.lad.loss(point.residual)
            if saving - lam * size > 1e-11 * null.objective:
                lam, saves = saving / size * (1 + 1e-9), True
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
        return L1L1Point(self, point.full[self.active], point.multiplier, point.finished)

    def certify(self, point: L1L1Point, effort: Effort = Effort.ROUTINE) -> Certificate:
        lad = self.lad
        dual = lad.slopes(point.residual) if point.multiplier is None else point.multiplier
        if not np.isfinite(dual).all():
            dual = np.zeros(len(dual))
        # Shrinking cannot repair a column whose penalty is zero, or lost in round-off.
        free = np.flatnonzero(lad.l1 <= 1e-9 * lad.norms * np.abs(dual).max())
        if not effort and len(free) >= len(dual):
            free = free[:0]
        best = self._projected(point, dual, free)
        if effort and len(violated := lad.violated(dual, lad.A.T @ dual)) <= MOST_COLUMNS:
            other = self._projected(point, dual, np.union1d(free, violated))
            best = min(best, other, key=lambda found: found.gap)
        return best

    def _projected(self, point: L1L1Point, dual: Array, which: Array) -> Certificate:
        """Moves `dual` within the span of `which` until their correlations are within l1."""
        lad = self.lad
        correlation = lad.A.T @ dual
        for _ in range(3):
            if not len(which) or not np.isin(lad.violated(dual, correlation, MARGIN), which).any():
                break
            if not np.array_equal(self.cache.get("span", (None,))[0], which):
                solver = design_solver(self.prepared.design, self.active[which])
                self.cache["span"] = which, solver
            move = np.zeros(len(lad.l1))
            move[which] = self.cache["span"][1](
                (correlation - correlation.clip(-lad.l1, lad.l1))[which]
            )
            dual = dual - lad.A @ move
            correlation = lad.A.T @ dual
        return self._scaled(point, dual, correlation)

    def _scaled(self, point: L1L1Point, dual: Array, correlation: Array) -> Certificate:
        lad = self.lad
        scale = lad.feasible_scale(dual, correlation)
        # bᵀθ, in a form that does not cancel when the fit is close.
        value = inner(dual, point.residual) + (correlation.clip(-lad.l1, lad.l1) * point.x).sum()
        scale *= value > 0
        slack = abs(point.objective - scale * value)
        return Certificate(relative(slack, point.objective, self.floor), scale * dual)

    def check(self, point: L1L1Point, dual: Array) -> Certificate:
        return self._scaled(point, dual, self.lad.A.T @ dual)

    def infeasibility(self, dual: Array) -> float:
        return 1 - self.lad.feasible_scale(dual, self.lad.A.T @ dual)

    def coefficients(self, point: L1L1Point) -> Array:
        return point.coef / self.prepared.transform.scale + 0.0

    def export(self, point: L1L1Point, dual: Array | None) -> Solution:
        transform, coef = self.prepared.transform, self.coefficients(point)
        intercept = transform.offset + point.full[len(coef) :].sum() - (transform.mean * coef).sum()
        solution = Solution(coef, float(intercept))
        if dual is not None:
            solution.dual = np.zeros(self.dual_shape)
            solution.dual[self.prepared.rows] = self.prepared.weights * dual
        return solution

    def restore(self, solution: Solution) -> L1L1Point:
        point = self.warm_start(solution)
        fixed = np.isinf(self.factors[: self.shape[0]])
        if solution.coef[fixed].any() or (solution.intercept and not self.data.model.intercept):
            point.__dict__["_objective"] = np.inf
        return point

    def warm_start(self, solution: Solution) -> L1L1Point:
        transform, whole = self.prepared.transform, self.prepared
        full = solution.coef * transform.scale
        if self.data.model.intercept:
            level = solution.intercept - transform.offset + (transform.mean * solution.coef).sum()
            full = np.append(full, level)
        dual = None if solution.dual is None else solution.dual[whole.rows] / whole.weights
        return L1L1Point(self, full[self.active], dual)

    def fold(self, split: Split) -> Fold:
        return self.data.fold(split)

    def deviance(self, point: L1L1Point) -> tuple[float, float]:
        """Under (asymmetric) Laplace errors of unknown scale."""
        loss = max(self.lad.loss(point.residual), self.floor, 1e-300)
        freedom = np.count_nonzero(point.coef) + self.data.model.intercept
        return 2 * self.samples * np.log(loss / self.samples), float(freedom)

    def candidates(self) -> int:
        return self.shape[0]

    def unpenalised(self, point: L1L1Point) -> Self:
        return self._with_factors(np.where((point.full != 0) | (self.factors == 0), 0, np.inf))

    def details(self, solution: Solution) -> Details:
        # scikit-learn's QuantileRegressor averages a loss that is half of ours.
        return Details({"alpha": self.lam / (2 * self.samples)}, self.data.stored_arrays())
