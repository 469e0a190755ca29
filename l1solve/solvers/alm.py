"""The augmented Lagrangian method for L1-L1, on Ax + r = b.

Minimising over r leaves a smooth function of x with gradient −Aᵀclip(θ + ρ(b − Ax)), which
accelerated proximal gradient minimises. Then θ ← clip(θ + ρ(b − Ax)).
"""

from collections.abc import Iterator

import numpy as np

from ..design.arrays import Array
from ..design.spectrum import squared_norm
from ..options import Settings
from ..problems.base import Residuals
from ..problems.l1l1 import L1L1, L1L1Point
from ..problems.lad import Lad
from ..runtime.watch import checkpoint
from .admm.loop import norm
from .continuation import multiples
from .polish import Finisher
from .proximal import momentum, soft

INNER_LIMIT = 5000


def _subproblem(
    lad: Lad, l1: Array, x: Array, dual: Array, rho: float, steps: Array
) -> tuple[Array, Array, bool]:
    """Returns x, the violation of its optimality condition, and whether that became small."""
    base, weights, target, transposed = x, momentum(), None, lad.A.T
    for _ in range(INNER_LIMIT):
        checkpoint()
        trial = (dual + rho * (lad.b - lad.A @ base)).clip(lad.low, lad.high)
        previous, x = x, soft(base + steps * (transposed @ trial), steps * l1)
        violation = (base - x) / steps
        size = norm(violation / lad.norms)
        target = 0.01 * size if target is None else target
        if size <= min(target, 0.01 * norm(trial - dual)) + 1e-15 * norm(trial):
            return x, violation, True
        if violation @ (x - previous) > 0:
            weights = momentum()
        base = x + next(weights) * (x - previous)
    return x, violation, False


def run(problem: L1L1, start: L1L1Point, settings: Settings) -> Iterator[L1L1Point]:
    lad, x, finish = problem.lad, start.x, Finisher(problem, 1)
    if not len(x):
        return
    # Each column's step suits its own norm, so that units do not matter.
    scaled = squared_norm(
        lambda v: lad.A @ (v / lad.norms), lambda v: lad.A.T @ v / lad.norms, len(x)
    )
    dual = np.zeros(len(lad.b)) if start.multiplier is None else start.multiplier
    rho = first = settings.rho or 1 / (float(np.abs(lad.b).mean()) or 1)
    for multiple in multiples(lad, start, 0.3):
        steps = 1 / (rho * scaled * lad.norms**2)
        x, violation, solved = _subproblem(lad, multiple * lad.l1, x, dual, rho, steps)
        residual = lad.b - lad.A @ x
        previous, dual = dual, (dual + rho * residual).clip(lad.low, lad.high)
        point = finish(x, dual, (dual > lad.low) & (dual < lad.high))
        point.finished = multiple == 1
        apart = norm(dual - previous) / rho
        point.residuals = Residuals(
            apart, norm(violation), norm(lad.b), norm(lad.A.T @ dual), len(dual)
        )
        yield point
        if settings.rho is None and multiple == 1:
            rho = min(rho * 2, 1e8 * first) if solved else max(rho / 1.5, 1e-8 * first)
