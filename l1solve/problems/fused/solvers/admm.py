"""ADMM for the fused lasso: a grid has a splitting of its own, and every other D a general one."""

from collections.abc import Iterator

import numpy as np

from l1solve.options import Settings
from l1solve.problems.fused.differences import Grid
from l1solve.problems.fused.problem import Fused, FusedPoint
from l1solve.problems.fused.solvers import grid

# As the default, ADMM makes way for another method if its gap has not halved in this long.
PATIENCE = 200


def _while_improving(points: Iterator[FusedPoint]) -> Iterator[FusedPoint]:
    goal = np.inf
    last_gain = 0
    for iteration, point in enumerate(points):
        yield point
        if point.sums.slack < goal:
            goal = point.sums.slack / 2
            last_gain = iteration
        elif iteration > last_gain + PATIENCE:
            return


def run(problem: Fused, start: FusedPoint, settings: Settings) -> Iterator[FusedPoint]:
    if isinstance(problem.D, Grid):
        points = grid.run(problem, start, settings)
    else:
        # Only this splitting needs scipy.
        from l1solve.problems.fused.solvers import splitting

        points = splitting.run(problem, start, settings)
    can_make_way = problem.fallback_solvers and settings == Settings()
    return _while_improving(points) if can_make_way else points
