"""ADMM for f(x) + g(z) with Kx = z:

x ← argmin f(x) + ρ/2 ‖Kx − z + u‖²;   z ← prox_{g/ρ}(Kx + u);   u ← u + Kx − z
"""

from collections.abc import Callable, Iterator
from itertools import count
from typing import Protocol, TypeVar

import numpy as np

from l1solve.arrays import Array, inner
from l1solve.interfaces import Point, Residuals

P_co = TypeVar("P_co", bound=Point, covariant=True)

# ρ stays within this factor of its first value.
RHO_RANGE = 1e10


class Splitting(Protocol[P_co]):
    def minimise(self, target: Array, rho: float) -> Array:
        """Kx, for the x that minimises f(x) + ρ/2 ‖Kx − target‖²."""

    def prox(self, values: Array, step: float) -> Array: ...

    def point(self, z: Array, multiplier: Array) -> P_co:
        """The iterate to report, given z and ρu."""


def norm(values: Array) -> float:
    flat = values.ravel()
    return float(np.sqrt(inner(flat, flat)))


def balance(iteration: int, residuals: Residuals) -> float:
    """What to multiply ρ by so that the two relative residuals come level; 1 if they are near."""
    primal = residuals.primal / (residuals.primal_scale or 1)
    dual = residuals.dual / (residuals.dual_scale or 1)
    ratio = ((primal + 1e-15) / (dual + 1e-15)) ** 0.5
    return 1.0 if 0.5 < ratio < 2 else min(max(ratio, 0.1), 10)


def next_review(iteration: int) -> int:
    """Ever rarer changes of ρ keep the convergence guarantee, and the factorisations few."""
    return iteration + max(4, iteration // 3)


Rule = Callable[[int, Residuals], float]


def iterate(
    splitting: Splitting[P_co],
    z: Array,
    multiplier: Array,
    rho: float,
    adapt: Rule | None,
    every: int = 1,
) -> Iterator[P_co]:
    """Yields a point after `every` steps."""
    u = multiplier / rho
    review = next_review(0)
    lowest, highest = rho / RHO_RANGE, rho * RHO_RANGE
    for k in count(1):
        image = splitting.minimise(z - u, rho)
        previous = z
        z = splitting.prox(image + u, 1 / rho)
        apart = image - z
        u = u + apart
        reviewed = adapt is not None and k == review
        if k % every and not reviewed:
            continue
        residuals = Residuals(
            norm(apart), rho * norm(z - previous), max(norm(image), norm(z)), rho * norm(u), z.size
        )
        if k % every == 0:
            point = splitting.point(z, rho * u)
            point.residuals = residuals
            yield point
        if adapt and reviewed:
            review = next_review(k)
            changed = min(max(rho * adapt(k, residuals), lowest), highest)
            u *= rho / changed
            rho = changed
