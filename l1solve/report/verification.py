"""Recomputing a stored result's objective and gap from the data, without solving."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf, isclose, nan
from typing import Any

import numpy as np

from l1solve.errors import shape_text
from l1solve.interfaces import Solution
from l1solve.options import Options
from l1solve.problems.build import build
from l1solve.problems.catalogue import SPECS, parse
from l1solve.result import Result
from l1solve.storage.sources import in_memory, prepare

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


def in_fitted_order(result: Result, inputs: list[Any], names: list[str] | None) -> list[Any]:
    """The same columns in another order are the same data."""
    order = result._positions_among(names)
    if order is None:
        return inputs
    matrix = in_memory(inputs[0])[:, order]
    square = result.problem == "glasso" and not result._options.get("data")
    return [matrix[order] if square and len(matrix) == len(order) else matrix, *inputs[1:]]


def _options(result: Result, extras: dict[str, Any]) -> Options:
    keywords = {name: result._options[name] for name in DEFINING if name in result._options}
    keywords |= {
        name: result._arrays[name]
        for name in SPECS[result.problem].options.keys() & result._arrays.keys()
    }
    if result.problem == "fused":
        keywords["fusion"] = result.details["fusion"]
    return parse(result.problem, keywords | extras)


def _judged(result: Result, found: Verdict, unit: float) -> Verdict:
    """`unit` is what differences of the objective are measured against."""
    as_stored = (
        abs(found.objective - result.objective) <= 1e-6 * unit and found.dual_infeasibility <= 1e-6
    )
    if as_stored and found.gap <= found.tol:
        return replace(found, verified=True, reason="the gap is within the result's tolerance")
    if as_stored and isclose(found.gap, result.gap, rel_tol=0.01):
        return replace(found, reason="the result is intact, but its gap is above its tolerance")
    return replace(found, reason="the result was altered, or this is other data")


def verify(result: Result, inputs: Sequence[Any], extras: dict[str, Any]) -> Verdict:
    """`extras` are options such as the memory limit. Weights and bounds come from the result."""
    options = _options(result, extras)
    found = Verdict(False, "", nan, result.objective, nan, inf, result.gap, result._options["tol"])
    if mismatch := _other_shape(result, inputs):
        return replace(found, reason=mismatch)
    with prepare(inputs, options) as data, np.errstate(all="ignore"):
        problem = build(data, options).at(result.lam)
        if problem.dual_shape != result.dual.shape:
            return replace(found, reason="the data has other rows than the fit had")
        point = problem.restore(Solution(result.coef, result.intercept, result.dual))
        found = replace(
            found,
            objective=float(point.objective),
            dual_infeasibility=problem.infeasibility(point.multiplier),
            gap=problem.check(point, point.multiplier).gap,
        )
        return _judged(result, found, problem.gap_unit(found.objective))


def _other_shape(result: Result, inputs: Sequence[Any]) -> str | None:
    shape = (*inputs[0].shape, 1)[:2]
    if result.problem == "fused":
        fits = np.prod(inputs[0].shape) == result.coef.size
    else:
        fits = shape[1] == len(result.coef) and (
            result.problem == "glasso" or shape[0] == len(result.dual)
        )
    return None if fits else f"this is other data, of shape {shape_text(inputs[0].shape)}"
