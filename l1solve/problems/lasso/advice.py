"""Warnings about a lasso's answer: what its proof assumes, and what rounding it has cost."""

from collections.abc import Callable

from l1solve.arrays import Array
from l1solve.design import advice
from l1solve.design.span import dependent_columns
from l1solve.options import Options
from l1solve.problems.lasso import certificate
from l1solve.problems.lasso.point import LassoPoint, SquaredLoss, half_square
from l1solve.problems.lasso.precision import ROUNDINGS


def warn_if_rounding_costs(
    problem: SquaredLoss,
    coef: Array,
    dual: Array,
    restore: Callable[[], LassoPoint],
    options: Options,
) -> None:
    """`restore` gives the returned point. It takes a pass, so it is called only in doubt."""
    design, tol = problem.design, options.stopping.tol
    cost = (ROUNDINGS * problem.precision.error(coef)) ** 2 / 2
    if cost <= tol * half_square(dual):
        return
    point = restore()
    gap = certificate.check(point, dual).gap
    if gap > tol and gap * point.objective <= cost:
        unscaled = coef / design.transform.scale
        advice.warn_of_rounding(design.spread, unscaled, design.transform.offset, options)


def warn_if_dependent(problem: SquaredLoss, coef: Array, dual: Array, options: Options) -> None:
    # The proof of an exact fit is that 0 is a lower bound, which has no premise.
    if not len(problem.free) or half_square(dual) <= problem.precision.ceiling:
        return
    free = certificate.free_columns(problem, (2 * half_square(dual)) ** 0.5)
    if len(which := certificate.interior(problem, coef, free)):
        dependent = dependent_columns(problem.design, which, problem.solver_for(which))
        advice.warn_of_dependence(dependent, options)
