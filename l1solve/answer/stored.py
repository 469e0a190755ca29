"""The other fits that a result holds: the points of its path, and its refit."""

from dataclasses import replace
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from l1solve.errors import DataError, UsageError
from l1solve.runtime import progress

from .data import Answer, Record, moves_ridge

A = TypeVar("A", bound=Answer)

# A λ that was copied from a summary is this near to the one on the grid.
AS_PRINTED = 1e-3
# These describe the reported fit alone.
_OWN_DETAILS = (
    *("selected_by", "selected_index", "active_groups"),
    *("relative_error", "true_positive_rate", "false_positive_rate"),
)


def stored_fit(answer: A, which: str | float) -> A:
    if which == "refit":
        return _refit(answer)
    if which in ("min", "1se"):
        if answer.cv is None or f"lambda_{which}" not in answer.cv:
            raise DataError(f"Only cross-validation gives a fit at {which}. Fit again with --cv.")
        return _on_path(answer, answer.cv[f"lambda_{which}"], {"selected_by": which})
    try:
        lam = float(which)
    except (TypeError, ValueError):
        lam = np.nan
    if not (isinstance(which, Real | str) and 0 <= lam < np.inf):
        raise UsageError(f"--at takes min, 1se, refit or a value of λ, not {which!r}.")
    if answer.path is not None:
        return _on_path(answer, lam, {"picked": "lambda"})
    if abs(lam - answer.lam) > AS_PRINTED * answer.lam:
        raise DataError(f"This result has one fit, at λ = {answer.lam:.6g}. Fit again with --path.")
    return answer


def _nearest(lambdas: Any, lam: float) -> int:
    if not lambdas[-1] * (1 - AS_PRINTED) <= lam <= lambdas[0] * (1 + AS_PRINTED):
        raise DataError(
            f"λ = {lam:g} is outside the path, which runs from {lambdas[0]:.6g} to "
            f"{lambdas[-1]:.6g}. Pick one in that range, or fit again."
        )
    apart = np.abs(lambdas - lam) / np.maximum(lambdas + lam, np.finfo(float).tiny)
    index = int(np.argmin(apart))
    if 2 * apart[index] > AS_PRINTED:
        progress.current().warn(
            f"The path has no fit at λ = {lam:g}, so this is the nearest, at {lambdas[index]:.6g}."
        )
    return index


def _on_path(answer: A, lam: float, reason: dict[str, Any]) -> A:
    assert answer.path is not None
    index = _nearest(answer.path.lambdas, lam)
    point = Record({name: values[index] for name, values in answer.path.items()})
    strengths = _strengths(answer, float(point.lam))
    reason = reason | {"selected_index": index}
    if np.array_equal(point.coef, answer.coef) and strengths["lam"] == answer.lam:
        details = {key: value for key, value in answer.details.items() if key != "selected_by"}
        return replace(answer, details=details | reason)
    return _other(answer, point, strengths.pop("lam"), strengths | reason)


def _strengths(answer: Answer, value: float) -> dict[str, float]:
    """λ, l2 and alpha where the grid is at `value`."""
    details, lam = answer.details, value
    l2 = details.get("l2", 0.0)
    if moves_ridge(answer):
        lam, l2 = 0.0, value
    elif mix := answer.options.get("l1_ratio"):
        l2 = lam * (1 - mix) / (2 * mix)
    strengths = {"lam": lam} | ({"l2": l2} if "l2" in details else {})
    if total := answer.lam + 2 * details.get("l2", 0.0):
        strengths["alpha"] = details["alpha"] * (lam + 2 * l2) / total
    return strengths


def _refit(answer: A) -> A:
    if answer.refit is None:
        raise DataError("This fit has no refit. Only the reported fit has one, after --refit.")
    zeros = {name: 0.0 for name in ("l2", "alpha") if name in answer.details}
    return _other(answer, answer.refit, 0.0, zeros | {"picked": "refit"})


def _other(answer: A, point: Record, lam: float, details: dict[str, Any]) -> A:
    kept = {name: value for name, value in answer.details.items() if name not in _OWN_DETAILS}
    for name in ("alpha", "picked"):
        kept.pop(name, None)
    if "edges" in kept:
        kept["edges"] = (int(np.count_nonzero(point.coef)) - len(point.coef)) // 2
    iterations = int(point.get("iterations", 0))
    last = {"iteration": iterations, "seconds": 0.0, "objective": point.objective, "gap": point.gap}
    unfinished = "stalled" if answer.converged else answer.status
    return replace(
        answer,
        status="converged" if point.converged else unfinished,
        objective=float(point.objective),
        gap=float(point.gap),
        iterations=iterations,
        lam=lam,
        coef=point.coef,
        intercept=point.intercept if np.ndim(point.intercept) else float(point.intercept),
        dual=None,
        covariance=None if answer.covariance is None else np.linalg.inv(point.coef),
        trace=Record({name: np.array([value]) for name, value in last.items()}),
        refit=None,
        details=kept | details,
    )
