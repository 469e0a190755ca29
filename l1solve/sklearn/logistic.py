"""Logistic regression, for two classes or more."""

import warnings
from dataclasses import replace
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from sklearn import linear_model
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets

from l1solve.api.functions import lasso
from l1solve.arrays import Array
from l1solve.errors import DataError, UsageError
from l1solve.options.keywords import Values
from l1solve.result import Result
from l1solve.runtime.records import frozen

from . import shared
from .messages import on_behalf_of, report

_L1_RATIO_OF = {"l1": 1.0, "l2": 0.0}


@frozen
class Examples:
    X: Values
    # Each row's position in `classes_`.
    codes: Array
    weights: Array

    def rows(self, which: Array) -> Self:
        return replace(self, X=self.X[which], codes=self.codes[which], weights=self.weights[which])


def _with_constant(X: Values, value: float) -> Values:
    column = np.full((X.shape[0], 1), float(value))
    return sp.hstack([X, column], format="csr") if sp.issparse(X) else np.hstack([X, column])


class Logistic(BaseEstimator):
    """The model that LogisticRegression and LogisticRegressionCV share."""

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.array_api_support = False
        return tags

    def set_callbacks(self, *callbacks: object) -> Self:
        """Callbacks are not supported. `result_.trace` has each iteration."""
        if callbacks:
            raise UsageError("l1solve calls no callbacks. Read result_.trace after the fit.")
        return self

    @property
    def _penalises_intercept(self) -> bool:
        """liblinear takes the intercept for one more feature, which changes the optimum."""
        return bool(self.solver == "liblinear" and self.fit_intercept)

    def _l1_ratio_for(self, given: float | None) -> float:
        """`penalty` overrules l1_ratio where it is set."""
        penalty = getattr(self, "penalty", "deprecated")
        if penalty == "elasticnet" and given is None:
            raise UsageError("l1_ratio must be specified when penalty is elasticnet.")
        l1_ratio = _L1_RATIO_OF.get(penalty, given or 0.0)
        if given and given != l1_ratio:
            message = f"penalty={penalty!r} overrules l1_ratio={given}. Give l1_ratio alone."
            warnings.warn(message, UserWarning, stacklevel=3)
        return float(l1_ratio)

    def _check_model(self) -> None:
        if len(self.classes_) > 2 and self.solver == "liblinear":
            raise UsageError(
                "Only binary classification is supported with solver='liblinear'. "
                "Leave solver out for a multinomial model, or use OneVsRestClassifier."
            )
        # scikit-learn 1.7 still has this parameter.
        usual = "ovr" if len(self.classes_) == 2 else "multinomial"
        if getattr(self, "multi_class", usual) not in (usual, "auto", "deprecated"):
            raise UsageError(
                f"multi_class={self.multi_class!r} is not supported for {len(self.classes_)} "
                "classes. Leave it out, or use OneVsRestClassifier."
            )

    def _examples(self, X: Values, y: Array, weights: Array | None) -> Examples:
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) < 2:
            raise DataError(f"y has one class only: {self.classes_[0]}. Give rows of two or more.")
        self._check_model()
        weights = np.ones(len(y)) if weights is None else weights
        self._require_every_class(Examples(X, codes, weights), "y")
        by_class = compute_class_weight(
            self.class_weight, classes=self.classes_, y=y, sample_weight=weights
        )
        if self._penalises_intercept:
            X = _with_constant(X, self.intercept_scaling)
        return Examples(X, codes, weights * by_class[codes])

    def _require_every_class(self, examples: Examples, place: str) -> None:
        totals = np.bincount(examples.codes, examples.weights, len(self.classes_))
        if not totals.all():
            raise DataError(
                f"The class {self.classes_[np.argmin(totals)]} has no rows with weight in {place}. "
                "Give it some, or leave that class out."
            )

    def _solve(
        self,
        examples: Examples,
        C: float,
        l1_ratio: float,
        start: Result | None,
        place: str = "y",
        **stopping: Any,
    ) -> Result:
        self._require_every_class(examples, place)
        names = shared.feature_names(self)
        if names and self._penalises_intercept:
            names.append("(intercept)")
        with on_behalf_of(self):
            result = lasso(
                examples.X,
                examples.codes,
                l1_ratio / C,
                l2=(1 - l1_ratio) / (2 * C),
                family="binomial" if len(self.classes_) == 2 else "multinomial",
                weights=examples.weights,
                intercept=bool(self.fit_intercept) and not self._penalises_intercept,
                feature_names=names,
                warm_start=start,
                **shared.stopping(self) | stopping,
            )
        result.classes = np.array(self.classes_.tolist())
        return result

    def _coefficients(self, result: Result) -> tuple[Array, Array]:
        """`coef_` and `intercept_`, which have a row for each class, or one for two."""
        coef = np.array(result.coef.T, ndmin=2, order="C")
        if self._penalises_intercept:
            return coef[:, :-1], coef[:, -1] * self.intercept_scaling
        return coef, np.zeros(len(coef)) + result.intercept

    def _keep(self, result: Result) -> None:
        self.coef_, self.intercept_ = self._coefficients(result)
        self.result_ = result
        self.gap_ = result.gap


class LogisticRegression(Logistic, linear_model.LogisticRegression):
    """Minimises C·Σ log loss + l1_ratio·‖w‖₁ + (1 − l1_ratio)·‖w‖²/2.

    The parameters and attributes are those of `sklearn.linear_model.LogisticRegression`, and every
    `solver` takes every penalty. `gap_` is the relative duality gap, and `result_` the
    `l1solve.Result`.
    """

    def fit(self, X: Values, y: Values, sample_weight: Values = None) -> Self:
        """More than two classes get a multinomial model."""
        X, y = shared.checked(self, X, y)
        examples = self._examples(X, y, shared.checked_weights(sample_weight, X))
        C = np.inf if getattr(self, "penalty", "deprecated") is None else self.C
        result = self._solve(examples, C, self._l1_ratio_for(self.l1_ratio), self._start(examples))
        report(self, result)
        self._keep(result)
        self.n_iter_ = np.array([result.iterations], np.int32)
        return self

    def _start(self, examples: Examples) -> Result | None:
        earlier: Result | None = getattr(self, "result_", None)
        if not self.warm_start or earlier is None or earlier.classes is None:
            return None
        shape = (examples.X.shape[1], len(self.classes_))
        return earlier if (len(earlier.coef), len(earlier.classes)) == shape else None
