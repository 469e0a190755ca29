"""The lasso's certificate.

With h the penalty and v = Zᵀθ, primal − dual = ½‖r − θ‖² + Σ [h(β) + h*(v) − vβ]. Every term is
at least zero, so the gap is summed without cancelling against ‖y‖².
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from l1solve.arrays import Array, Product, inner
from l1solve.design.span import MOST_COLUMNS, design_solver
from l1solve.interfaces import MARGIN, ROUNDING, Certificate, Effort, relative
from l1solve.kernels import penalty as kernel

if TYPE_CHECKING:
    from l1solve.problems.lasso.problem import Lasso, LassoPoint

# Below this fraction of the objective at zero, the objective is round-off.
FLOOR = 1e-18


def half_square(vector: Array) -> float:
    # BLAS is quicker while it keeps to one thread.
    return float(vector @ vector if len(vector) < 10_000 else inner(vector, vector)) / 2


def free_columns(penalty: Array, norms: Array) -> Array:
    """The columns that no shrinking of a dual point can make feasible."""
    l1, l2, lower, upper = penalty
    if l1.all():
        return np.zeros(0, np.intp)
    return np.flatnonzero((l1 == 0) & (l2 == 0) & (upper - lower == np.inf) & (norms > 0))


def scaled(problem: Lasso, point: LassoPoint, dual: Array, correlation: Array) -> Certificate:
    """The better of two multiples of `dual`: the largest feasible one, and the one within l1."""
    penalty, norms = problem.penalty, problem.design.norms
    own = dual is point.residual and point.multiplier is None
    noise = ROUNDING * np.sqrt(2 * (point.loss if own else half_square(dual)))
    if not np.isfinite(noise):
        return Certificate(relative(np.inf, point.objective, 0), np.zeros(len(dual)))
    # Only a restored point has a loss above its residual's: the cost of a wrong intercept.
    excess = 0.0 if own else point.loss - half_square(point.residual)

    def slack(scale: float) -> float:
        apart = (1 - scale) ** 2 * point.loss if own else half_square(point.residual - scale * dual)
        share = kernel.scaled_gap(penalty, point.coef, correlation, norms, noise, scale)
        return apart + excess + share

    scales = set(kernel.dual_scales(penalty, correlation, norms, noise))
    least, scale = min((slack(scale), scale) for scale in scales)
    if not least < point.objective:
        scale = 0.0
    return Certificate(relative(least, point.objective, problem.floor), scale * dual)


def solver_for(problem: Lasso, which: Array) -> Product:
    known, l2, solver = problem.cache.get("span", (None, None, None))
    if l2 != problem.l2 or not np.array_equal(known, which):
        solver = design_solver(problem.design, which, 2 * problem.penalty[1, which])
        problem.cache["span"] = which, problem.l2, solver
    return solver


def slopes(problem: Lasso, coef: Array) -> Array:
    """The correlations that an optimum with these signs has on its support."""
    return problem.penalty[0] * np.sign(coef) + 2 * problem.penalty[1] * coef


def inner_support(problem: Lasso, coef: Array) -> Array:
    l1, _, lower, upper = problem.penalty
    inside = (coef > lower) & (coef < upper) & (problem.design.norms > 0)
    return np.flatnonzero(inside & ((coef != 0) | (l1 == 0)))


def _violated(problem: Lasso, correlation: Array, noise: float) -> Array:
    free = problem.free
    bound = np.where(correlation[free] > 0, problem.penalty[3, free], problem.penalty[2, free])
    return free[np.isinf(bound) & (abs(correlation[free]) > noise * problem.design.norms[free])]


def _corrected(problem: Lasso, point: LassoPoint, which: Array, rounds: int) -> Certificate:
    """Moves the residual within the span of `which` until their correlations are optimal."""
    design, target = problem.design, slopes(problem, point.coef)
    dual, correlation = point.residual, point.correlation
    for done in range(rounds):
        noise = MARGIN * ROUNDING * np.sqrt(2 * half_square(dual))
        which = np.union1d(which, _violated(problem, correlation, noise))
        error = (correlation - target)[which]
        if not len(which) or (done and (abs(error) <= noise * design.norms[which]).all()):
            break
        move = np.zeros(design.p)
        move[which] = solver_for(problem, which)(error)
        dual, target = dual - design.times(move), target + 2 * problem.penalty[1] * move
        correlation = design.correlate(dual)
    return scaled(problem, point, dual, correlation)


def _worth_projecting(problem: Lasso, point: LassoPoint, interior: Array) -> bool:
    """A projection that needs a new factorisation waits until the point is nearly optimal."""
    if len(interior) >= min(problem.design.n, MOST_COLUMNS):
        return False
    if np.array_equal(problem.cache.get("span", (None,))[0], interior):
        return True
    pull = kernel.violations(problem.penalty, point.coef, point.correlation, problem.design.norms)
    return bool(pull[problem.free].max() <= 1e-3 * np.sqrt(2 * point.loss))


def certify(problem: Lasso, point: LassoPoint, effort: Effort) -> Certificate:
    if not np.isfinite(point.objective):
        return Certificate(np.inf, np.zeros(problem.design.n))
    if not len(problem.free):
        best = scaled(problem, point, point.residual, point.correlation)
    else:
        interior = np.intersect1d(inner_support(problem, point.coef), problem.free)
        if effort or _worth_projecting(problem, point, interior):
            best = _corrected(problem, point, interior, 20 if effort else 4)
        else:
            best = Certificate(relative(np.inf, point.objective, problem.floor), 0 * point.residual)
    if (
        effort == Effort.UTMOST
        and len(support := inner_support(problem, point.coef)) <= MOST_COLUMNS
    ):
        # When λ is tiny, the residual's own round-off is what keeps it from being feasible.
        best = min(best, _corrected(problem, point, support, 6), key=lambda found: found.gap)
    return best
