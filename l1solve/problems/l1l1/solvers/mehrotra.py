"""The interior-point method for penalised least absolute deviations, on its normal equations.

Each penalised coefficient counts as one more row, with error −xⱼ and a dual variable within ±l1ⱼ.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from l1solve.arrays import Array
from l1solve.linalg.normal import (
    Factoriser,
    careful_solver,
    normal_factoriser,
    normal_solver,
    prefers_rows,
)
from l1solve.problems.l1l1.lad import Lad
from l1solve.problems.l1l1.solvers.polish import polish
from l1solve.runtime.progress import checkpoint
from l1solve.solvers.barrier import Barrier

# This share of the diagonal is added to the normal equations, for dependent columns.
RIDGE = 1e-14
# QR has its second try up to this many entries.
CAREFUL_SIZE = 2e7
MOST_ITERATIONS = 100
# The complementarity is relative to the objective plus this share of b's size.
FLOOR = 1e-10
# At these complementarities an iterate is polished if its pattern looks final; polished in any
# case; taken as finished without that; and near the end, which comes a few iterations later.
PLAUSIBLE = 1e-3
CLOSE = 1e-7
FINISHED = 1e-11
EXHAUSTED = 1e-12
LAST_ITERATIONS = 3


class Estimate(NamedTuple):
    x: Array
    dual: Array
    # Whether x has been polished, and then whether `dual` is complementary to it.
    finished: bool = False
    exact: bool = False


class LadBarrier(Barrier):
    def __init__(self, lad: Lad, x: Array, careful: bool) -> None:
        self.lad = lad
        self.n = len(lad.b)
        self.penalised = np.flatnonzero(lad.l1)
        self.wide = prefers_rows(lad.A) and not careful
        if careful:
            self.factorise: Factoriser = partial(careful_solver, lad.A)
        else:
            self.factorise = normal_factoriser(lad.A.T if self.wide else lad.A)
        l1 = lad.l1[self.penalised]
        room, depth = (np.append(np.full(self.n, side), l1) for side in (lad.high, -lad.low))
        self.start(x, room, depth, float(np.abs(lad.b - lad.A @ x).mean()) or lad.typical)

    def errors(self) -> Array:
        return np.append(self.lad.b - self.lad.A @ self.x, -self.x[self.penalised])

    def _by_column(self, stacked: Array) -> Array:
        result = np.zeros(len(self.x))
        result[self.penalised] = stacked[self.n :]
        return result

    def factor(self, d: Array, mu: float) -> None:
        lad = self.lad
        self.d = d
        self.e = self._by_column(d)
        self.infeasibility = lad.A.T @ self.u[: self.n] + self._by_column(self.u)
        if not self.wide:
            self.solve = self.factorise(self.d[: self.n], self.e, RIDGE)
            return
        # A free coefficient gets the weight of a large basic one: a proximal term that fades.
        free = lad.l1 == 0
        sizes = self.x[free] ** 2 + (lad.typical * self.n**0.5 / lad.norms[free]) ** 2
        self.e[free] = 0.01 * mu / sizes
        self.solve = self.factorise(1 / self.e, 1 / self.d[: self.n], RIDGE)

    def direction(self, goal: Array) -> tuple[Array, Array]:
        """Solves du = d(goal − M dx) and Mᵀ(u + du) = 0, where M stacks A on the penalised rows."""
        A = self.lad.A
        n = self.n
        if self.wide:
            pushed = self._by_column(goal)
            dual = self.solve(goal[:n] - A @ (pushed + self.infeasibility / self.e))
            pull = self.infeasibility + A.T @ dual
            return pushed + pull / self.e, np.append(dual, -pull[self.penalised])
        weighted = self.d * goal
        dx = self.solve(A.T @ weighted[:n] + self._by_column(weighted) + self.infeasibility)
        return dx, weighted - self.d * np.append(A @ dx, dx[self.penalised])

    def partition(self) -> tuple[Array, Array]:
        """The coefficients that seem to be nonzero, and the rows that seem to be fitted."""
        return self._by_column(self.vanishing) == 0, self.vanishing[: self.n]


def estimates(lad: Lad, x: Array) -> Iterator[Estimate]:
    """Normal equations square the condition number. If they fall short, QR has a second try."""
    yield from _attempt(lad, x, careful=False)
    if np.prod(lad.A.shape) + len(x) ** 2 <= CAREFUL_SIZE:
        yield from _attempt(lad, x, careful=True)


def _attempt(lad: Lad, x: Array, careful: bool) -> Iterator[Estimate]:
    """Iterates, polished once their pattern looks final, until round-off ends the progress."""
    # No correlation can pass this bound, so a larger penalty means the same.
    lad = replace(lad, l1=np.minimum(lad.l1, 4 * len(lad.b) ** 0.5 * lad.norms))
    barrier = LadBarrier(lad, x, careful)
    factor = careful_solver if careful else normal_solver
    floor = FLOOR * len(lad.b) * lad.typical
    pattern = np.zeros(0, bool)
    exhausted = 0
    for _ in range(MOST_ITERATIONS):
        checkpoint()
        barrier.advance()
        x = barrier.x
        dual = barrier.u[: barrier.n]
        objective = lad.objective(x, barrier.error[: barrier.n])
        gap = barrier.complementarity() / (objective + floor)
        if gap < EXHAUSTED:
            exhausted += 1
        if not np.isfinite(gap) or exhausted > LAST_ITERATIONS:
            return
        support, tight = barrier.partition()
        settled = np.array_equal(pattern, barrier.vanishing)
        pattern = barrier.vanishing
        looks_final = settled or tight.sum() == support.sum() or tight.all()
        if gap < (PLAUSIBLE if looks_final else CLOSE):
            polished, exact = polish(lad, x, dual, support, tight, factor)
            reached = lad.objective(polished, lad.b - lad.A @ polished)
            if reached <= objective * (1 + FINISHED) + 1e-5 * floor:
                yield Estimate(polished, exact, finished=True, exact=exact is not dual)
                continue
        has_no_zeros = not len(barrier.penalised)
        yield Estimate(x, dual, finished=has_no_zeros or gap < FINISHED or objective < 1e-4 * floor)


def solved(lad: Lad, x: Array) -> Estimate:
    last = Estimate(x, np.zeros(len(lad.b)))
    for last in _attempt(lad, x, careful=False):
        if last.exact:
            break
    return last
