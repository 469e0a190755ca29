"""An active-set method for supports too collinear for a Gram matrix.

Its Newton steps come from a QR decomposition, and its residuals from compensated arithmetic where
plain sums would hide its progress. Each step may need a new factorisation, so it comes last.
"""

from collections.abc import Generator, Iterator

import numpy as np

from l1solve.arrays import EPS, Array
from l1solve.design.span import MOST_COLUMNS
from l1solve.problems.lasso.certificate import ILL_CONDITIONED, exact_correlation
from l1solve.problems.lasso.point import LassoPoint
from l1solve.problems.lasso.problem import Lasso
from l1solve.runtime.progress import checkpoint

# A step must lower the objective by this share to count as progress, unless it drops a column.
PROGRESS = 4 * EPS
# How many of the worst violators are tried before the method gives up.
TRIES = 3
# The multiply-adds that its factorisations may take, about ten seconds, and its least steps.
BUDGET = 2e10
LEAST_STEPS = 5
MOST_STEPS = 500


def _moved(
    problem: Lasso, point: LassoPoint, which: Array, signs: Array, step: Array, most: float = 1.0
) -> LassoPoint:
    """Up to `most` times the step on `which`, cut at the first sign change or bound."""
    lower, upper = problem.penalty.of(which).orthant(signs)
    values, wall = point.coef[which], np.where(step > 0, upper, lower)
    reach = np.where(step != 0, (wall - values) / step, np.inf)
    length = min(most, reach.min())
    if not length < np.inf:
        return point
    coef = point.coef.copy()
    coef[which] = np.where(reach <= length, wall, np.clip(values + length * step, lower, upper))
    return problem.point(coef)


def _newton(problem: Lasso, point: LassoPoint, which: Array, signs: Array) -> Array:
    penalty = problem.penalty.of(which)
    slopes = penalty.l1 * signs + 2 * penalty.l2 * point.coef[which]
    solver, correlation = problem.solver_for(which), point.correlation
    if solver.condition > ILL_CONDITIONED:
        correlation = exact_correlation(problem, point.residual)
    return solver(correlation[which] - slopes)


def newton_step(problem: Lasso, point: LassoPoint) -> LassoPoint:
    support = problem.inner_support(point.coef)
    if not len(support):
        return point
    signs = np.sign(point.coef[support])
    return _moved(problem, point, support, signs, _newton(problem, point, support, signs))


def _image(problem: Lasso, which: Array, values: Array) -> Array:
    """Zᵀ Z[:, which] values"""
    coef = np.zeros(problem.design.p)
    coef[which] = values
    return problem.design.correlate(problem.design.times(coef))


def _slide(problem: Lasso, point: LassoPoint, which: Array, signs: Array) -> LassoPoint:
    """Among dependent columns the penalty falls while the fit stays, until one of them drops."""
    solver, slopes = problem.solver_for(which), problem.penalty.l1[which] * signs
    if not slopes[solver.dependent].any():
        return point
    direction = np.zeros(len(which))
    direction[solver.dependent] = (slopes / problem.design.squares[which])[solver.dependent]
    for _ in range(2):  # the second mends the round-off of the first
        direction -= solver(_image(problem, which, direction)[which])
    return _moved(problem, point, which, signs, -np.sign(slopes @ direction) * direction, np.inf)


def _trials(problem: Lasso, point: LassoPoint) -> Iterator[LassoPoint]:
    """Steps on the support, and then on the support with one more column."""
    support, correlation = problem.inner_support(point.coef), point.correlation
    if len(support):
        signs = np.sign(point.coef[support])
        step = _newton(problem, point, support, signs)
        yield _moved(problem, point, support, signs, step)
        yield _slide(problem, point, support, signs)
        # Rounding the coefficients leaves more in the correlations than a violation may be.
        correlation = correlation - _image(problem, support, step)
    pull = problem.violations(point.coef, correlation)
    pull[support] = 0
    for j in np.argsort(-pull)[:TRIES]:
        if pull[j] > 0:
            which = np.sort(np.append(support, j))
            signs = np.sign(np.where(point.coef != 0, point.coef, correlation))[which]
            yield _moved(problem, point, which, signs, _newton(problem, point, which, signs))
            yield _slide(problem, point, which, signs)


def _improves(problem: Lasso, trial: LassoPoint, point: LassoPoint) -> bool:
    if len(problem.inner_support(trial.coef)) < len(problem.inner_support(point.coef)):
        # A step that is cut very short gains less than round-off can hide.
        return trial.objective <= point.objective + problem.precision.effect(point.coef, point.loss)
    return trial.objective < point.objective * (1 - PROGRESS)


def active_set(problem: Lasso, point: LassoPoint) -> Generator[LassoPoint, None, LassoPoint]:
    """Yields each better point, and returns the last."""
    size = len(problem.inner_support(point.coef)) + 1
    cost = (problem.design.n + 20 * size) * size**2
    steps = np.clip(BUDGET // cost, LEAST_STEPS, MOST_STEPS)
    if size > MOST_COLUMNS or problem.streamed:
        steps = LEAST_STEPS

    def trusted(trial: LassoPoint) -> LassoPoint:
        return problem.restated(trial) if problem.rounding_shows(trial) else trial

    point = trusted(point)
    for _ in range(int(steps)):
        checkpoint()
        trials = map(trusted, _trials(problem, point))
        better = next((trial for trial in trials if _improves(problem, trial, point)), None)
        if better is None:
            break
        point = better
        yield point
    return point
