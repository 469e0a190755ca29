"""Cyclic coordinate descent: βⱼ ← soft(xⱼᵀr + ‖xⱼ‖²βⱼ, λ)/‖xⱼ‖², one sweep an iteration."""

from collections.abc import Iterator

import numpy as np

from l1solve.errors import UsageError
from l1solve.options import Settings
from l1solve.problems.lasso.problem import Lasso, LassoPoint
from l1solve.runtime import memory


def run(problem: Lasso, point: LassoPoint, settings: Settings) -> Iterator[LassoPoint]:
    design = problem.design
    if design.streamed:
        raise UsageError(
            "The cd solver cannot stream wide data, since it visits the columns one by one. "
            "Use --solver working-set, or raise --memory."
        )
    if "column_set" not in problem.cache:
        problem.cache["column_set"] = design.column_set(np.arange(design.p), memory.available() / 2)
    while True:
        coef = point.coef.copy()
        problem.cache["column_set"].sweep(coef, point.residual.copy(), problem.penalty)
        point = problem.point(coef)
        yield point
