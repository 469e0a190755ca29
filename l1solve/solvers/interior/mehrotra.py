"""Mehrotra's predictor–corrector method for penalised least absolute deviations.

Each penalised coefficient counts as one more row, with residual −xⱼ and a dual variable within
±l1ⱼ. A row's residual is split as above − below, and its dual variable u has the slacks `room`
(to its upper bound) and `depth` (to its lower). The method drives above·room and below·depth to 0.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...design.arrays import Array
from ...design.normal import normal_solver, prefers_rows
from ...problems.lad import Lad
from ...runtime.watch import checkpoint
from ..polish import polish

RIDGE = 1e-14


class Estimate(NamedTuple):
    x: Array
    dual: Array
    # Whether x has been polished, and then whether `dual` is complementary to it.
    finished: bool = False
    exact: bool = False


class Step(NamedTuple):
    x: Array
    u: Array
    above: Array
    below: Array


def _longest(*falls: Array) -> float:
    """The longest step up to 1, given each slack's change as a fraction of itself."""
    return 1 / max(1.0, *(float(fall.max()) for fall in falls))


class Barrier:
    def __init__(self, lad: Lad, x: Array) -> None:
        self.lad, self.x, self.n = lad, x.copy(), len(lad.b)
        self.penalised, self.wide = np.flatnonzero(lad.l1), prefers_rows(lad.A)
        l1 = lad.l1[self.penalised]
        self.room = np.append(np.full(self.n, lad.high), l1)
        self.depth = np.append(np.full(self.n, -lad.low), l1)
        self.u = np.zeros(len(self.room))
        self.error = self._errors()
        self.typical = float(np.abs(lad.b).mean()) or 1.0
        mu = float(np.abs(self.error[: self.n]).mean()) or self.typical
        shift = mu / (self.room + self.depth)
        self.above, self.below = (
            np.maximum(self.error, 0) + shift,
            np.maximum(-self.error, 0) + shift,
        )

    def _errors(self) -> Array:
        return np.append(self.lad.b - self.lad.A @ self.x, -self.x[self.penalised])

    def complementarity(self) -> float:
        return float(
            np.einsum("i,i", self.above, self.room) + np.einsum("i,i", self.below, self.depth)
        )

    def _by_column(self, stacked: Array) -> Array:
        result = np.zeros(len(self.x))
        result[self.penalised] = stacked[self.n :]
        return result

    def _factor(self, mu: float) -> None:
        lad = self.lad
        self.d = 1 / (self.above / self.room + self.below / self.depth)
        self.e = self._by_column(self.d)
        self.infeasibility = lad.A.T @ self.u[: self.n] + self._by_column(self.u)
        if not self.wide:
            self.solve = normal_solver(lad.A, self.d[: self.n], self.e, RIDGE)
            return
        # A free coefficient gets the weight of a large basic one: a proximal term that fades.
        free = lad.l1 == 0
        sizes = self.x[free] ** 2 + (self.typical * self.n**0.5 / lad.norms[free]) ** 2
        self.e[free] = 0.01 * mu / sizes
        self.solve = normal_solver(lad.A.T, 1 / self.e, 1 / self.d[: self.n], RIDGE)

    def _direction(self, goal: Array) -> tuple[Array, Array]:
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

    def _step(self, upper: Array | float, lower: Array | float) -> tuple[Step, float, float]:
        """Towards above·room = upper·room and below·depth = lower·depth, with the step lengths."""
        dx, du = self._direction(self.error - upper + lower)
        rising, sinking = du / self.room, -du / self.depth
        above, below = upper + self.above * (rising - 1), lower + self.below * (sinking - 1)
        primal = _longest(-above / self.above, -below / self.below)
        return Step(dx, du, above, below), primal, _longest(rising, sinking)

    def advance(self) -> None:
        total = self.complementarity()
        mu = total / (2 * len(self.u))
        self._factor(mu)
        step, primal, dual = self._step(0.0, 0.0)
        reached = np.einsum("i,i", self.above + primal * step.above, self.room - dual * step.u)
        reached += np.einsum("i,i", self.below + primal * step.below, self.depth + dual * step.u)
        mu *= (reached / total) ** 3
        upper, lower = (
            (mu + step.above * step.u) / self.room,
            (mu - step.below * step.u) / self.depth,
        )
        step, primal, dual = self._step(upper, lower)
        primal, dual = 0.9995 * primal, 0.9995 * dual
        size, slack = self.above + self.below, np.minimum(self.room, self.depth)
        self.x = self.x + primal * step.x
        self.above += primal * step.above
        self.below += primal * step.below
        self.u = self.u + dual * step.u
        self.room -= dual * step.u
        self.depth += dual * step.u
        self.error = self._errors()
        # Tapia's indicator, free of units: of a residual and its slack, the faster one vanishes.
        self.vanishing = (self.above + self.below) / size < np.minimum(
            self.room, self.depth
        ) / slack

    def partition(self) -> tuple[Array, Array]:
        """The coefficients that seem to be nonzero, and the rows that seem to be fitted."""
        return self._by_column(self.vanishing) == 0, self.vanishing[: self.n]


def estimates(lad: Lad, x: Array) -> Iterator[Estimate]:
    """Iterates, polished once their pattern looks final, until round-off ends the progress."""
    barrier, floor = Barrier(lad, x), 1e-10 * lad.loss(lad.b)
    pattern, spent = np.zeros(0, bool), 0
    for _ in range(300):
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
            polished, exact = polish(lad, x, dual, support, tight)
            if (
                lad.objective(polished, lad.b - lad.A @ polished)
                <= objective * (1 + 1e-11) + 1e-5 * floor
            ):
                yield Estimate(polished, exact, True, exact is not dual)
                continue
        yield Estimate(x, dual, finished=gap < 1e-11)


def solved(lad: Lad, x: Array) -> Estimate:
    last = Estimate(x, np.zeros(len(lad.b)))
    for last in estimates(lad, x):
        if last.exact:
            break
    return last
