"""A start for the method of multipliers, by Mehrotra's interior-point method.

It follows Hx − linear + Aᵀu = 0, Ax = above − below, and above·(high − u) = below·(u − low) = μ as
μ falls. That takes some twenty factorisations, however far the zeros of Ax have to move.
"""

import numpy as np

from l1solve.arrays import EPS, Array, Product
from l1solve.penalties.fusion.system import System
from l1solve.runtime.records import mutable

STEPS = 80
# How far μ falls. A degenerate problem's x only halves with each step, and gets further steps.
REDUCTION = 1e-11
SETTLED = 1e-4
# Keeps the Newton matrix within what a factorisation can resolve.
REGULARITY = 1e-12
# The share of the way to the boundary that a step takes.
BOLDNESS = 0.995
SIDES = np.array([[-1.0], [1.0]])


@mutable
class _Point:
    x: Array
    u: Array
    # A row for the low side and one for the high: u's distance from its limit, and Ax's part.
    room: Array
    parts: Array

    def moved(self, step: "_Point", length: float) -> "_Point":
        return _Point(
            self.x + length * step.x,
            self.u + length * step.u,
            self.room + length * step.room,
            self.parts + length * step.parts,
        )

    def reach(self, step: "_Point") -> float:
        """The longest step up to 1 that keeps room and parts positive."""
        shrinking = min((step.room / self.room).min(), (step.parts / (self.parts + 1e-300)).min())
        return 1 / max(-float(shrinking), 1)


class _Newton:
    def __init__(
        self, system: System, point: _Point, downhill: Array, walled: Array, movable: Array
    ) -> None:
        self.system = system
        self.point = point
        self.walled = walled
        self.ratios = point.parts / point.room
        self.weights = movable / (self.ratios.sum(axis=0) + REGULARITY)
        self.solve: Product = system.inverse(self.weights, REGULARITY)
        self.pull = downhill - system.curved(point.x) - system.transposed @ point.u

    def step(self, image: Array, products: Array | float) -> _Point:
        """Towards room·parts = products, where Ax is `image`."""
        system = self.system
        point = self.point
        aimed = self.walled * products / point.room
        apart = image - (aimed[1] - aimed[0])
        x = self.solve(self.pull - system.transposed @ (self.weights * apart))
        u = self.weights * (system.rows @ x + apart)
        room = -SIDES * u * self.walled
        return _Point(x, u, room, aimed - point.parts - self.ratios * room)


def estimate(system: System, image: Array, downhill: Array, box: Array) -> tuple[Array, Array]:
    """A step from the point where Ax is `image` and the loss's gradient −`downhill`, and u."""
    movable = box[0] < box[1]
    walled = np.isfinite(box) & movable
    size = max(np.abs(image).max(), np.abs(downhill).max()) or 1.0
    margin = np.minimum((box[1] - box[0]) / 2, size)
    u = np.clip(0, box[0] + margin, box[1] - margin)
    room = np.where(walled, SIDES * (box - u), 1)
    first = size * float(np.median(room[walled])) if walled.any() else 0.0
    parts = walled * (np.minimum(first / room, size) + (SIDES * image).clip(min=0))
    point = _Point(np.zeros(len(downhill)), u, room, parts)
    shrinking = False
    for _ in range(STEPS):
        mu = (point.room * point.parts).sum()
        if not mu > (0 if shrinking else REDUCTION * first * walled.sum()):
            break
        newton = _Newton(system, point, downhill, walled, movable)
        here = image + system.rows @ point.x
        guess = newton.step(here, 0.0)
        ahead = point.moved(guess, point.reach(guess))
        target = ((ahead.room * ahead.parts).sum() / mu) ** 3 * mu / walled.sum()
        step = newton.step(here, target - guess.room * guess.parts)
        if not np.isfinite(step.x).all():
            break
        point = point.moved(step, BOLDNESS * point.reach(step))
        left = SETTLED * np.abs(image + system.rows @ point.x).max() + EPS * size
        shrinking = system.is_diagonal and np.abs(step.x).max() > left
    return point.x, point.u
