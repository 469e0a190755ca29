"""The fused lasso: ½ Σ wᵢ(yᵢ − xᵢ)² + λ‖x‖₁ + fusion·‖Dx‖₁, with a dual |u| ≤ fusion."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from l1solve.arrays import EPS, Array, inner
from l1solve.interfaces import (
    ROUNDING,
    Certificate,
    Details,
    Effort,
    Point,
    Problem,
    Solution,
    Solve,
    relative,
)
from l1solve.kernels import chain, regions
from l1solve.problems.fused.differences import Chain, Differences
from l1solve.runtime import threads
from l1solve.runtime.lazy import lazy


@dataclass
class Signal:
    """The points that take part, in the order that D takes them. Unit weights are None."""

    y: Array
    weights: Array | None
    shape: tuple[int, ...]
    # Their places in the input, unless that is all of it in order.
    places: Array | None
    # ½ Σ wy²
    energy: float


class Sums(NamedTuple):
    objective: float
    slack: float
    jumps: float


class FusedPoint(Point):
    """The multiplier must be within ±fusion."""

    def __init__(self, problem: Fused, coef: Array, multiplier: Array | None = None) -> None:
        self.problem, self.coef = problem, coef
        self.multiplier: Array = np.zeros(problem.D.edges) if multiplier is None else multiplier

    @lazy
    def sums(self) -> Sums:
        return self.problem.sums(self.coef, self.multiplier)

    @property
    def objective(self) -> float:
        return self.sums.objective


class Fused(Problem[FusedPoint]):
    kind = "fused"
    # The round-off in the fusion term, where Dx cannot be exactly zero.
    noise = 0.0

    def __init__(self, signal: Signal, D: Differences, fusion: float, details: Details) -> None:
        self.signal, self.y, self.D, self.fusion, self.known = signal, signal.y, D, fusion, details
        self.shape, self.dual_shape = signal.shape, (D.edges,)
        self.w = np.broadcast_to(1.0, D.size) if signal.weights is None else signal.weights
        self.unweighted = np.flatnonzero([] if signal.weights is None else signal.weights == 0)
        self.floor = 1e-22 * signal.energy
        if not D.is_graph:
            self.preferred_solver = "interior-point"
            self.noise = 4 * EPS * fusion * float((abs(D.matrix()) @ np.abs(self.y)).sum())
        elif not isinstance(D, Chain) and self.w.max() > 1e6 * self.w[self.w > 0].min():
            # No single ρ suits weights that are orders of magnitude apart.
            self.preferred_solver = "interior-point"

    def at(self, lam: float) -> Self:
        problem = copy.copy(self)
        problem.lam = lam
        return problem

    def lambda_max(self, solve: Solve) -> tuple[float, FusedPoint]:
        """Dinkelbach's iteration on the most that any x saves for each unit of ‖x‖₁."""
        lam = 0.0
        for _ in range(100):
            point, dual = solve(self.at(lam))
            rise = float((self.w * point.coef**2).sum() / (np.abs(point.coef).sum() or 1))
            if rise <= 1e-12 * lam:
                break
            lam += rise
        return lam * (1 + 1e-12), FusedPoint(self, np.zeros(self.D.size), dual)

    def start(self) -> FusedPoint:
        return FusedPoint(self, self.y)

    def point(self, coef: Array) -> FusedPoint:
        return FusedPoint(self, coef)

    def sums(self, x: Array, u: Array) -> Sums:
        plain = self.signal.weights is None and isinstance(self.D, Chain) and len(self.D.cuts) == 2
        if plain and len(x) > 2:
            return self._chain_sums(x, u)
        value, slack = self._point_terms(slice(None), x, self.D.adjoint(u))
        return self._with_edges(value, slack, self.D.apply(x), u)

    def _chain_sums(self, x: Array, u: Array) -> Sums:
        """One compiled pass over the inner points, and the two ends by the general formula."""

        def middle(part: slice) -> tuple[float, float, float]:
            wider = slice(part.start, part.stop + 2)
            return chain.inner_sums(self.y[wider], x[wider], u[wider], self.fusion, self.lam)

        ends = np.array([0, len(x) - 1])
        value, slack = self._point_terms(ends, x[ends], np.array([-u[0], u[-1]]))
        outer = self._with_edges(value, slack, x[-1:] - x[-2], u[-1:])
        parts = threads.parallel(middle, threads.slices(len(x) - 2, 3 * len(x)))
        return Sums(*np.sum([outer, *parts], axis=0).tolist())

    def _with_edges(self, value: float, slack: float, rises: Array, u: Array) -> Sums:
        charge = self.fusion * np.abs(rises)
        jumps = float(np.count_nonzero(rises))
        return Sums(value + float(charge.sum()), slack + float((charge - u * rises).sum()), jumps)

    def _point_terms(self, which: Any, x: Array, push: Array) -> tuple[float, float]:
        """The points' share of the objective and of primal − dual, given push = Dᵀu."""
        y, w, lam = self.y[which], self.w[which], self.lam
        miss = x - y
        pull = w * miss
        value, slack = inner(pull, miss) / 2, 0.0
        pull += push
        if lam:
            shrink, charge = (w * y - push).clip(-lam, lam), lam * np.abs(x)
            value, slack = value + float(charge.sum()), float((charge - shrink * x).sum())
            pull += shrink
        if len(self.unweighted):
            slack += self._unweighted_slack(x[self.unweighted], pull[self.unweighted])
            w = np.where(w > 0, w, np.inf)
        return value, slack + inner(pull, pull / w) / 2

    def _unweighted_slack(self, x: Array, excess: Array) -> float:
        """A point without weight needs |Dᵀu| ≤ λ, or else a known range for its optimal value."""
        if self.D.is_graph:
            seen = np.append(self.y[self.w > 0], [0] * (self.lam > 0))
            return float(
                np.maximum(excess * (x - seen.min()), excess * (x - seen.max())).clip(0).sum()
            )
        noise = ROUNDING * self.fusion * abs(self._unweighted_columns).sum(axis=0)
        return 0.0 if (np.abs(excess) <= noise).all() else np.inf

    @lazy
    def _unweighted_columns(self) -> Any:
        return self.D.matrix().tocsc()[:, self.unweighted]

    @lazy
    def _projector(self) -> Any:
        from l1solve.linalg.normal import normal_solver
        from l1solve.linalg.products import column_norms

        columns = self._unweighted_columns
        return normal_solver(columns, np.ones(self.D.edges), column_norms(columns) == 0, 1e-14)

    def certify(self, point: FusedPoint, effort: Effort = Effort.ROUTINE) -> Certificate:
        u, sums = point.multiplier, point.sums
        if sums.slack == np.inf and len(self.unweighted):
            for _ in range(3):
                push = self._unweighted_columns.T @ u
                u = u - self._unweighted_columns @ self._projector(
                    push - push.clip(-self.lam, self.lam)
                )
            u = u * min(1, self.fusion / (np.abs(u).max() or 1))
            sums = self.sums(point.coef, u)
        return self._certificate(point.coef, sums, u)

    def _certificate(self, x: Array, sums: Sums, u: Array) -> Certificate:
        dual = u if sums.slack <= sums.objective else np.zeros(len(u))
        floor = self.floor
        # Only if x fits y, and Dx is mere round-off, is the whole objective round-off.
        if sums.objective <= self.noise and self.w @ (x - self.y) ** 2 <= 1e-6 * self.noise:
            floor += 1e6 * self.noise
        return Certificate(relative(abs(sums.slack), sums.objective, floor), dual)

    def gap_unit(self, objective: float) -> float:
        return max(objective, self.floor, 1e6 * self.noise)

    def check(self, point: FusedPoint, dual: Array) -> Certificate:
        dual = dual.clip(-self.fusion, self.fusion)
        return self._certificate(point.coef, self.sums(point.coef, dual), dual)

    def infeasibility(self, dual: Array) -> float:
        return max(float(np.abs(dual).max(initial=0)) - self.fusion, 0) / (self.fusion or 1)

    def penalised_rows(self) -> tuple[Any, Array]:
        """K and r such that both penalties together are r·|Kx|: D, over I if λ > 0."""
        import scipy.sparse as sp

        copies = [sp.eye_array(self.D.size)] if self.lam else []
        radius = np.repeat([self.fusion, self.lam], [self.D.edges, self.D.size * len(copies)])
        return sp.vstack([self.D.matrix(), *copies], format="csr"), radius

    def tidied(self, x: Array, u: Array, vanishing: Array) -> FusedPoint:
        """A near solution, with exact ties and zeros where those rows of K are `vanishing`."""
        if self.D.is_graph:
            return self.levelled(x, u, vanishing[: self.D.edges])
        return FusedPoint(self, np.where(vanishing[self.D.edges :], 0, x) if self.lam else x, u)

    def levelled(self, x: Array, u: Array, tied: Array) -> FusedPoint:
        """The best point that is constant on each region of `tied` edges, given u at its border."""
        labels, count = regions.label(len(x), self.D.pairs, tied)
        sizes = np.bincount(labels, minlength=count)
        weight = sizes if self.signal.weights is None else np.bincount(labels, self.w, count)
        # About one of the region's own values, so that a large offset costs no accuracy.
        origin = np.empty(count)
        origin[labels] = x
        pull = np.bincount(labels, self.w * (self.y - origin[labels]) - self.D.adjoint(u), count)
        weight = np.where(weight > 0, weight, np.inf)
        level, shrink = origin + pull / weight, self.lam * sizes / weight
        return FusedPoint(self, (level - level.clip(-shrink, shrink))[labels], u)

    def coefficients(self, point: FusedPoint) -> Array:
        if self.signal.places is None:
            return (point.coef.copy() if point.coef is self.y else point.coef).reshape(self.shape)
        coef = np.full(self.shape, np.nan)
        coef[self.signal.places] = point.coef
        return coef

    def export(self, point: FusedPoint, dual: Array | None) -> Solution:
        solution = Solution(self.coefficients(point), dual=dual)
        if isinstance(self.D, Chain):
            self.known.numbers["segments"] = int(point.sums.jumps) + len(self.D.cuts) - 1
        elif self.D.is_graph:
            tied = self.D.apply(point.coef) == 0
            self.known.numbers["segments"] = regions.label(self.D.size, self.D.pairs, tied)[1]
        return solution

    def restore(self, solution: Solution) -> FusedPoint:
        places = self.signal.places
        coef = solution.coef.ravel() if places is None else solution.coef[places]
        return FusedPoint(self, coef, solution.dual)

    def warm_start(self, solution: Solution) -> FusedPoint:
        point = self.restore(solution)
        point.coef = np.where(np.isnan(point.coef), self.y, point.coef)
        point.multiplier = point.multiplier.clip(-self.fusion, self.fusion)
        return point

    def details(self, solution: Solution) -> Details:
        return Details({"fusion": self.fusion, **self.known.numbers}, dict(self.known.arrays))
