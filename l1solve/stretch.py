"""Points of a path that were solved and certified together, without the driver's loop."""

from collections.abc import Callable
from math import nan

import numpy as np

from l1solve.arrays import Array
from l1solve.driver import Method, Outcome
from l1solve.interfaces import Fits, Point
from l1solve.kernels.changes import compare
from l1solve.options import Settings
from l1solve.runtime.lazy import lazy
from l1solve.runtime.progress import Row
from l1solve.runtime.records import frozen, mutable


@frozen
class Traces:
    """Each point is one iteration from the one before, unless it did not move."""

    # A row of coefficients for the start and for each point.
    history: Array
    # The objective of the point before, at each point's λ.
    firsts: Array
    objective: Array
    gap: Array
    seconds: float

    @property
    def iterations(self) -> Array:
        return (self.history[1:] != self.history[:-1]).any(axis=1).astype(int)

    def __call__(self, index: int) -> list[Row]:
        before = self.history[index]
        step, size, changed = compare(self.history[index + 1], before)
        reached = self.seconds, float(self.objective[index]), float(self.gap[index])
        if step == 0:
            return [Row(0, *reached, nan, size, 0, nan, nan, nan)]
        first, old = float(self.firsts[index]), int(np.count_nonzero(before))
        return [
            Row(0, 0.0, first, nan, nan, old, 0, nan, nan, nan),
            Row(1, *reached, step, size, changed, nan, nan, nan),
        ]


@mutable
class Stretch:
    """Converged points at successive λ, in arrays. An `outcome` is made only for who needs it."""

    fits: Fits
    objective: Array
    gap: Array
    explained: Array
    traces: Traces
    outcome: Callable[[int], Outcome]

    def __len__(self) -> int:
        return len(self.gap)

    @lazy
    def last(self) -> Outcome:
        return self.outcome(len(self) - 1)


# Solves the first few of these λ from a start, or none.
Leap = Callable[[Array, Point | None], Stretch | None]


def may_leap(method: Method, solver: str) -> bool:
    """Only the default solver leaps, and only when nothing is asked of its iterations."""
    rule = method.stopping
    is_default = method.solver.name == solver and method.settings == Settings()
    return is_default and rule.stop == "gap" and rule.max_iter is None and method.truth is None
