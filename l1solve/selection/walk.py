"""Warm-started solves along a grid of λ, each with its certificate."""

from collections.abc import Iterator
from typing import Protocol, runtime_checkable

from l1solve import driver
from l1solve.arrays import Array
from l1solve.driver import Method, Outcome
from l1solve.interfaces import Certificate, Point, Problem
from l1solve.stretch import Leap, Stretch


@runtime_checkable
class Batched(Protocol):
    """A problem that gains from seeing its whole grid first, such as one on streamed data."""

    def along(self, lambdas: Array, tol: float) -> Problem:
        """Itself, or a condensed problem that is good for these λ."""


@runtime_checkable
class Leaping(Protocol):
    """A problem that can solve and certify many λ at once."""

    def leaper(self, method: Method) -> Leap | None:
        """For one walk; None if this method's solver must be run at each λ."""


def strides(
    problem: Problem, method: Method, lambdas: Array, start: Point | None
) -> Iterator[Outcome | Stretch]:
    """Solves at each λ in turn. After a stop, the unfinished point is the last one."""
    rough = problem.condensed or problem
    if isinstance(problem, Batched):
        rough = problem.along(lambdas, method.stopping.tol)
    leap = rough.leaper(method) if isinstance(rough, Leaping) else None
    done = 0
    while done < len(lambdas):
        if leap and (stretch := leap(lambdas[done:], start)):
            yield stretch
            done += len(stretch)
            start = stretch.last.point
            continue
        lam = float(lambdas[done])
        here = rough.at(lam)
        outcome = driver.run(here, method, start and here.adopt(start))
        if rough is not problem:
            outcome = _with_allowance(problem, lam, method, outcome)
        yield outcome
        if outcome.status in driver.STOPPED:
            return
        done += 1
        start = outcome.point


def walk(
    problem: Problem, method: Method, lambdas: Array, start: Point | None
) -> Iterator[Outcome]:
    """The same, a point at a time."""
    for stride in strides(problem, method, lambdas, start):
        if isinstance(stride, Stretch):
            yield from map(stride.outcome, range(len(stride) - 1))
            yield stride.last
        else:
            yield stride


def _with_allowance(problem: Problem, lam: float, method: Method, rough: Outcome) -> Outcome:
    """A condensed problem's gap counts with its uncertainty. If too large, the data decides."""
    gap = rough.certificate.gap + rough.problem.uncertainty(rough.point)
    if gap > method.stopping.tol and rough.status not in driver.STOPPED:
        return driver.confirm(problem.at(lam), method, rough)
    rough.certificate = Certificate(min(gap, 1.0), rough.certificate.dual)
    return rough
