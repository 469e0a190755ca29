"""How warnings and errors reach an estimator's user: through `warnings`, in its own parameters."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from inspect import currentframe

from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning

from l1solve.errors import DataError, UsageError
from l1solve.result import Result
from l1solve.runtime import progress

from .shared import LOOSEST_GAP

# Under each parameter, the wording for the estimators that have it, replaced in this order.
_WORDING = {
    "fit_intercept": {
        "Add --intercept": "Set fit_intercept=True",
        "Add --standardize": "Put a StandardScaler first",
    },
    "tol": {"--tol": "tol"},
    "C": {"--lambda or --l2": "a finite C"},
    "Cs": {"--lambda or --l2": "finite Cs"},
    "assume_centered": {
        " with --drop": "",
        ", or add --penalize-diagonal": "",
        " or the factors there": "",
    },
    "alpha": {"--lambda": "alpha", "λ": "alpha"},
    "alphas": {"--min-ratio": "eps", "--lambdas": "alphas", "--lambda": "alpha", "λ": "alpha"},
}
_FLAG = re.compile(r"(?<![\w-])--([a-z][a-z0-9-]*)")
_SENTENCE_END = re.compile(r"(?<=\.) ")


def reworded(message: str, parameters: Mapping[str, object]) -> str:
    """Advice that still names a flag is about something that the estimator lacks, and is cut."""
    for parameter, phrases in _WORDING.items():
        if parameter in parameters:
            for phrase, replacement in phrases.items():
                message = message.replace(phrase, replacement)
    cause, *advice = _SENTENCE_END.split(message)
    kept = [sentence for sentence in advice if not _FLAG.search(sentence)]
    return " ".join([_FLAG.sub(lambda flag: flag[1].replace("-", "_"), cause), *kept])


class _Collecting(progress.Progress):
    def __init__(self, parameters: Mapping[str, object]) -> None:
        super().__init__()
        self.parameters = parameters

    def warn(self, message: str) -> None:
        super().warn(reworded(message, self.parameters))


@contextmanager
def on_behalf_of(estimator: BaseEstimator) -> Iterator[None]:
    """Around one call of a function, whose warnings then only go into its result."""
    parameters = estimator.get_params(deep=False)
    try:
        with progress.reporting_to(_Collecting(parameters)):
            yield
    except (DataError, UsageError) as error:
        error.args = (reworded(str(error), parameters),)
        raise
    except progress.Stopped:
        raise DataError("The time limit passed before there was a fit. Raise it.") from None


def _remedy(estimator: BaseEstimator, status: str | None) -> str:
    limit = "max_iter" if hasattr(estimator, "max_iter") else "the limit in solver_options"
    if status in ("max_iter", "time_limit"):
        return f"Raise {limit}."
    if getattr(estimator, "tol", LOOSEST_GAP) < LOOSEST_GAP:
        return "Raise tol." if status else "Raise tol or max_iter."
    return "Scale the features, or strengthen the penalty." if status else f"Raise {limit}."


def _warn(message: str, category: type[Warning]) -> None:
    """Attributed to the caller of `fit`."""
    level = 1
    frame = currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        level += 1
        frame = frame.f_back
    warnings.warn(message, category, stacklevel=level)


def warn_unfinished(estimator: BaseEstimator, what: str, status: str | None = None) -> None:
    name = type(estimator).__name__
    _warn(f"{name} did not converge: {what}. {_remedy(estimator, status)}", ConvergenceWarning)


def report(estimator: BaseEstimator, result: Result) -> None:
    """Raises the warnings of the fit that an estimator keeps."""
    for message in result.warnings:
        _warn(message, ConvergenceWarning if "did not converge" in message else UserWarning)
    if result.converged:
        return
    if result.path is None:
        what = f"it ended as {result.status}, at a gap of {result.gap:.1e}"
    elif "selected_index" in result.details:
        what = f"a fit on the path ended as {result.status}"
    else:
        what = "no alpha has a finished fit in every fold, so alpha_ is not the folds' choice"
    warn_unfinished(estimator, what, result.status)
