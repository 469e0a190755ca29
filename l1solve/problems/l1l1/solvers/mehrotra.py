"""The interior-point method for penalised least absolute deviations, on its normal equations.

Each penalised coefficient counts as one more row, with error −xⱼ and a dual variable within ±l1ⱼ.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from l1solve.arrays import Array
from l1solve.linalg.normal import careful_solver, normal_solver, prefers_rows
from l1solve.problems.l1l1.lad import Lad
from l1solve.problems.l1l1.solvers.polish import polish
from l1solve.runtime.progress import checkpoint
from l1solve.solvers.barrier import Barrier

RIDGE = 1e-14
CAREFUL_SIZE = 2e7


class Estimate(NamedTuple):
    x: Array
    dual: Array
    # Whether x has been polished, and then whether `dual` is complementary to it.
    finished: bool = False
    exact: bool = False


class LadBarrier(Barrier):
    def __init__(self, lad: Lad, x: Array, careful: bool) -> None:
        self.lad, self.n, self.penalised = lad, len(lad.b), np.flatnonzero(lad.l1)
        self.wide = prefers_rows(lad.A) and not careful
        self.solver = careful_solver if careful else normal_solver
        l1 = lad.l1[self.penalised]
        room, depth = (np.append(np.full(self.n, side), l1) for side in (lad.high, -lad.low))
        self.typical = lad.typical
        self.start(x, room, depth, float(np.abs(lad.b - lad.A @ x).mean()) or self.typical)

    def errors(self) -> Array:
        return np.append(self.lad.b - self.lad.A @ self.x, -self.x[self.penalised])

    def _by_column(self, stacked: Array) -> Array:
        result = np.zeros(len(self.x))
        result[self.penalised] = stacked[self.n :]
        return result

    def factor(self, d: Array, mu: float) -> None:
        lad, self.d, self.e = self.lad, d, self._by_column(d)
        self.infeasibility = lad.A.T @ self.u[: self.n] + self._by_column(self.u)
        if not self.wide:
            self.solve = self.solver(lad.A, self.d[: self.n], self.e, RIDGE)
            return
        # A free coefficient gets the weight of a large basic one: a proximal term that fades.
        free = lad.l1 == 0
        sizes = self.x[free] ** 2 + (self.typical * self.n**0.5 / lad.norms[free]) ** 2
        self.e[free] = 0.01 * mu / sizes
        self.solve = normal_solver(lad.A.T, 1 / self.e, 1 / self.d[: self.n], RIDGE)

    def direction(self, goal: Array) -> tuple[Array, Array]:
        """Solves du = d(goal − M dx) and Mᵀ(u + du) = 0, where M stacks A on the penalised rows."""
        A, n = self.lad.A, self.n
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
    barrier, floor = LadBarrier(lad, x, careful), 1e-10 * len(lad.b) * lad.typical
    pattern, spent = np.zeros(0, bool), 0
    for _ in range(100):
        checkpoint()
        barrier.advance()
        x, dual = barrier.x, barrier.u[: barrier.n]
        objective = lad.objective(x, barrier.error[: barrier.n])
        gap = barrier.complementarity() / (objective + floor or 1)
        if not np.isfinite(gap) or (spent := spent + (gap < 1e-12)) > 3:
            return
        previous, pattern = pattern, barrier.vanishing
        support, tight = barrier.partition()
        plausible = tight.sum() == support.sum() or tight.all() or np.array_equal(previous, pattern)
        if gap < 1e-7 or (gap < 1e-3 and plausible):
            polished, exact = polish(lad, x, dual, support, tight, barrier.solver)
            if (
                lad.objective(polished, lad.b - lad.A @ polished)
                <= objective * (1 + 1e-11) + 1e-5 * floor
            ):
                yield Estimate(polished, exact, True, exact is not dual)
                continue
        yield Estimate(
            x, dual, finished=gap < 1e-11 or objective < 1e-4 * floor or not lad.l1.any()
        )


def solved(lad: Lad, x: Array) -> Estimate:
    last = Estimate(x, np.zeros(len(lad.b)))
    for last in _attempt(lad, x, careful=False):
        if last.exact:
            break
    return last
