"""Minimises ½xᵀHx − linearᵀx + Σ max(low·Ax, high·Ax) by the proximal method of multipliers.

With u′ = clip(u + σAx, low, high), each round solves Hx − linear + ε(x − x_before) + Aᵀu′ = 0 by
Newton's method with an exact line search, and then sets u = u′. It needs neither H nor A to have
full rank, and ends knowing the rows on which Ax is zero: those whose u is inside its limits.
"""

from typing import NamedTuple

import numpy as np

from l1solve.arrays import EPS, Array, Product
from l1solve.penalties.fusion import interior
from l1solve.penalties.fusion.system import System

# σ grows only while the rounds converge slowly, and σ/ε stays within what a factorisation resolves.
FIRST_SIGMA = 1e4
GROWTH = 10.0
MOST_SIGMA = 1e13
RESOLVED = 1e14
ROUNDS = 40
# Beyond this, squares overflow.
OVERFLOWING = 1e150
# No row is resolved to less than this share of the whole problem's round-off.
FINEST = 1e-6
# The factorisations that a start from an earlier answer may take before it is given up, and those
# that a start from the interior-point method may take.
WARM_BUDGET = 12
BUDGET = 300


class Answer(NamedTuple):
    x: Array
    u: Array
    # The rows on which Ax is zero.
    inside: Array


def _length(slope: float, bend: float, pull: Array, rate: Array, box: Array) -> float:
    """The root t of slope + t·bend + rate·[clip(pull + t·rate) − clip(pull)]."""
    moving = np.abs(rate) > EPS**2 * np.abs(rate).max()
    rate = rate[moving]
    walls = (box[:, moving] - pull[moving]) / rate
    times = np.append(walls.min(axis=0), walls.max(axis=0))
    changes = np.append(rate**2, -(rate**2))
    ahead = np.flatnonzero((times > 0) & (times < np.inf))
    ahead = ahead[np.argsort(times[ahead])]
    now = bend + changes[: len(rate)] @ ((times[: len(rate)] <= 0) & (times[len(rate) :] > 0))
    bends = np.maximum(np.cumsum(np.append(now, changes[ahead])), bend)
    times = np.append(0, times[ahead])
    slopes = slope + np.append(0, np.cumsum(bends[:-1] * np.diff(times)))
    last = np.searchsorted(slopes, 0) - 1
    return float(times[last] - slopes[last] / bends[last])


