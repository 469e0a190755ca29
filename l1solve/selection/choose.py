"""Runs a path, scores it, and picks the fit to report."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from l1solve import driver
from l1solve.arrays import Array
from l1solve.driver import Method, Outcome
from l1solve.interfaces import Point, Selectable
from l1solve.options import CRITERIA, Selection
from l1solve.result import Record
from l1solve.runtime import progress
from l1solve.selection.cross_validation import choices, cross_validate
from l1solve.selection.path import Path


@dataclass
class Choice:
    outcome: Outcome
    path: Record | None = None
    cv: Record | None = None
    details: dict[str, Any] = field(default_factory=dict)


def choose(
    problem: Selectable,
    method: Method,
    selection: Selection,
    lambdas: Array,
    folds: Array | None,
    start: Point | None,
) -> Choice:
    criterion = selection.select if selection.select in CRITERIA else None
    path = Path(problem, method, lambdas, criterion)
    choice, index = Choice(path.follow(start)), None
    usable = path.column("converged")
    if path.failure not in driver.STOPPED and usable.any():
        if criterion:
            index = int(np.argmin(np.where(usable, path.column(criterion), np.inf)))
        elif folds is not None:
            index = _validate(path, folds, selection.select == "1se", choice)
    if index is not None:
        choice.outcome = path.revisit(index)
        choice.details |= {"selected_by": selection.select or "min", "selected_index": index}
        _warn_at_edge(index, len(path.rows))
    elif choice.outcome.problem.is_condensed:
        choice.outcome = driver.confirm(
            problem.at(choice.outcome.problem.lam), method, choice.outcome
        )
    if failed := int(len(usable) - usable.sum()):
        progress.current().warn(
            f"{failed} of {len(usable)} path points did not converge. "
            "They are flagged, and cannot be selected."
        )
    if path.failure and choice.outcome.status not in driver.STOPPED:
        choice.outcome = replace(choice.outcome, status=path.failure)
    choice.path = path.record()
    return choice


def _validate(path: Path, folds: Array, one_se: bool, choice: Choice) -> int | None:
    lambdas, usable = path.column("lambda"), path.column("converged")
    size = len(folds) * path.problem.shape[0]
    curve = cross_validate(path.problem, path.method, lambdas, folds, size)
    if stop := progress.current().stop_status():
        progress.current().warn("Cross-validation did not finish, so no λ was selected.")
        path.failure = stop
        return None
    choice.cv = curve
    if unscored := int(np.isnan(curve["mean"]).sum()):
        progress.current().warn(
            f"At {unscored} of {len(lambdas)} values of λ a fold did not converge. "
            "They cannot be selected."
        )
    if (found := choices(curve, usable)) is None:
        path.failure = path.failure or "stalled"
        return None
    curve.update(lambda_min=float(lambdas[found[0]]), lambda_1se=float(lambdas[found[1]]))
    return found[one_se]


def _warn_at_edge(index: int, count: int) -> None:
    if count > 1 and index == count - 1:
        progress.current().warn(
            "The chosen λ is the smallest on the grid, at its edge, so a smaller one may be "
            "better. Lower --min-ratio, or extend --lambdas."
        )
    elif count > 1 and index == 0:
        progress.current().warn(
            "The chosen λ is the largest on the grid, at its edge: no fit with more "
            "coefficients did better."
        )
