"""What the first-order methods ask of a problem, and the proximal step that they share."""

from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from l1solve.arrays import Array
from l1solve.options import Settings


class Composite(Protocol):
    """A smooth loss plus a penalty with a cheap prox: the lasso and the graphical lasso.

    Its points have `coef`, `objective` (inf outside the domain), `gradient`, `curvature(base)`
    and `extrapolated(previous, weight)`.
    """

    @property
    def lipschitz(self) -> float | None: ...

    def point(self, coef: Array) -> Any: ...

    def prox(self, values: Array, step: float) -> Array: ...

    def project(self, values: Array) -> Array: ...

    def subgradient(self, point: Any) -> Array: ...

    def bold_step(self, point: Any) -> float: ...

    # False where the curvature has no bound, so that a step which once was too long may suit later.
    bounded_curvature: bool


def safe_step(problem: Composite, start: Any) -> float:
    lipschitz = problem.lipschitz
    return problem.bold_step(start) if lipschitz is None else 1 / lipschitz


class ProximalStep:
    """base ↦ prox(base − t∇g(base), t), with t fixed or halved until its model bounds g."""

    def __init__(self, problem: Composite, start: Any, settings: Settings) -> None:
        self.problem = problem
        rule = settings.step or ("fixed" if problem.bounded_curvature else "backtracking")
        self.search = rule == "backtracking"
        self.size = settings.step_size or (
            problem.bold_step(start) if self.search else safe_step(problem, start)
        )

    def __call__(self, base: Any) -> Any:
        if self.search and not self.problem.bounded_curvature:
            self.size *= 1.1
        for _ in range(2000):
            moved = base.coef - self.size * base.gradient
            point = self.problem.point(self.problem.prox(moved, self.size))
            if not self.search:
                return point
            if point.curvature(base) <= np.square(point.coef - base.coef).sum() / (2 * self.size):
                return point
            self.size /= 2
        return base


def momentum() -> Iterator[float]:
    """τₖ = (tₖ − 1)/tₖ₊₁, with t₁ = 1 and tₖ₊₁ = (1 + √(1 + 4tₖ²))/2."""
    t = 1.0
    while True:
        following = (1 + (1 + 4 * t * t) ** 0.5) / 2
        yield (t - 1) / following
        t = following


def soft(values: Array, threshold: Array | float) -> Array:
    return values - values.clip(-threshold, threshold)
