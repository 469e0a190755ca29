"""The two regimes of a lasso solver: finding the signs, and converging linearly once it has."""

from typing import Any, Protocol

import numpy as np

from l1solve.arrays import Array
from l1solve.interfaces import Problem, Solution
from l1solve.options import Settings
from l1solve.problems.lasso.problem import Lasso
from l1solve.problems.lasso.solvers.rates import cd_rate, ista_rate

# Fewer iterations than this say nothing about a rate.
LEAST_TAIL = 6


def observed_rate(steps: Array) -> float:
    """The slope of log step over the later half, by when the faster modes have died out."""
    tail = steps[len(steps) // 2 :]
    if len(steps) < LEAST_TAIL or not (np.isfinite(tail) & (tail > 0)).all():
        return np.nan
    return float(np.exp(np.polyfit(np.arange(len(tail)), np.log(tail), 1)[0]))


class Run(Protocol):
    solver: str
    coef: Array
    trace: Any


def _predicted_rate(problem: Problem, result: Run, settings: Settings) -> float:
    """Theory gives one for squared loss only."""
    problem = problem.condensed or problem
    if not isinstance(problem, Lasso):
        return np.nan
    coef = problem.warm_start(Solution(result.coef)).coef
    if result.solver == "cd":
        return cd_rate(problem, coef)
    if result.solver == "ista" and settings.step != "backtracking":
        return ista_rate(problem, coef, settings.step_size or 1 / problem.lipschitz)
    return np.nan


def regimes(problem: Problem, result: Run, settings: Settings) -> dict[str, Any]:
    changed = np.flatnonzero(result.trace["sign_changes"])
    final = int(changed[-1]) if len(changed) else 0
    rates = {
        "observed_rate": observed_rate(result.trace["step"][final + 1 :]),
        "predicted_rate": _predicted_rate(problem, result, settings),
    }
    return {
        "sign_changes": len(changed),
        "signs_final_at": int(result.trace["iteration"][final]),
        **rates,
    }
