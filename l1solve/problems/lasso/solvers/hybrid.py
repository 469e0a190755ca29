"""FISTA until the signs have settled and τ exceeds ISTA's local rate, then ISTA while they stay."""

from collections.abc import Iterator

import numpy as np

from l1solve.options import Settings
from l1solve.problems.lasso.point import LassoPoint
from l1solve.problems.lasso.problem import Lasso
from l1solve.problems.lasso.solvers.rates import ista_rate
from l1solve.solvers.proximal import ProximalStep, momentum

SETTLED = 10


def run(problem: Lasso, point: LassoPoint, settings: Settings) -> Iterator[LassoPoint]:
    step, base = ProximalStep(problem, point, settings), point
    unchanged, rate = 0, 1.0
    for weight in momentum():
        previous, point = point, step(base)
        yield point
        same = np.array_equal(np.sign(point.coef), np.sign(previous.coef))
        unchanged = unchanged + 1 if same else 0
        if unchanged == SETTLED:
            rate = ista_rate(problem, point.coef, step.size)
        switched = unchanged >= SETTLED and weight > rate
        base = point if switched else point.extrapolated(previous, weight)
