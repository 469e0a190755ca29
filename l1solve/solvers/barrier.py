"""Mehrotra's predictor–corrector step, for a sum of absolute values.

Each term's argument, its error, is split as above − below. Its dual variable u has the slacks
`room` (to its upper bound) and `depth` (to its lower). The method drives the products
above·room and below·depth to zero.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from l1solve.arrays import Array, inner

# The share of the way to the boundary that a step goes, with and without a quadratic term.
COUPLED_CAUTION = 0.99
CAUTION = 0.9995


class Step(NamedTuple):
    x: Array
    u: Array
    above: Array
    below: Array
    primal_length: float
    dual_length: float


def _longest(*falls: Array) -> float:
    """The longest step up to 1, given each slack's fall as a fraction of itself."""
    return 1 / max(1.0, *(float(fall.max()) for fall in falls))


class Barrier(ABC):
    # A quadratic term ties x to u, so that both must take the same fraction of a step.
    coupled = False

    def start(self, x: Array, room: Array, depth: Array, mu: float) -> None:
        """At u = 0, with the products at about `mu`."""
        self.x = x
        self.u = np.zeros(len(room))
        self.room, self.depth = room, depth
        self.error = self.errors()
        shift = mu / (room + depth)
        self.above, self.below = self.error.clip(0) + shift, (-self.error).clip(0) + shift

    @abstractmethod
    def errors(self) -> Array: ...

    @abstractmethod
    def factor(self, d: Array, mu: float) -> None:
        """Prepares `direction` for this iteration's weights."""

    @abstractmethod
    def direction(self, goal: Array) -> tuple[Array, Array]:
        """dx and du that restore stationarity, with du = d·(goal + the errors' change)."""

    def complementarity(self) -> float:
        return inner(self.above, self.room) + inner(self.below, self.depth)

    def _step(self, upper: Array | float, lower: Array | float) -> Step:
        """Towards the products upper·room and lower·depth."""
        dx, du = self.direction(self.error - upper + lower)
        rising, sinking = du / self.room, -du / self.depth
        above, below = upper + self.above * (rising - 1), lower + self.below * (sinking - 1)
        primal = _longest(-above / self.above, -below / self.below)
        dual = _longest(rising, sinking)
        if self.coupled:
            primal = dual = min(primal, dual)
        return Step(dx, du, above, below, primal, dual)

    def _corrected_step(self) -> Step:
        total = self.complementarity()
        mu = total / (2 * len(self.u))
        self.factor(1 / (self.above / self.room + self.below / self.depth), mu)
        _, du, above, below, primal, dual = self._step(0.0, 0.0)
        reached = inner(self.above + primal * above, self.room - dual * du)
        reached += inner(self.below + primal * below, self.depth + dual * du)
        mu *= min(np.divide(reached, total), 1) ** 3
        return self._step((mu + above * du) / self.room, (mu - below * du) / self.depth)

    def advance(self) -> None:
        step = self._corrected_step()
        caution = COUPLED_CAUTION if self.coupled else CAUTION
        primal, dual = caution * step.primal_length, caution * step.dual_length
        size = self.above + self.below
        slack = np.minimum(self.room, self.depth)
        self.x, self.u = self.x + primal * step.x, self.u + dual * step.u
        self.above += primal * step.above
        self.below += primal * step.below
        self.room -= dual * step.u
        self.depth += dual * step.u
        self.error = self.errors()
        # Tapia's indicator, free of units: of an error and its slack, the faster one vanishes.
        size_kept = (self.above + self.below) / size
        self.vanishing = size_kept < np.minimum(self.room, self.depth) / slack
