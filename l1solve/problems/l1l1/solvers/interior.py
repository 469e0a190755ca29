"""An interior-point method, on a fraction of the rows or columns where the shape allows."""

from collections.abc import Iterator

from l1solve.options import Settings
from l1solve.problems.l1l1.point import L1L1Point
from l1solve.problems.l1l1.problem import L1L1
from l1solve.problems.l1l1.solvers import tall, wide
from l1solve.problems.l1l1.solvers.moderation import moderated


@moderated
def run(problem: L1L1, start: L1L1Point, settings: Settings) -> Iterator[L1L1Point]:
    lad = problem.lad
    if tall.is_tall(lad):
        estimates = tall.reduced_estimates(lad, start.x, problem.prepared.reach)
    else:
        dual = lad.slopes(start.residual) if start.multiplier is None else start.multiplier
        estimates = wide.reduced_estimates(lad, start.x, dual)
    for estimate in estimates:
        yield L1L1Point(problem, estimate.x, estimate.dual, estimate.finished)
