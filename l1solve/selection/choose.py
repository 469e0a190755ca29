"""Runs a path, scores it, and picks the fit to report."""

from dataclasses import field, replace
from typing import Any

import numpy as np

from l1solve import driver
from l1solve.answer.data import Record
from l1solve.arrays import Array
from l1solve.driver import Method, Outcome
from l1solve.interfaces import Point, Selectable
from l1solve.options import BY_SUBSAMPLES, CRITERIA, Selection
from l1solve.runtime import progress
from l1solve.runtime.records import mutable

from .criteria import Criterion
from .cross_validation import Metric, choices, cross_validate
from .folds import Folds
from .path import Path
from .subsampling import Subsampling


@mutable
class Samples:
    """What the rules know of the rows and columns."""

    weights: Array
    # A class or a status for each row, which random subsets keep in proportion.
    strata: Array | None
    folds: Folds | None
    metric: Metric
    is_regression: bool


@mutable
class Choice:
    outcome: Outcome
    path: Record | None = None
    cv: Record | None = None
    stability: Record | None = None
    details: dict[str, Any] = field(default_factory=dict)
    # A doubt about the choice, which matters only if this choice is the one reported.
    caveat: str | None = None


def choose(
    problem: Selectable,
    method: Method,
    selection: Selection,
    lambdas: Array,
    samples: Samples,
    start: Point | None,
    candidates: Array | None = None,
) -> Choice:
    """`candidates` is for the rules that subsample."""
    if selection.select in BY_SUBSAMPLES:
        assert candidates is not None
        subsampling = Subsampling(problem, method, selection, candidates)
        return _by_subsamples(subsampling, method, selection, lambdas, samples, start)
    criterion = None
    if selection.select in CRITERIA:
        weights = samples.weights if samples.is_regression else None
        criterion = Criterion.of(selection, problem, weights)
    path = Path(problem, method, lambdas, criterion, selection.max_nonzeros)
    choice, index = Choice(path.follow(start)), None
    usable = path.column("converged")
    if path.failure not in driver.STOPPED and usable.any():
        if criterion:
            index = criterion.best(path.column(criterion.name), path.column("freedom"), usable)
        elif samples.folds is not None:
            index = _validate(path, samples, selection.select == "1se", choice)
    if index is not None:
        choice.caveat = _caveat_at_edge(index, path)
    return _settled(choice, path, index, selection)


def _settled(choice: Choice, path: Path, index: int | None, selection: Selection) -> Choice:
    """With the chosen point certified on the data, and the status of the whole path."""
    if index is not None:
        choice.outcome = path.revisit(index)
        choice.details |= {"selected_by": selection.select or "min", "selected_index": index}
    elif choice.outcome.problem.is_condensed:
        choice.outcome = driver.confirm(path.problem.at(path.reported), path.method, choice.outcome)
    usable = path.column("converged")
    if failed := int(len(usable) - usable.sum()):
        progress.current().warn(
            f"{failed} of {len(usable)} path points did not converge. "
            "They are flagged, and cannot be selected."
        )
    if path.failure and choice.outcome.status not in driver.STOPPED:
        choice.outcome = replace(choice.outcome, status=path.failure)
    choice.path = path.record()
    return choice


def _by_subsamples(
    subsampling: Subsampling,
    method: Method,
    selection: Selection,
    lambdas: Array,
    samples: Samples,
    start: Point | None,
) -> Choice:
    try:
        with progress.muted():
            record = subsampling.run(lambdas, samples.weights > 0, samples.strata)
    except progress.Stopped:
        progress.current().warn("The subsamples did not finish, so nothing was selected.")
        path = Path(subsampling.problem, method, lambdas)
        return _settled(Choice(path.follow(start)), path, None, selection)
    most = selection.max_nonzeros if "instability" in record else None
    path = Path(subsampling.problem, method, lambdas[: len(record.frequency)], None, most)
    choice = Choice(path.follow(start))
    usable = np.flatnonzero(path.column("converged"))
    if path.failure in driver.STOPPED or not len(usable):
        return _settled(choice, path, None, selection)
    for name in record.keys() & {"frequency", "instability"}:
        record[name] = record[name][: len(path)]
    choice.stability = record
    if "instability" in record and len(path) == len(lambdas):
        choice.caveat = _caveat_at_edge(int(usable[-1]), path)
    return _settled(choice, path, int(usable[-1]), selection)


def _validate(path: Path, samples: Samples, one_se: bool, choice: Choice) -> int | None:
    assert samples.folds is not None
    lambdas, usable = path.column("lambda"), path.column("converged")
    curve = cross_validate(path.problem, path.method, lambdas, samples.folds, samples.metric)
    if stop := progress.current().stop_status():
        progress.current().warn("Cross-validation did not finish, so no λ was selected.")
        path.failure = stop
        return None
    choice.cv = curve
    if unscored := int(np.isnan(curve.mean).sum()):
        progress.current().warn(
            f"At {unscored} of {len(lambdas)} values of λ a fold did not converge. "
            "They cannot be selected."
        )
    if (found := choices(curve, usable)) is None:
        path.failure = path.failure or "stalled"
        return None
    best, simplest = found
    curve.update(lambda_min=float(lambdas[best]), lambda_1se=float(lambdas[simplest]))
    return simplest if one_se else best


def _caveat_at_edge(index: int, path: Path) -> str | None:
    if len(path) > 1 and index == len(path) - 1:
        remedy = (
            "Raise --max-nonzeros." if path.capped else "Lower --min-ratio, or extend --lambdas."
        )
        return (
            "The chosen λ is the smallest on the grid, at its edge, so a smaller one may be "
            f"better. {remedy}"
        )
    if len(path) > 1 and index == 0:
        return (
            "The chosen λ is the largest on the grid, at its edge: no fit with more "
            "coefficients did better."
        )
    return None
