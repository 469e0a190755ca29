"""The default: pivots for as long as they promise to be cheaper, then the interior-point method."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from l1solve.errors import DataError
from l1solve.options import Settings
from l1solve.problems.l1l1.lad import Lad
from l1solve.problems.l1l1.point import L1L1Point
from l1solve.problems.l1l1.problem import L1L1
from l1solve.problems.l1l1.solvers import costs, interior, tall
from l1solve.problems.l1l1.solvers.moderation import REACHES
from l1solve.problems.l1l1.solvers.simplex import Descent, vertex_near
from l1solve.problems.l1l1.vertex import CHOICE, Vertex

# Where the answer looks far off, pivots get this share of the interior-point method's cost...
TRIAL = 0.04
# ...and at least this much, in which they solve small problems outright.
LEAST_TRIAL = 2e7
# The answer looks near while its violated constraints are fewer than this share of A's short side.
NEAR = 0.3
# A point that fits this many more rows than it has coefficients is degenerate: pivots crawl there.
SPARE_ROWS = 0.25
# A residual below this share of a typical response is zero.
FITTED = 1e-11


def _is_degenerate(point: L1L1Point) -> bool:
    fitted = np.count_nonzero(np.abs(point.residual) <= FITTED * point.problem.lad.typical)
    return bool(fitted > (1 + SPARE_ROWS) * np.count_nonzero(point.x) + 10)


def _looks_near(lad: Lad, vertex: Vertex) -> bool:
    violated = np.count_nonzero(np.abs(vertex.correlation) > lad.l1)
    return bool(violated + len(vertex.basis.tight) <= NEAR * min(lad.A.shape))


def _tall_vertex(problem: L1L1, start: L1L1Point) -> Vertex:
    """Smoothed Newton steps make a long move much faster than pivots do."""
    size = tall.band_size(problem.lad)
    if start.vertex and start.vertex.crossed < size / 4:
        return start.vertex
    fences = problem.prepared.fences
    lad = replace(problem.lad, b=fences.clipped(problem.lad.b, REACHES[0] * fences.response))
    x, residual = tall.approach(lad, start.x, problem.prepared.reach)
    near = L1L1Point(problem, x)
    near.residual = residual
    return vertex_near(near, size // 8)


def _pivots(problem: L1L1, start: L1L1Point) -> Iterator[L1L1Point]:
    lad = problem.lad
    n = len(lad.b)
    whole = costs.interior(lad)
    trial = max(TRIAL * whole, LEAST_TRIAL)
    if tall.is_tall(lad):
        yield from Descent(start, lambda _: 2 * trial).points(_tall_vertex(problem, start))
        return
    size = int(np.count_nonzero(start.x))
    is_warm = bool(start.coef.any()) and not _is_degenerate(start)
    finding = 0.0 if start.vertex else size * costs.pivot(min(CHOICE * size, n), size)
    if finding > (whole / 2 if is_warm else trial):
        return

    def allowance(vertex: Vertex) -> float:
        return max(whole, trial) if is_warm or _looks_near(lad, vertex) else trial

    yield from Descent(start, allowance).points(start.vertex or vertex_near(start, n))


def run(problem: L1L1, start: L1L1Point, settings: Settings) -> Iterator[L1L1Point]:
    if not len(start.x):
        return
    last = start
    # A tableau may be refused its memory where the normal equations are not.
    with suppress(DataError):
        for last in _pivots(problem, start):
            yield last
    yield from interior.run(problem, last, settings)
