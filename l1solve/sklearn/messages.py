"""How warnings and errors reach an estimator's user: through `warnings`, in its own parameters."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning

from l1solve.errors import DataError, UsageError
from l1solve.result import Result
from l1solve.runtime import progress

# Under each parameter, the wording for the estimators that have it. The first match wins.
_WORDING = {
    "fit_intercept": {
        "Add --intercept": "Set fit_intercept=True",
        "Add --standardize": "Put a StandardScaler first",
    },
    "tol": {"--tol": "tol"},
    "C": {"--lambda or --l2": "a finite C"},
    "Cs": {"--lambda or --l2": "finite Cs"},
    "sparse_group": {"--sparse-group": "sparse_group"},
    "enet_tol": {
        " with --drop": "",
        ", or add --penalize-diagonal": "",
        " or the factors there": "",
    },
    "alpha": {"--lambda": "alpha", "λ": "alpha"},
    "alphas": {"--min-ratio": "eps", "--lambdas": "alphas", "--lambda": "alpha", "λ": "alpha"},
}
_FLAG = re.compile(r"(?<![\w-])--[a-z]")
_SENTENCE_END = re.compile(r"(?<=\.) ")


def reworded(message: str, parameters: Mapping[str, object]) -> str:
    """Advice that still names a flag is about something that the estimator lacks, and is cut."""
    for parameter, phrases in _WORDING.items():
        if parameter in parameters:
            for phrase, replacement in phrases.items():
                message = message.replace(phrase, replacement)
    cause, *advice = _SENTENCE_END.split(message)
    kept = [sentence for sentence in advice if not _FLAG.search(sentence)]
    return " ".join([_FLAG.sub(lambda flag: flag[0].lstrip("-"), cause), *kept])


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


def warn_unfinished(estimator: BaseEstimator, what: str, status: str) -> None:
    if status == "max_iter" and hasattr(estimator, "max_iter"):
        remedy = "Raise max_iter."
    elif status in ("max_iter", "time_limit"):
        remedy = "Raise the limit in solver_options."
    else:
        remedy = "Scale the features, or strengthen the penalty."
    message = f"{type(estimator).__name__} did not converge: {what} ended as {status}. {remedy}"
    warnings.warn(message, ConvergenceWarning, stacklevel=4)


def report(estimator: BaseEstimator, result: Result) -> None:
    """Raises the warnings of the fit that an estimator keeps."""
    for message in result.warnings:
        warnings.warn(message, UserWarning, stacklevel=3)
    if not result.converged:
        what = f"the fit, whose gap is {result.gap:.1e},"
        if result.cv is not None or result.path is not None:
            what = "a fit on the path or in a fold"
        warn_unfinished(estimator, what, result.status)
