"""What the estimators' `fit` methods have in common."""

from numbers import Number
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator, is_classifier
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import process_routing
from sklearn.utils.validation import _check_sample_weight, check_array, validate_data

from l1solve.arrays import Array
from l1solve.errors import UsageError
from l1solve.options import Stopping
from l1solve.options.keywords import Values

Splits = list[tuple[Array, Array]]
Keywords = dict[str, Any]

# scikit-learn's default tol, 1e-4, would as a gap leave only about two digits of the coefficients.
LOOSEST_GAP = Stopping().tol
# A tol such as 0 asks for all that double precision gives. No fit could meet it, nor be chosen.
TIGHTEST_GAP = 1e-12


def checked(estimator: BaseEstimator, X: Values, y: Values, **rules: bool) -> tuple[Values, Array]:
    """Checks the parameters too, and records the features' number and names."""
    estimator._validate_params()
    return validate_data(
        estimator, X, y, accept_sparse=["csc", "csr"], dtype=[np.float64, np.float32], **rules
    )


def checked_numbers(
    estimator: BaseEstimator, X: Values, y: Values, multi_output: bool = False
) -> tuple[Values, Array]:
    X, y = checked(estimator, X, y, multi_output=multi_output, y_numeric=True)
    return X, check_array(y, dtype=np.float64, ensure_2d=False, input_name="y")


def checked_weights(sample_weight: Values, X: Values) -> Array | None:
    if sample_weight is None:
        return None
    return _check_sample_weight(sample_weight, X, dtype=np.float64, ensure_non_negative=True)


def relative_weights(sample_weight: Values, X: Values) -> Array | None:
    """For a loss that is a mean, which one weight for all rows does not change."""
    return None if isinstance(sample_weight, Number) else checked_weights(sample_weight, X)


def total_weight(weights: Array | None, X: Values) -> float:
    return float(X.shape[0] if weights is None else weights.sum())


def feature_names(estimator: BaseEstimator) -> list[str] | None:
    names = getattr(estimator, "feature_names_in_", None)
    return None if names is None else list(names)


def stopping(estimator: BaseEstimator) -> Keywords:
    gap = min(max(estimator.tol, TIGHTEST_GAP), LOOSEST_GAP)
    return {"tol": gap, "max_iter": estimator.max_iter}


def routed(estimator: BaseEstimator, params: Keywords, **own: Values) -> tuple[Keywords, Keywords]:
    """The keywords for the splitter and for the scorer. `own` are those that `fit` names."""
    if get_config()["enable_metadata_routing"]:
        routes = process_routing(estimator, "fit", **own, **params)
        return routes["splitter"]["split"], routes.get("scorer", {}).get("score", {})
    if params:
        raise UsageError(
            f"Passing {', '.join(params)} to fit needs "
            "sklearn.set_config(enable_metadata_routing=True)."
        )
    return {}, {name: value for name, value in own.items() if value is not None}


def splits_of(estimator: BaseEstimator, X: Values, y: Values, keywords: Keywords) -> Splits:
    splitter = check_cv(estimator.cv, y, classifier=is_classifier(estimator))
    return list(splitter.split(X, y, **keywords))


def no_path(*_: object, **__: object) -> None:
    """Stands in for the inherited `path`, which would run scikit-learn's solver."""
    raise UsageError("These estimators have no path method. Call l1solve.lasso(X, y, path=True).")
