"""The augmented Lagrangian method for L1-L1, on Ax + r = b.

Minimising over r leaves a smooth function of x with gradient −Aᵀclip(θ + ρ(b − Ax)), which
accelerated proximal gradient minimises. Then θ ← clip(θ + ρ(b − Ax)).
"""

from collections.abc import Iterator

import numpy as np

from l1solve.arrays import Array
from l1solve.interfaces import Residuals
from l1solve.options import Settings
from l1solve.problems.l1l1.lad import Lad
from l1solve.problems.l1l1.point import L1L1Point
from l1solve.problems.l1l1.problem import L1L1
from l1solve.problems.l1l1.solvers.continuation import multiples
from l1solve.problems.l1l1.solvers.moderation import moderated
from l1solve.problems.l1l1.solvers.polish import Finisher
from l1solve.runtime.progress import checkpoint
from l1solve.solvers.admm import norm
from l1solve.solvers.proximal import momentum, soft

INNER_LIMIT = 5000
# A subproblem is solved once its violation has fallen to this share.
INNER_SHARE = 0.01
# ρ stays within this factor of its first value.
RHO_RANGE = 1e8


class _Subproblem:
    """Accelerated proximal gradient with restarts and backtracking.

    Only the fitted rows and the support bend the function, so the step can far exceed 1/‖A‖².
    Each column's step also suits its own norm, so that units do not matter.
    """

    def __init__(self, lad: Lad) -> None:
        self.lad = lad
        self.transposed = lad.A.T
        self.length = 1.0

    def solve(self, l1: Array, x: Array, dual: Array, rho: float) -> tuple[Array, Array, bool]:
        """Returns x, the violation of its optimality condition, and whether that became small."""
        lad = self.lad
        weights = momentum()
        target = np.inf
        units = 1 / (rho * lad.norms**2)
        pushed = dual + rho * (lad.b - lad.A @ x)
        base, base_pushed = x, pushed
        for count in range(INNER_LIMIT):
            checkpoint()
            trial = base_pushed.clip(lad.low, lad.high)
            pull = self.transposed @ trial
            previous, previous_pushed = x, pushed
            self.length = min(1.02 * self.length, 10)
            for _ in range(60):
                steps = self.length * units
                x = soft(base + steps * pull, steps * l1)
                pushed = dual + rho * (lad.b - lad.A @ x)
                violation = (base - x) / steps
                bend = (trial - pushed.clip(lad.low, lad.high)) @ (base_pushed - pushed) / rho
                if bend <= violation @ (base - x) or self.length < 1 / len(x):
                    break
                self.length /= 2
            size = norm(violation / lad.norms)
            if count == 0:
                target = INNER_SHARE * size
            if size <= min(target, INNER_SHARE * norm(trial - dual)) + 1e-15 * norm(trial):
                return x, violation, True
            if violation @ (x - previous) > 0:
                weights = momentum()
            weight = next(weights)
            base = x + weight * (x - previous)
            base_pushed = pushed + weight * (pushed - previous_pushed)
        return x, violation, False


@moderated
def run(problem: L1L1, start: L1L1Point, settings: Settings) -> Iterator[L1L1Point]:
    lad = problem.lad
    x = start.x
    finish = Finisher(problem, 1)
    inner = _Subproblem(lad)
    dual = np.zeros(len(lad.b)) if start.multiplier is None else start.multiplier
    rho = first = settings.rho or 1 / lad.typical
    for multiple in multiples(lad, start, 0.3):
        x, violation, solved = inner.solve(multiple * lad.l1, x, dual, rho)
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
            rho = min(rho * 2, first * RHO_RANGE) if solved else max(rho / 1.5, first / RHO_RANGE)
