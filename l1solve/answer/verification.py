"""Recomputing a stored result's objective and gap from the data."""

from dataclasses import dataclass, replace
from math import inf, isclose, nan
from typing import Any

import numpy as np

from l1solve import driver
from l1solve.errors import UsageError, shape_text
from l1solve.interfaces import Point, Problem, Solution
from l1solve.options import ARRAYS, Options, Stopping
from l1solve.options.combinations import Given
from l1solve.options.keywords import MODEL, PENALTY
from l1solve.problems import registry
from l1solve.problems.build import build
from l1solve.storage.sources import in_memory, prepare
from l1solve.tables import response
from l1solve.tables.inputs.assemble import assemble
from l1solve.tables.inputs.record import BY_ROW, Inputs, Picking, Sources

from .data import Answer, family_of, moves_ridge, positions_among, spec_of
from .prediction import response_columns

# The objective and the dual point are as stored if they are within this, relatively.
AGREEMENT = 1e-6
# Options of the model and the penalty that only lead to what the result holds anyway.
_SETTLED = ("lam", "lambda_ratio", "select", "group_levels", "positive", *ARRAYS)
# Where these came from columns that the data still has, its values count, not the stored ones.
_CHECKED_COLUMNS = ("weights", "offset", "event", "position")
_PICKING = ("target", "drop", "drop_missing", "one_hot", "categorical", "family", "data")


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

    def __bool__(self) -> bool:
        return self.verified


def picking_of(answer: Answer, response_apart: bool) -> Given:
    """The options by which the fit picked its rows and columns."""
    spec, paths = spec_of(answer), [facts["path"] for facts in answer.origin.inputs]
    stored = {name: answer.options[name] for name in _PICKING if name in answer.options}
    if response_apart and paths[:1] == paths[1:2] and "target" in stored:
        # The one table has since been split into X and y.
        stored.pop("target")
        stored.pop("drop", None)
    return spec.checked(stored)


def _inputs(answer: Answer, sources: Sources, given: Given) -> Inputs:
    spec, table = spec_of(answer), sources.matrix
    ignored = [name for role in BY_ROW for name in answer.origin.columns_for(role)]
    if isinstance(by := answer.options.get("by"), str):
        # Format 1 need not say that this was a column.
        ignored += map(table.name, table.matches(by))
    if table.names:
        ignored += answer.options.get("drop", ())
    for role in _CHECKED_COLUMNS:
        for column in answer.origin.columns_for(role):
            if table.matches(column):
                sources.sides[role] = column
    if sources.response is not None:
        sources.targets = response_columns(answer, sources.response, sources.targets)
    picking = Picking.of(given, spec.has_families)
    picking = replace(picking, ignored=tuple(ignored), kept=answer.model.get("kept"))
    if table.names is None and table.width == len(answer.coef):
        picking = replace(picking, categorical=())  # it has been encoded already
    return assemble(sources, picking, bool(spec.feature_axes))


def _in_fitted_order(answer: Answer, inputs: Inputs) -> list[Any]:
    """The same columns in another order are the same data."""
    order = positions_among(answer, inputs.extras.get("feature_names"))
    if order is None:
        return inputs.arrays
    matrix = in_memory(inputs.arrays[0])[:, order]
    if spec_of(answer).takes_square(answer.options) and matrix.shape[0] == len(order):
        matrix = matrix[order]
    return [matrix, *inputs.arrays[1:]]


def _options(answer: Answer, given: Given) -> Options:
    spec = spec_of(answer)
    defining = [name for name, option in spec.options.items() if option.topic in (MODEL, PENALTY)]
    keywords = {name: answer.options.get(name) for name in defining if name not in _SETTLED}
    keywords |= {name: answer.model[name] for name in defining if name in answer.model}
    keywords |= {name: given.get(name) for name in ("memory", "scheduler")}
    if "fusion" in answer.details:
        keywords["fusion"] = answer.details["fusion"]
    if moves_ridge(answer):
        keywords |= {"l1_ratio": None, "l2": answer.details["l2"]}
    options = spec.parse(keywords)
    names = {"classes": answer.classes, "response_names": answer.response_names}
    return options.with_arrays(**{key: value for key, value in names.items() if value is not None})


def _has_shape(answer: Answer, shape: tuple[int, ...]) -> bool:
    spec = spec_of(answer)
    if not spec.feature_axes:
        return int(np.prod(shape)) == answer.coef.size
    height, width = (*shape, 1)[:2]
    rows_known = spec.has_response and answer.dual is not None
    return width == len(answer.coef) and not (rows_known and height != len(answer.dual))


def _restored(answer: Answer, problem: Problem, options: Options) -> Point:
    """The stored point with its dual. A path keeps none, so a solver finds one for it."""
    stored = Solution(answer.coef, answer.intercept, answer.dual)
    if answer.dual is None:
        solver = registry.default(options, problem.preferred_solver)
        method = driver.Method(solver, stopping=Stopping(tol=answer.options["tol"] / 100))
        solved = driver.solve(problem, method, problem.warm_start(stored))
        stored.dual = problem.export(solved.point, solved.certificate.dual).dual
    return problem.restore(stored)


def _judged(answer: Answer, found: Verdict, unit: float) -> Verdict:
    """`unit` is what differences of the objective are measured against."""
    same_objective = abs(found.objective - answer.objective) <= AGREEMENT * unit
    as_stored = same_objective and found.dual_infeasibility <= AGREEMENT
    if as_stored and found.gap <= found.tol:
        return replace(found, verified=True, reason="the gap is within the result's tolerance")
    if as_stored and (answer.dual is None or isclose(found.gap, answer.gap, rel_tol=0.01)):
        return replace(found, reason="the result is intact, but its gap is above its tolerance")
    return replace(found, reason="the result was altered, or this is other data")


def verify(answer: Answer, sources: Sources, given: Given) -> Verdict:
    """`given` says how to pick the data. Weights, factors and bounds come from the result."""
    if answer.details.get("picked") == "refit":
        raise UsageError("A refit stores no dual point. Verify the fit that it came from.")
    inputs, options = _inputs(answer, sources, given), _options(answer, given)
    fresh = {role: inputs.extras[role] for role in _CHECKED_COLUMNS if role in inputs.extras}
    options = options.with_arrays(**fresh)
    arrays = _in_fitted_order(answer, inputs)
    found = Verdict(False, "", nan, answer.objective, nan, inf, answer.gap, answer.options["tol"])
    if not _has_shape(answer, arrays[0].shape):
        return replace(found, reason=f"this is other data, of shape {shape_text(arrays[0].shape)}")
    if spec_of(answer).has_families:
        event = None if response.has_columns(arrays[1]) else options.arrays.event
        arrays[1] = response.as_numbers(family_of(answer), arrays[1], answer.classes, event)
    with prepare(arrays, options) as data, np.errstate(all="ignore"):
        problem = build(data, options).at(answer.lam)
        if problem.shape != answer.coef.shape:
            return replace(found, reason="the data has other responses than the fit had")
        if answer.dual is not None and problem.dual_shape != answer.dual.shape:
            return replace(found, reason="the data has other rows than the fit had")
        point = _restored(answer, problem, options)
        assert point.multiplier is not None
        found = replace(
            found,
            objective=float(point.objective),
            dual_infeasibility=problem.infeasibility(point.multiplier),
            gap=problem.check(point, point.multiplier).gap,
        )
        return _judged(answer, found, problem.gap_unit(found.objective))
