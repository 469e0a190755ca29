"""A Newton step that stays accurate on supports too collinear for a Gram matrix."""

import numpy as np

from l1solve.arrays import Array
from l1solve.problems.lasso.certificate import inner_support, slopes, solver_for
from l1solve.problems.lasso.problem import Lasso, LassoPoint


def orthant(problem: Lasso, coef: Array, support: Array) -> tuple[Array, Array]:
    """How far each coefficient of the support can go without a change of sign or a bound."""
    l1, _, lower, upper = problem.penalty[:, support]
    values = coef[support]
    positive, negative = (l1 > 0) & (values > 0), (l1 > 0) & (values < 0)
    return np.where(positive, lower.clip(min=0), lower), np.where(
        negative, upper.clip(max=0), upper
    )


def newton_step(problem: Lasso, point: LassoPoint) -> LassoPoint:
    """Cut at the first sign change or bound."""
    support = inner_support(problem, point.coef)
    if not len(support):
        return point
    step = solver_for(problem, support)((point.correlation - slopes(problem, point.coef))[support])
    lower, upper = orthant(problem, point.coef, support)
    values, wall = point.coef[support], np.where(step > 0, upper, lower)
    reach = np.where(step != 0, (wall - values) / step, np.inf)
    length = min(1.0, reach.min())
    coef = point.coef.copy()
    coef[support] = np.where(reach <= length, wall, np.clip(values + length * step, lower, upper))
    return problem.point(coef)
