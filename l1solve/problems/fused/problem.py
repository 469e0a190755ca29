"""The fused lasso: ½ Σ wᵢ(yᵢ − xᵢ)² + λ‖x‖₁ + fusion·‖Dx‖₁, with a dual |u| ≤ fusion.

Points are in the input's units, so what is certified is what is returned.
"""

from __future__ import annotations

import copy
from typing import Self

import numpy as np

from l1solve.arrays import EPS, Array, inner
from l1solve.interfaces import (
    Certificate,
    Details,
    Effort,
    Point,
    Problem,
    Solution,
    Solve,
    relative,
)
from l1solve.kernels import regions
from l1solve.problems.fused.certificate import Gap, Sums
from l1solve.problems.fused.differences import Chain, Differences, Graph, Trend
from l1solve.problems.fused.signal import Signal
from l1solve.runtime import progress
from l1solve.runtime.lazy import lazy

# No single ρ of ADMM suits weights that are further apart than this factor.
WIDEST_WEIGHTS = 1e6
# Past this many edges, the interior-point method's factors are too large to try unasked.
MOST_FACTORED_EDGES = 300_000
# Dinkelbach's iteration for λ_max converges superlinearly, and ends at this relative step.
LAMBDA_MAX_PRECISION = 1e-12
# A knot's dual value is at its bound, and its jump stands out from a solver's remainders.
KNOT_DUAL = 0.999
KNOT_SHARE = 1e-6

# An offset of this many ranges is named as the cause of a gap above the default tolerance.
FAR_OUT = 100
NOTICEABLE = 1e-6


def _is_far_out(y: Array) -> bool:
    return bool(abs(y[0]) > FAR_OUT * np.ptp(y))


class FusedPoint(Point):
    """The multiplier must be within ±fusion."""

    def __init__(self, problem: Fused, coef: Array, multiplier: Array | None = None) -> None:
        self.problem = problem
        self.coef = coef
        self.multiplier: Array = np.zeros(problem.D.edges) if multiplier is None else multiplier

    @lazy
    def sums(self) -> Sums:
        return self.problem.gap.sums(self.coef, self.multiplier)

    @property
    def objective(self) -> float:
        return self.sums.objective