class _Run:
    """In the system's units. It carries Ax and the gradient along, lest σ magnify round-off."""

    def __init__(self, system: System, x: Array, downhill: Array, box: Array, u: Array) -> None:
        self.system = system
        self.box = box
        self.movable = box[0] < box[1]
        self.x = x
        self.downhill = downhill
        self.image = system.rows @ x
        self.u = np.clip(u, *box)
        self.size = max(np.abs(x).max(), np.abs(downhill).max()) or 1.0
        widths = (box[1] - box[0])[self.movable]
        typical = np.median(widths) / self.size if len(widths) else 1.0
        self.sigma = FIRST_SIGMA * float(np.clip(typical, 1e-8, 1))
        self.epsilon = 0.0 if system.is_diagonal else max(self.sigma, 1) / RESOLVED
        self.factored: tuple[Array, Product] | None = None
        self.factorisations = 0

    def _sides(self, pull: Array) -> Array:
        """−1, 0 or 1 for a row that is below, inside or above its limits."""
        sides = np.where(pull >= self.box[1], 1, np.where(pull <= self.box[0], -1, 0))
        return np.where(self.movable, sides, 0)

    def _inverse(self, sides: Array) -> Product:
        weights = np.where((sides == 0) & self.movable, self.sigma, 0)
        if self.factored is None or not np.array_equal(self.factored[0], weights):
            self.factored = weights, self.system.inverse(weights, self.epsilon)
            self.factorisations += 1
        return self.factored[1]

    def _round(self, budget: int) -> None:
        """Newton steps until one leaves every row on its side."""
        system = self.system
        sigma = self.sigma
        epsilon = self.epsilon
        step = np.zeros(len(self.x))
        pull = self.u + sigma * self.image
        sides = self._sides(pull)
        for _ in range(budget - self.factorisations):
            rhs = self.downhill - epsilon * step - system.transposed @ np.clip(pull, *self.box)
            direction = self._inverse(sides)(rhs)
            curved = system.curved(direction)
            rate = system.rows @ direction
            slope = -float(rhs @ direction)
            bend = max(direction @ curved, 0) + epsilon * (direction @ direction)
            if not slope < 0 < bend:
                break
            length = _length(sigma * slope, sigma * bend, pull, sigma * rate, self.box)
            step += length * direction
            self.downhill = self.downhill - length * curved
            self.image = self.image + length * rate
            pull = self.u + sigma * self.image
            before = sides
            sides = self._sides(pull)
            if (
                np.array_equal(sides, before)
                or sigma * np.abs(length * rate).max() < EPS * self.size
            ):
                break
        self.x = self.x + step
        self.u = np.clip(pull, *self.box)

    def _apart(self) -> float:
        """How far Ax is from what u asks of it, in units of its round-off."""
        self.size = max(self.size, np.abs(self.x).max())
        # The penalty sees x before scaling, where a short column's value can be the largest.
        reach = np.abs(self.x * self.system.unit).max() * self.system.spans
        noise = EPS * reach.clip(FINEST * self.size, self.size)
        wrong = (self._sides(self.u) != np.sign(self.image)) & self.movable
        return float((np.abs(self.image) / noise)[wrong].max(initial=0))

    def finish(self, budget: int) -> bool:
        """False if the budget of factorisations does not suffice."""
        apart = pull = np.inf
        refreshed = False
        for _ in range(ROUNDS):
            self._round(budget)
            if self.factorisations >= budget:
                return False
            apart_before, pull_before = apart, pull
            apart = self._apart()
            pull = np.abs(self.downhill - self.system.transposed @ self.u).max()
            if apart > max(apart_before / 100, 1) and self.sigma < MOST_SIGMA:
                self.sigma *= GROWTH
                self.epsilon = self.epsilon and max(self.sigma, 1) / RESOLVED
            if apart > 1 or 8 * EPS * self.size < pull < 0.9 * pull_before:
                continue
            if refreshed:
                break
            # x has gathered the round-off of its long steps, which the carried Ax has not seen.
            carried = self.image
            self.image = self.system.rows @ self.x
            refreshed = True
            if self._apart() <= 8:
                self.image = carried
                break
            apart = pull = np.inf
        return True

    def answer(self) -> Answer:
        # A row that others force to zero can have its u at a limit.
        inside = (self._sides(self.u) == 0) | (np.abs(self.image) <= 4 * EPS * self.size)
        system = self.system
        return Answer(self.x * system.unit, self.u / system.lengths, inside & self.movable)


def solve(
    system: System, start: Array, correlation: Array, box: Array, guess: Array | None = None
) -> Answer:
    """`correlation` is linear − H·start, `box` has the rows low and high, and `guess` is u."""
    x = start / system.unit
    downhill = correlation * system.unit
    box = box * system.lengths
    if not np.abs(downhill).max() < OVERFLOWING:
        # Only a diverging solver asks this.
        return Answer(start + correlation, np.zeros(box.shape[1]), np.zeros(box.shape[1], bool))
    if guess is not None:
        run = _Run(system, x, downhill, box, guess * system.lengths)
        if run.finish(WARM_BUDGET):
            return run.answer()
    step, u = interior.estimate(system, system.rows @ x, downhill, box)
    run = _Run(system, x + step, downhill - system.curved(step), box, u)
    run.finish(BUDGET)
    return run.answer()
