"""Solve on the support and the worst violators; one pass over X then gives the gap and new ones.

The small problem is solved on its Gram matrix where that fits and pays, and on the residual
otherwise.
"""

from collections.abc import Generator, Iterator

import numpy as np

from ...design.arrays import EPS, Array
from ...kernels import penalty as kernel
from ...options import Settings
from ...problems.lasso import Lasso, LassoPoint
from .gram import GramSet
from .refine import newton_step
from .residual import ResidualSet

FIRST_SIZE = 64


def _choose(problem: Lasso, coef: Array, pull: Array, violators: int) -> Array:
    """The support, the worst violators and a few columns that are about to violate."""
    design, support = problem.design, np.flatnonzero(coef)
    room = max(FIRST_SIZE, len(support) if design.sparse else len(support) // 2)
    if design.sparse:
        room = max(room, violators // 4)
    size = len(support) + min(room, violators + 16 + len(support) // 8)
    if size >= design.p or _takes_all(problem, pull):
        return np.arange(design.p)
    rank = -pull
    rank[support] = -np.inf
    chosen = np.argpartition(rank, size)[:size]
    return np.sort(chosen[rank[chosen] < np.inf])


def _takes_all(problem: Lasso, pull: Array) -> bool:
    """On tall data with a weak penalty, one whole Gram matrix costs less than passes for parts."""
    design = problem.design
    if design.sparse or design.n < 4 * design.p or 24 * design.p**2 > design.spare:
        return False
    return design.p <= 2 * FIRST_SIZE or np.median(pull * design.norms - 3 * problem.penalty[0]) > 0


def run(problem: Lasso, point: LassoPoint, settings: Settings) -> Iterator[LassoPoint]:
    design = problem.design
    if "gram" not in problem.cache:
        problem.cache["gram"] = GramSet(design)
    gram, sweeps = problem.cache["gram"], ResidualSet(problem)
    noise = 2 * EPS * np.sqrt(2 * problem.null_loss)
    idle = 0
    while idle < 4:
        pull = kernel.violations(problem.penalty, point.coef, point.correlation, design.norms)
        worst, violating = float(pull.max()), (pull > noise) & (point.coef == 0)
        if not worst > 0:
            break
        violators = int(np.count_nonzero(violating))
        chosen = _choose(problem, point.coef, pull, violators)
        # Accuracy is wasted while violators wait outside.
        complete = np.count_nonzero(violating[chosen]) == violators
        previous = point
        if gram.admits(chosen, sweeps.work):
            gram.hold(chosen, point.coef, pull)
            point = gram.solve(problem, point, max(noise, worst * (1e-13 if complete else 0.03)))
        else:
            point = sweeps.solve(chosen, point, 0.003 if complete else 0.1)
        yield point
        idle = 0 if point.objective < previous.objective * (1 - 1e-13) else idle + 1
        if gram.size and not violators and point.objective < previous.objective * (1 - 1e-9):
            # An exact solve that had to be repeated: the Gram matrix has lost too many digits.
            point = yield from _refined(problem, point, 1)
    yield from _refined(problem, point, 5)


def _refined(
    problem: Lasso, point: LassoPoint, steps: int
) -> Generator[LassoPoint, None, LassoPoint]:
    for _ in range(steps):
        better = newton_step(problem, point)
        if not better.objective < point.objective:
            break
        point = better
        yield point
    return point
