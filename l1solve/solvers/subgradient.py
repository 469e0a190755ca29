"""β ← β − t(∇g + λ·sign β), with t fixed, found by backtracking, or (the default) t₀/√k.

It gives no exact zeros and converges as 1/√k at best. Backtracking jams at the first kink where
the subgradient is no descent direction.
"""

from collections.abc import Iterator
from itertools import count
from math import inf
from typing import Any

import numpy as np

from l1solve.options import Settings
from l1solve.solvers.proximal import Composite, safe_step

ARMIJO = 1e-4


def run(problem: Composite, point: Any, settings: Settings) -> Iterator[Any]:
    rule = settings.step or "diminishing"
    first = settings.step_size or safe_step(problem, point)
    for k in count(1):
        direction = problem.subgradient(point)
        size = first / k**0.5 if rule == "diminishing" else first
        for _ in range(60):
            trial = problem.point(problem.project(point.coef - size * direction))
            descent = ARMIJO * np.square(trial.coef - point.coef).sum() / size
            if rule == "backtracking":
                if trial.objective < point.objective - descent:
                    break
            elif problem.bounded_curvature or trial.objective < inf:
                break
            size /= 2
        else:
            return
        point = trial
        yield point
