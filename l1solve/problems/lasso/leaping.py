"""Many λ at once, for the elastic net with any loss.

They are solved in turn on one screened set, and one product with the data then judges all of the
points. Those that fail name the entries that were missing. What fails for any other reason is left
to the driver.
"""

import time
from abc import ABC, abstractmethod
from contextlib import nullcontext
from typing import Generic, Protocol

import numpy as np

from l1solve.arrays import Array
from l1solve.design.base import Design
from l1solve.driver import Method
from l1solve.interfaces import P, Point
from l1solve.kernels import penalty as kernel
from l1solve.runtime import progress, threads
from l1solve.stretch import Stretch

# A product with fewer residuals than the first is limited by memory, and more than the second
# waste much when one fails.
SHORTEST, LONGEST = 8, 25
# On a set of more entries than this, solving costs so much that leaps may be shorter still.
CHEAP_SET = 200
# The share of the correlations' trend that screening relies on. Each entrant bends them back.
TRUST = 0.65
# Leaps in a row that may fail at their first λ for want of entries.
ATTEMPTS = 4
# On fewer numbers than this, a product is over before BLAS's threads have paid for their waking.
THREADED_SIZE = 500_000


class Solved(Protocol):
    """A row for each λ, of the coefficients of `columns` and of all correlations."""

    lambdas: Array
    columns: Array
    values: Array
    correlations: Array

    def passed(self, tol: float) -> int:
        """How many points in a row, from the first, are certified."""

    def stretch(self, count: int, method: Method, seconds: float) -> Stretch:
        """The first points, which took this long."""


def leading(good: Array) -> int:
    return len(good) if good.all() else int(good.argmin())


def _largest(pull: Array, count: int, least: float) -> Array:
    """The positions of up to `count` values above `least`."""
    if count < len(pull):
        least = max(least, np.partition(pull, -count - 1)[-count - 1])
    return (pull > least).nonzero()[0]


def _trend(batch: Solved, passed: int) -> tuple[float, Array] | None:
    if passed < 2 or batch.lambdas[passed - 1] == batch.lambdas[passed - 2]:
        return None
    earlier, last = batch.lambdas[passed - 2 : passed]
    change = batch.correlations[passed - 1] - batch.correlations[passed - 2]
    return float(last), change / (last - earlier)


class Leaper(ABC, Generic[P]):
    """`unit` has the penalty's rows at λ = 1, and `norms` a column's norm for each entry."""

    # The entries that a leap takes in besides a quarter of the support.
    room: int
    # At this λ and below, the points are left to the driver.
    faint = 0.0

    def __init__(
        self, method: Method, design: Design, unit: Array, norms: Array, longest: int
    ) -> None:
        self.method, self.design = method, design
        self.unit, self.norms = unit, norms
        self.zeros = np.zeros(len(norms))
        self.length = self.longest = longest
        # The entries that the last leap's failed points lacked.
        self.missing = np.zeros(0, np.intp)
        # The last λ that passed, and the correlations' slope there.
        self.trend: tuple[float, Array] | None = None
        # Each leap that comes to nothing doubles the number of λ that are left to the driver.
        self.pause = 1
        self.waiting = 0

    @abstractmethod
    def adopted(self, start: Point | None, lam: float) -> P: ...

    @abstractmethod
    def solved(self, point: P, lambdas: Array) -> Solved | None:
        """At these λ or the first few. None if the set that they need is too large."""

    def __call__(self, lambdas: Array, start: Point | None) -> Stretch | None:
        if self.waiting or self.longest < 2 or lambdas[0] <= self.faint:
            self.waiting = max(self.waiting - 1, 0)
            return None
        small = self.design.n * self.design.p < THREADED_SIZE
        try:
            with np.errstate(all="ignore"), threads.blas_limit(1) if small else nullcontext():
                stretch = self._leap(lambdas[np.minimum.accumulate(lambdas) > self.faint], start)
        except progress.Stopped:
            return None  # the driver reports it
        if stretch is None:
            self.waiting = self.pause - 1
            self.pause *= 2
            return None
        if len(stretch) >= SHORTEST:
            self.pause = 1
        progress.report(stretch.last.trace[-1], np.nan)
        return stretch

    def _leap(self, lambdas: Array, start: Point | None) -> Stretch | None:
        began = time.perf_counter()
        point = self.adopted(start, float(lambdas[0]))
        for _ in range(ATTEMPTS):
            progress.checkpoint()
            if (batch := self.solved(point, lambdas[: self.length])) is None:
                break
            passed = batch.passed(self.method.stopping.tol)
            curable = self._learn(batch, passed)
            if passed:
                return batch.stretch(passed, self.method, time.perf_counter() - began)
            if not curable:
                break
        return None

    def expected_pull(self, correlation: Array, lam: float) -> Array:
        """At this λ, from these correlations and their trend."""
        if self.trend is not None:
            reached, slope = self.trend
            correlation = correlation + TRUST * (lam - reached) * slope
        return self._pull(correlation, lam)

    def screened(self, coef: Array, pull: Array, most: int) -> Array | None:
        """At most so many entries: those that are needed, and the likeliest others."""
        wanted = coef != 0
        wanted[self.missing] = True
        needed = wanted.nonzero()[0]
        if len(needed) >= most:
            return None
        pull[needed] = -np.inf
        room = min(self._room(len(needed)), most - len(needed))
        return np.concatenate([needed, _largest(pull, room, -np.inf)])

    def _room(self, support: int) -> int:
        return self.room + support // 4

    def _pull(self, correlation: Array, lam: float) -> Array:
        """How much each coefficient would want to leave zero at this λ, up to a common factor."""
        return kernel.violations(self.unit, self.zeros, correlation / lam, self.norms)

    def _learn(self, batch: Solved, passed: int) -> bool:
        """Prepares the next leap. True if the first point that failed lacked an entry."""
        self.missing = self.missing[:0] if passed else self.missing
        self.trend = _trend(batch, passed) or self.trend
        if passed == len(batch.lambdas):
            self.length = min(self.length + 1 + self.length // 4, self.longest)
            return False
        if not self.design.streamed:
            is_cheap = len(batch.columns) <= CHEAP_SET
            self.length = min(max(SHORTEST if is_cheap else 2, passed), self.longest)
        last = len(batch.lambdas) - 1
        lacking = [self._lacking(batch, index) for index in (passed, (passed + last) // 2, last)]
        self.missing = np.concatenate([self.missing, *lacking])
        return len(lacking[0]) > 0

    def _lacking(self, batch: Solved, index: int) -> Array:
        pull = self._pull(batch.correlations[index], batch.lambdas[index])
        pull[batch.columns] = 0
        support = int(np.count_nonzero(batch.values[index]))
        return _largest(pull, self._room(support) // 2, 0)
