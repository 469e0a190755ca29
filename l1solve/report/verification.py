"""Recomputing a stored result's objective and gap from the data, without solving."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, isclose, nan
from typing import Any

import numpy as np

from ..design.sources import prepare
from ..errors import shape_text
from ..options import ACCEPTED, parse
from ..problems.base import Solution
from ..problems.build import build
from ..result import Result

# The options that define a problem, as opposed to how it was solved.
DEFINING = (
    "alpha",
    "l1_ratio",
    "l2",
    "intercept",
    "standardize",
    "nonneg",
    "quantile",
    "penalize_diagonal",
    "data",
    "grid",
)


@dataclass(frozen=True)
class Verdict:
    verified: bool
    reason: str
    objective: float
    stored_objective: float
    dual_infeasibility: float
    gap: float
    stored_gap: float
    tol: float


def verify(result: Result, inputs: Sequence[Any], extras: dict[str, Any]) -> Verdict:
    """`extras` are options such as the memory limit. Weights and bounds come from the result."""
    keywords = {name: result._options[name] for name in DEFINING if name in result._options}
    keywords |= {
        name: value for name, value in result._arrays.items() if name in ACCEPTED[result.problem]
    }
    if result.problem == "fused":
        keywords["fusion"] = result.details["fusion"]
    options, tol = parse(result.problem, keywords | extras), result._options["tol"]

    def verdict(
        reason: str, objective: float = nan, infeasibility: float = nan, gap: float = inf
    ) -> Verdict:
        return Verdict(
            gap <= tol, reason, objective, result.objective, infeasibility, gap, result.gap, tol
        )

    if mismatch := _other_shape(result, inputs):
        return verdict(mismatch)
    with prepare(inputs, options) as data, np.errstate(all="ignore"):
        problem = build(data, options).at(result.lam)
        if problem.dual_shape != result.dual.shape:
            return verdict("the data has other rows than the fit had")
        point = problem.restore(Solution(result.coef, result.intercept, result.dual))
        gap = problem.check(point, point.multiplier).gap
        objective, infeasibility = float(point.objective), problem.infeasibility(point.multiplier)
    if gap <= tol:
        return verdict("the gap is within the result's tolerance", objective, infeasibility, gap)
    same = isclose(objective, result.objective, rel_tol=1e-9) and isclose(
        gap, result.gap, rel_tol=0.01
    )
    reason = (
        "the fit stopped short of its tolerance, as it says"
        if same
        else "the result was altered, or this is other data"
    )
    return verdict(reason, objective, infeasibility, gap)


def _other_shape(result: Result, inputs: Sequence[Any]) -> str | None:
    shape = (*inputs[0].shape, 1)[:2]
    if result.problem == "fused":
        fits = np.prod(inputs[0].shape) == result.coef.size
    else:
        fits = shape[1] == len(result.coef) and (
            result.problem == "glasso" or shape[0] == len(result.dual)
        )
    return None if fits else f"this is other data, of shape {shape_text(inputs[0].shape)}"
