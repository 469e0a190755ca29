"""Takes both the ISTA and the FISTA step, and keeps the one with the lower objective."""

from collections.abc import Iterator

from l1solve.options import Settings
from l1solve.problems.lasso.point import LassoPoint
from l1solve.problems.lasso.problem import Lasso
from l1solve.solvers.proximal import ProximalStep, momentum


def run(problem: Lasso, point: LassoPoint, settings: Settings) -> Iterator[LassoPoint]:
    step = ProximalStep(problem, point, settings)
    previous, point = point, step(point)
    for weight in momentum():
        yield point
        plain, bold = step(point), step(point.extrapolated(previous, weight))
        previous, point = point, plain if plain.objective < bold.objective else bold
