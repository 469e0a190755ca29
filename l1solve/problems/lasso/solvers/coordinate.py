"""Cyclic coordinate descent: βⱼ ← soft(xⱼᵀr + ‖xⱼ‖²βⱼ, λ)/‖xⱼ‖², one sweep an iteration."""

from collections.abc import Iterator

import numpy as np

from l1solve.design.base import ColumnSet, Design
from l1solve.errors import UsageError
from l1solve.options import Settings
from l1solve.problems.lasso.point import LassoPoint
from l1solve.problems.lasso.problem import Lasso
from l1solve.runtime import memory


def _all_columns(design: Design) -> ColumnSet:
    return design.column_set(np.arange(design.p), memory.available() / 2)


def run(problem: Lasso, point: LassoPoint, settings: Settings) -> Iterator[LassoPoint]:
    if problem.streamed:
        raise UsageError(
            "The cd solver cannot stream wide data, since it visits the columns one by one. "
            "Use --solver working-set, or raise --memory."
        )
    columns = problem.kept(_all_columns)
    while True:
        coef = point.coef.copy()
        columns.sweep(coef, point.residual.copy(), problem.penalty.rows)
        point = problem.point(coef)
        yield point
