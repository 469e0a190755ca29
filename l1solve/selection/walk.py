"""Warm-started solves along a grid of λ, each with its certificate."""

from collections.abc import Iterator
from typing import Protocol, runtime_checkable

from l1solve import driver
from l1solve.arrays import Array
from l1solve.driver import Method, Outcome
from l1solve.interfaces import Certificate, Point, Problem


@runtime_checkable
class Batched(Protocol):
    """A problem that gains from seeing its whole grid first, such as one on streamed data."""

    def along(self, lambdas: Array, tol: float) -> Problem:
        """Itself, or a condensed problem that is good for these λ."""


def walk(
    problem: Problem, method: Method, lambdas: Array, start: Point | None
) -> Iterator[Outcome]:
    """Solves at each λ in turn. After a stop, the unfinished point is the last one."""
    rough = problem.condensed or problem
    if isinstance(problem, Batched):
        rough = problem.along(lambdas, method.stopping.tol)
    for lam in lambdas.tolist():
        here = rough.at(lam)
        outcome = driver.run(here, method, start and here.adopt(start))
        if rough is not problem:
            outcome = _with_allowance(problem, lam, method, outcome)
        yield outcome
        if outcome.status in driver.STOPPED:
            return
        start = outcome.point


def _with_allowance(problem: Problem, lam: float, method: Method, rough: Outcome) -> Outcome:
    """A condensed problem's gap counts with its uncertainty. If too large, the data decides."""
    gap = rough.certificate.gap + rough.problem.uncertainty(rough.point)
    if gap > method.stopping.tol and rough.status not in driver.STOPPED:
        return driver.confirm(problem.at(lam), method, rough)
    rough.certificate = Certificate(min(gap, 1.0), rough.certificate.dual)
    return rough
