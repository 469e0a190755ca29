"""Solve on the support and the worst violators; one pass over X then gives the gap and new ones.

The small problem is solved on its Gram matrix where that fits and pays, and on the residual
otherwise. If neither makes progress, a slower active-set method takes over.
"""

from collections.abc import Iterator

import numpy as np

from l1solve.arrays import EPS, Array
from l1solve.kernels import penalty as kernel
from l1solve.options import Settings
from l1solve.problems.lasso.point import LassoPoint
from l1solve.problems.lasso.problem import Lasso
from l1solve.problems.lasso.solvers.gram import GramSet
from l1solve.problems.lasso.solvers.refine import active_set, newton_step
from l1solve.problems.lasso.solvers.residual import ResidualSet
from l1solve.runtime import progress

# The share of the worst violation that a solve may leave, on the Gram matrix and by sweeps.
# Accuracy is wasted in the interim, while violators wait outside.
GRAM_FINAL, GRAM_INTERIM = 1e-13, 0.03
SWEEP_FINAL, SWEEP_INTERIM = 0.003, 0.1
# A whole Gram matrix of more multiply-adds is first tried in single precision, and kept while
# each iteration cuts the worst violation to this share.
ROUGH_WORK = 1e9
ROUGH_REDUCTION = 0.01
# After this many iterations in a row that gain less of the objective, the method has stalled.
PATIENCE = 4
LEAST_GAIN = 1e-13
# Exact solves that must be repeated this often are crawling along a near dependence.
CRAWLING = 30
# If repeating an exact solve gains this much, the Gram matrix has lost too many digits.
LOST_DIGITS = 1e-9
# On tall data, a Gram matrix of this few columns costs no more than a few passes.
FEW_COLUMNS = 128


class _Violators:
    """The zero coefficients that want to move, and those that nearly do."""

    def __init__(self, problem: Lasso, point: LassoPoint, noise: float) -> None:
        self.design, self.noise = problem.design, noise
        self.pull = problem.violations(point.coef, point.correlation)
        # The correlations can move by about as much as the worst violation.
        self.worst = float(self.pull.max())
        self.support, self.near, self.count = kernel.candidates(
            self.pull, point.coef, noise, -2 * self.worst
        )

    def _with_worst(self, count: int) -> Array:
        near = self.near
        if count < len(near):
            near = near[np.argpartition(-self.pull[near], count)[:count]]
        return np.append(self.support, near)

    def choose(self, gram: GramSet) -> tuple[Array, bool]:
        """The next working set, and whether it has every violator."""
        design, size = self.design, len(self.support)
        # New columns are worth about as much work as the pass that finds them.
        room = max(64, int((8 * design.p) ** 0.5), size // 2)
        if design.sparse:
            room = max(room, size, self.count // 4)
        elif size < 0.95 * gram.capacity:
            room = min(room, gram.capacity - size)
        margin = 12 + size // 12
        complete = self.count <= room
        # Columns are cheaper in batches, so none are added while the likeliest are there.
        if complete and gram.has(likely := self._with_worst(self.count + margin // 3)):
            return likely, True
        return self._with_worst(min(room, self.count + 2 * margin)), complete


def _takes_all(problem: Lasso, pull: Array) -> bool:
    """On tall data with a weak penalty, one whole Gram matrix costs less than passes for parts."""
    design = problem.design
    if design.sparse or design.n < 4 * design.p or 56 * design.p**2 > design.memory_budget:
        return False
    return design.p <= FEW_COLUMNS or np.median(pull * design.norms - 3 * problem.penalty.l1) > 0


def _fill(problem: Lasso, gram: GramSet, violators: _Violators, worst_before: float) -> None:
    """Takes the whole Gram matrix where that pays, and in double precision once single fails."""
    design = problem.design
    if gram.rough and violators.worst > ROUGH_REDUCTION * worst_before:
        gram.hold_all(roughly=False)
    elif gram.size < design.p and _takes_all(problem, violators.pull):
        gram.hold_all(roughly=design.n * design.p**2 > ROUGH_WORK and not len(problem.free))


def _step(
    problem: Lasso, gram: GramSet, sweeps: ResidualSet, point: LassoPoint, violators: _Violators
) -> LassoPoint:
    chosen, complete = violators.choose(gram)
    if gram.admits(chosen, sweeps.work):
        gram.hold(chosen, violators.pull)
        share = GRAM_FINAL if complete or gram.size == problem.design.p else GRAM_INTERIM
        return gram.solve(problem, point, max(violators.noise, share * violators.worst))
    gram.release()
    if problem.streamed:
        progress.current().warn(
            "The support outgrows --memory, so every sweep takes passes over the data. "
            "Raise --memory, or λ."
        )
    return sweeps.solve(np.sort(chosen), point, SWEEP_FINAL if complete else SWEEP_INTERIM)


def run(problem: Lasso, point: LassoPoint, settings: Settings) -> Iterator[LassoPoint]:
    gram, sweeps = problem.kept(GramSet), ResidualSet(problem)
    noise = 2 * EPS * np.sqrt(2 * problem.null_loss)
    idle = 0
    gram_solves = 0
    worst = np.inf
    least = point.objective
    while idle < PATIENCE and (violators := _Violators(problem, point, noise)).worst > 0:
        _fill(problem, gram, violators, worst)
        worst = violators.worst
        previous, point = point, _step(problem, gram, sweeps, point, violators)
        if gram.rough and not point.objective < previous.objective:
            # Single precision has made the matrix indefinite.
            gram.hold_all(roughly=False)
            point = previous
            continue
        yield point
        idle = 0 if point.objective < least * (1 - LEAST_GAIN) else idle + 1
        least = min(least, point.objective)
        gram_solves = gram_solves + 1 if gram.size else 0
        if gram_solves == CRAWLING:
            gram_solves = 0
            point = yield from active_set(problem, point)
            continue
        repeated = gram.size and not gram.rough and not violators.count
        if repeated and point.objective < previous.objective * (1 - LOST_DIGITS):
            better = newton_step(problem, point)
            if better.objective < point.objective:
                point = better
                yield point
    yield from active_set(problem, point)
