"""An interior-point method for the fused lasso with any operator.

A trend filter's conditioning grows as a power of its length, which costs ADMM thousands of
iterations and this method almost none.
"""

from collections.abc import Iterator

import numpy as np

from l1solve.options import Settings
from l1solve.problems.fused.differences import Graph, Trend
from l1solve.problems.fused.problem import Fused, FusedPoint
from l1solve.problems.fused.solvers.newton import FusedBarrier, SparseBarrier, TrendBarrier
from l1solve.problems.fused.terms import Terms

MOST_ITERATIONS = 200
# Dependent rows, such as a graph's cycles, need a ridge. High differences bear only far less.
RIDGE = 1e-18
FINE_RIDGE = 1e-30
# Unless D is ill conditioned, its dual stays below this many times the data's total pull.
AMPLE = 1e3
# Values below this share of y's are taken for a solver's remainders.
DUST = 1e-10
# Once the barrier's own gap is this share of the objective, more steps only stir round-off.
EXHAUSTED = 1e-17
# Below this share, the rows that vanish are told clearly from a trend's knots.
SHARP = 1e-10


def _steps(barrier: FusedBarrier) -> Iterator[tuple[FusedPoint, float]]:
    """Each iterate, and the barrier's own relative gap there."""
    for _ in range(MOST_ITERATIONS):
        try:
            barrier.advance()
        except RuntimeError:  # round-off has made the system singular
            return
        point = barrier.point()
        if not np.isfinite(point.objective):
            return
        remaining = barrier.complementarity() / (barrier.objective() or 1)
        yield point, remaining
        if not remaining > EXHAUSTED:
            return


def _gap(point: FusedPoint) -> float:
    return point.problem.certify(point).gap


def _with_exact_knots(barrier: TrendBarrier) -> Iterator[FusedPoint]:
    """Holds the end back until the knots are sharp, and then prefers the exact spline."""
    best = None
    for point, remaining in _steps(barrier):
        if remaining > SHARP:
            point.finished = False
        else:
            yield (spline := barrier.spline(point))
            best = min(filter(None, [best, spline]), key=_gap)
        yield point
        best = min(filter(None, [best, point]), key=_gap)
    if best is not None:
        yield FusedPoint(best.problem, best.coef, best.multiplier)


def _attempts(problem: Fused) -> Iterator[FusedBarrier]:
    """A fusion far beyond what flattens the signal lets the dual of dependent rows drift."""
    if isinstance(problem.D, Graph):
        yield SparseBarrier(Terms(problem), RIDGE)
        return
    pull = float((problem.w * np.abs(problem.y)).sum()) + problem.D.size * problem.lam
    ample = AMPLE * pull / float(np.abs(problem.D.matrix().data).max(initial=0) or 1)
    if problem.fusion > ample > 0:
        yield SparseBarrier(Terms(problem, ample), RIDGE)
    yield SparseBarrier(Terms(problem), FINE_RIDGE)
    yield SparseBarrier(Terms(problem), RIDGE)


def _dusted(point: FusedPoint) -> FusedPoint:
    """Where D holds values at zero, a large fusion makes even their remainders dear."""
    dust = np.abs(point.coef) <= DUST * np.abs(point.problem.y).max()
    return FusedPoint(point.problem, np.where(dust, 0, point.coef), point.multiplier)


def run(problem: Fused, start: FusedPoint, settings: Settings) -> Iterator[FusedPoint]:
    terms = Terms(problem)
    if not terms.radius[np.diff(terms.K.indptr) > 0].any():
        yield problem.start()
    elif isinstance(problem.D, Trend) and problem.fusion and problem.D.edges:
        yield from _with_exact_knots(TrendBarrier(terms))
    else:
        for barrier in _attempts(problem):
            point = start
            for point, _ in _steps(barrier):
                yield point
            yield _dusted(point)
