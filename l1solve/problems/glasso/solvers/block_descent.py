"""Block coordinate descent for the graphical lasso, on W = Θ⁻¹, each component by itself.

A certificate costs as much as a few sweeps, so an iteration sweeps until the gap should have
reached its next goal.
"""

from collections.abc import Iterator

import numpy as np

from l1solve.arrays import Array
from l1solve.options import Settings, Stopping
from l1solve.problems.glasso import bound
from l1solve.problems.glasso.definite import log_det
from l1solve.problems.glasso.dual_set import DualSet
from l1solve.problems.glasso.points import GlassoPoint, SparsePoint
from l1solve.problems.glasso.problem import MOST_CERTIFIED_START, Glasso
from l1solve.problems.glasso.sparse import Sparse
from l1solve.problems.glasso.start import feasible, hopeful, may_hope
from l1solve.problems.glasso.sweeps import Component
from l1solve.runtime import threads

# The sweeps of an iteration at most: at first, and in a long run.
MOST_SWEEPS = 12
LONGEST = 100
# An iteration aims this far below the last gap, except that a large problem first aims at the usual
# tolerance.
STRIDE = 1e-2
# The columns' tolerance at most. It falls whenever their errors have made W indefinite.
FIRST_CEILING = 1e-2
LAST_CEILING = 1e-10
# Iterations in a row that improve nothing, after which the solver gives up.
PATIENCE = 10
# Smaller components spend too much of their time in Python to share threads.
LEAST_THREADED = 60


class _Sweeps:
    """The components, from W = S + U or else from a hopeful start."""

    def __init__(
        self, region: DualSet, start: GlassoPoint, U: Array | None, ceiling: float
    ) -> None:
        self.region = region
        # A column that fails ends the attempt, for as long as a more exact one can follow.
        self.strict = ceiling > LAST_CEILING
        self.components = [
            Component(
                block,
                hopeful(region, block, start.hint)
                if U is None
                else block.moved(block.part_of(U), 1),
                start.entries.block(block.members),
                ceiling,
                relaxed=ceiling == FIRST_CEILING,
            )
            for block in region.blocks()
        ]
        lone = np.ones(len(region.S), bool)
        for component in self.components:
            lone[component.block.members] = False
        self.lone = np.flatnonzero(lone)

    def guessed_gap(self) -> float:
        return sum(component.slack() for component in self.components) / len(self.region.S)

    def advance(self, gap: float) -> bool:
        """Sweeps until the guessed gap is this. False if W has proved indefinite."""

        def settle(component: Component) -> bool:
            for _ in range(min(MOST_SWEEPS + component.sweeps // 8, LONGEST)):
                if not component.sweep(self.strict):
                    return False
                if component.slack() <= gap * len(component.W):
                    break
            return True

        large = [each for each in self.components if len(each.W) >= LEAST_THREADED]
        small = [each for each in self.components if len(each.W) < LEAST_THREADED]
        return all(threads.parallel(settle, large)) and all(map(settle, small))

    def point(self) -> SparsePoint:
        """The present Θ, with the present W as its dual."""
        region = self.region
        precisions = [component.precision.symmetric() for component in self.components]
        blocks = [(each.block.members, part) for each, part in zip(self.components, precisions)]
        if len(self.lone):
            blocks.append((self.lone, Sparse.diagonal(1 / region.diagonal[self.lone])))
        point = SparsePoint(region, Sparse.from_blocks(len(region.S), blocks))
        point.multiplier = region.offset([(each.block, each.W) for each in self.components])
        matrices = [component.W for component in self.components]
        value = -np.inf
        if np.isfinite(point.log_det) and precisions and bound.is_cheaper(precisions[0]):
            value = sum(map(bound.log_det_of_product, precisions, matrices)) - point.log_det
        point.dual_is_bounded = bool(np.isfinite(value))
        if not point.dual_is_bounded:
            value = sum(map(log_det, matrices)) + float(np.log(region.diagonal[self.lone]).sum())
        point.dual_value = value + len(region.S)
        return point


def _first_offset(problem: Glasso, start: GlassoPoint) -> Array | None:
    """A U that is known to be feasible; None where a hopeful start will spare that work."""
    if start.multiplier is not None:
        return start.multiplier
    if start.worth_certifying:
        return feasible(problem.region, problem.hint_from(start))
    return None if may_hope(problem.region) else feasible(problem.region, start.hint)


def _next_goal(problem: Glasso, gap: float) -> float:
    usual = Stopping().tol
    if gap <= usual:
        return STRIDE * gap
    return usual if problem.size > MOST_CERTIFIED_START else max(STRIDE * gap, usual)


def run(problem: Glasso, best: GlassoPoint, settings: Settings) -> Iterator[GlassoPoint]:
    ceiling = FIRST_CEILING
    safe = _first_offset(problem, best)
    sweeps = _Sweeps(problem.region, best, safe, ceiling)
    ratio = 1.0  # of the true gap to the guess
    gap = np.inf
    highest = -np.inf
    calmest = np.inf
    idle = 0
    while idle < PATIENCE:
        point = sweeps.point() if sweeps.advance(_next_goal(problem, gap) / ratio) else None
        if point is None or not np.isfinite(point.dual_value):
            # The columns' errors outweighed W's least eigenvalue: go back, and be more exact.
            ceiling = min(ceiling, *(each.change for each in sweeps.components)) / 30
            idle += 1
            safe = feasible(problem.region, best.hint) if safe is None else safe
            sweeps = _Sweeps(problem.region, best, safe, ceiling)
            continue
        safe = point.multiplier
        improved = point.dual_value > highest or point.objective < best.objective
        # Where W is ill conditioned, its value is lost in round-off long before it comes to rest.
        idle = 0 if improved or sweeps.guessed_gap() < calmest else idle + 1
        calmest = min(calmest, sweeps.guessed_gap())
        highest = max(highest, point.dual_value)
        # Rows from different moments of a sweep can be far apart while W is ill conditioned.
        sound = point.objective <= best.objective + 1e-13 * point.linear.size
        best = point if sound else best.with_dual_of(point)
        yield best
        if not sweeps.components:
            return
        gap = problem.certify(best).gap
        ratio = float(np.clip(gap / (sweeps.guessed_gap() or 1), 0.5, 1e6))
