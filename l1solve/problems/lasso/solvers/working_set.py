"""Solve on the support and the worst violators; one pass over X then gives the gap and new ones.

The small problem is solved on its Gram matrix where that fits and pays, and on the residual
otherwise.
"""

from collections.abc import Generator, Iterator

import numpy as np

from l1solve.arrays import EPS, Array
from l1solve.kernels import penalty as kernel
from l1solve.options import Settings
from l1solve.problems.lasso.problem import Lasso, LassoPoint
from l1solve.problems.lasso.solvers.gram import GramSet
from l1solve.problems.lasso.solvers.refine import newton_step
from l1solve.problems.lasso.solvers.residual import ResidualSet
from l1solve.runtime import progress


class _Violators:
    """The zero coefficients that want to move, and those that nearly do."""

    def __init__(self, problem: Lasso, point: LassoPoint, noise: float) -> None:
        self.design = design = problem.design
        self.pull = kernel.violations(problem.penalty, point.coef, point.correlation, design.norms)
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
        margin, complete = 12 + size // 12, self.count <= room
        # Columns are cheaper in batches, so none are added while the likeliest are there.
        if complete and gram.has(likely := self._with_worst(self.count + margin // 3)):
            return likely, True
        return self._with_worst(min(room, self.count + 2 * margin)), complete


def _takes_all(problem: Lasso, pull: Array) -> bool:
    """On tall data with a weak penalty, one whole Gram matrix costs less than passes for parts."""
    design = problem.design
    if design.sparse or design.n < 4 * design.p or 56 * design.p**2 > design.memory_budget:
        return False
    return design.p <= 128 or np.median(pull * design.norms - 3 * problem.penalty[0]) > 0


def run(problem: Lasso, point: LassoPoint, settings: Settings) -> Iterator[LassoPoint]:
    design = problem.design
    if "gram" not in problem.cache:
        problem.cache["gram"] = GramSet(design)
    gram, sweeps = problem.cache["gram"], ResidualSet(problem)
    noise, idle, worst = 2 * EPS * np.sqrt(2 * problem.null_loss), 0, np.inf
    while idle < 4 and (violators := _Violators(problem, point, noise)).worst > 0:
        if gram.rough and violators.worst > 0.01 * worst:
            gram.hold_all(roughly=False)
        elif gram.size < design.p and _takes_all(problem, violators.pull):
            gram.hold_all(roughly=design.n * design.p**2 > 1e9 and not len(problem.free))
        (chosen, complete), previous, worst = violators.choose(gram), point, violators.worst
        if gram.admits(chosen, sweeps.work):
            gram.hold(chosen, violators.pull)
            # Accuracy is wasted while violators wait outside.
            share = 1e-13 if complete or gram.size == design.p else 0.03
            point = gram.solve(problem, point, max(noise, share * worst))
        else:
            gram.release()
            if design.streamed:
                progress.current().warn(
                    "The support outgrows --memory, so every sweep takes passes over the data. "
                    "Raise --memory, or λ."
                )
            point = sweeps.solve(np.sort(chosen), point, 0.003 if complete else 0.1)
        if gram.rough and not point.objective < previous.objective:
            # Single precision has made the matrix indefinite.
            gram.hold_all(roughly=False)
            point = previous
            continue
        yield point
        idle = 0 if point.objective < previous.objective * (1 - 1e-13) else idle + 1
        repeated = gram.size and not gram.rough and not violators.count
        if repeated and point.objective < previous.objective * (1 - 1e-9):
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