class Fused(Problem[FusedPoint]):
    kind = "fused"

    def __init__(self, signal: Signal, D: Differences, fusion: float, known: Details) -> None:
        self.signal = signal
        self.y = signal.y
        self.w = signal.w
        self.D = D
        self.fusion = fusion
        self.known = known
        self.shape = signal.shape
        self.dual_shape = (D.edges,)
        self.gap = Gap(signal, D, fusion, 0.0)
        if not isinstance(D, Graph):
            self.preferred_solver = "interior-point"
        elif D.edges <= MOST_FACTORED_EDGES:
            self.fallback_solvers = ("interior-point",)
            if not isinstance(D, Chain) and self._has_wide_weights():
                self.preferred_solver = "interior-point"

    def _has_wide_weights(self) -> bool:
        weights = self.signal.weights
        return weights is not None and weights.max() > WIDEST_WEIGHTS * weights[weights > 0].min()

    def at(self, lam: float) -> Self:
        problem = copy.copy(self)
        problem.lam = lam
        problem.gap = Gap(self.signal, self.D, self.fusion, lam)
        return problem

    def lambda_max(self, solve: Solve) -> tuple[float, FusedPoint]:
        """Dinkelbach's iteration on the most that any x saves for each unit of ‖x‖₁."""
        lam = 0.0
        for _ in range(100):
            point, dual = solve(self.at(lam))
            rise = inner(self.w * point.coef, point.coef) / float(np.abs(point.coef).sum() or 1)
            if rise <= LAMBDA_MAX_PRECISION * lam:
                break
            lam += rise
        return lam * (1 + LAMBDA_MAX_PRECISION), FusedPoint(self, np.zeros(self.D.size), dual)

    def start(self) -> FusedPoint:
        return FusedPoint(self, self.y)

    def point(self, coef: Array) -> FusedPoint:
        return FusedPoint(self, coef)

    def certify(self, point: FusedPoint, effort: Effort = Effort.ROUTINE) -> Certificate:
        if point.sums.slack == np.inf and len(self.signal.unweighted):
            return self.check(point, self.gap.projected(point.multiplier))
        return self._certificate(point.coef, point.multiplier, point.sums)

    def check(self, point: FusedPoint, dual: Array) -> Certificate:
        dual = dual.clip(-self.fusion, self.fusion)
        return self._certificate(point.coef, dual, self.gap.sums(point.coef, dual))

    def _certificate(self, x: Array, u: Array, sums: Sums) -> Certificate:
        if not sums.slack <= sums.objective:
            # A bound below zero is worse than that of u = 0.
            u = np.zeros(len(u))
            sums = self.gap.sums(x, u) if np.isfinite(sums.objective) else sums
        return Certificate(relative(abs(sums.slack), sums.objective, self.gap.floor(x, sums)), u)

    def gap_unit(self, objective: float) -> float:
        return max(objective, self.gap.exact_floor(self.y))

    def infeasibility(self, dual: Array) -> float:
        return max(float(np.abs(dual).max(initial=0)) - self.fusion, 0) / (self.fusion or 1)

    def largest_flow(self) -> float:
        """More than any edge of a graph needs to carry.

        A larger fusion changes nothing, and would only swamp the data's digits in a solver.
        """
        low, high = self.signal.extremes
        return 2 * (float(self.w.sum()) * (high - low) + self.D.size * self.lam)

    def levelled(self, x: Array, u: Array, tied: Array) -> FusedPoint:
        """The best point that is constant on each region of `tied` edges, given u at its border.

        Regions whose levels contradict the sign of u between them are pooled.
        """
        D = self.D
        assert isinstance(D, Graph)
        flow = u * D.strengths
        x = regions.level(self.y, self.w, self.lam, x, D.adjoint(u), D.pairs, tied, flow)
        return FusedPoint(self, x, u)

    def coefficients(self, point: FusedPoint) -> Array:
        return self.signal.placed(point.coef)

    def export(self, point: FusedPoint, dual: Array | None) -> Solution:
        return Solution(self.coefficients(point), dual=dual)

    def restore(self, solution: Solution) -> FusedPoint:
        return FusedPoint(self, self.signal.taken(solution.coef), solution.dual)

    def warm_start(self, solution: Solution) -> FusedPoint:
        point = self.restore(solution)
        point.coef = np.where(np.isnan(point.coef), self.y, point.coef)
        point.multiplier = point.multiplier.clip(-self.fusion, self.fusion)
        return point

    def knots(self, point: FusedPoint) -> Array:
        """The rows of D at which the fit bends."""
        bends = self.D.apply(point.coef)
        sizes = np.abs(bends)
        bound = point.multiplier * np.sign(bends) >= KNOT_DUAL * self.fusion
        return bound & (sizes > KNOT_SHARE * sizes.max(initial=0))

    def details(self, solution: Solution) -> Details:
        point = self.restore(solution)
        numbers = {"fusion": self.fusion, **self.known.numbers}
        if isinstance(self.D, Graph):
            numbers["segments"] = self.D.segments(point.coef) - self._unknown_groups()
        elif isinstance(self.D, Trend):
            numbers["knots"] = int(np.count_nonzero(self.knots(point)))
        self._warn_of_offset(point)
        return Details(numbers, dict(self.known.arrays))

    def _warn_of_offset(self, point: FusedPoint) -> None:
        # The first values clear most signals, without a pass over all of them.
        if self.lam or not (self.D.ignores_offset and _is_far_out(self.y[:1000])):
            return
        noise = EPS * abs(self.signal.offset)
        rounding = noise * (self.fusion * abs(self.D.matrix()).sum() + noise * self.w.sum())
        gap = self.certify(point).gap
        if _is_far_out(self.y) and NOTICEABLE < gap < rounding / (point.objective or 1):
            progress.current().warn(
                "y lies far from zero for its range, so rounding the answer limits the gap. "
                f"Centre y: subtract {self.signal.offset:.6g}."
            )

    def _unknown_groups(self) -> int:
        unknown = self.signal.unknown
        return 0 if unknown is None else len(np.unique(self.D.groups()[unknown]))
