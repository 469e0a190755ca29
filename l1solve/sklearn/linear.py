"""Least squares with a penalty of a given strength."""

from numbers import Real
from typing import ClassVar, Self

import numpy as np
from sklearn import linear_model
from sklearn.base import BaseEstimator
from sklearn.utils._param_validation import Interval

from l1solve.api.functions import lasso
from l1solve.arrays import Array
from l1solve.errors import DataError
from l1solve.options.keywords import Values
from l1solve.result import Result

from . import shared
from .messages import on_behalf_of, report


def least_squares(
    estimator: BaseEstimator, X: Values, y: Array, weights: Array | None, penalty: shared.Keywords
) -> Result:
    with on_behalf_of(estimator):
        return lasso(
            X,
            y,
            family="gaussian",
            weights=weights,
            intercept=bool(estimator.fit_intercept),
            nonneg=bool(getattr(estimator, "positive", False)),
            feature_names=shared.feature_names(estimator),
            **shared.stopping(estimator),
            **penalty,
        )


def dual_gap(result: Result, total_weight: float) -> float:
    """The absolute gap, of scikit-learn's objective."""
    return result.gap * result.objective / total_weight


def _earlier_coef(estimator: BaseEstimator, targets: int) -> Array | None:
    """A row for each target."""
    if not (estimator.warm_start and hasattr(estimator, "coef_")):
        return None
    coef = np.atleast_2d(estimator.coef_)
    return coef if coef.shape == (targets, estimator.n_features_in_) else None


class _TargetByTarget(BaseEstimator):
    """One gap for all the targets would say little of those on a small scale."""

    path = staticmethod(shared.no_path)

    def _penalty(self) -> shared.Keywords:
        return {"alpha": self.alpha, "l1_ratio": self.l1_ratio}

    def fit(
        self, X: Values, y: Values, sample_weight: Values = None, check_input: bool = True
    ) -> Self:
        """Fits each column of y by itself. The input is checked whatever `check_input` says."""
        X, y = shared.checked_numbers(self, X, y, multi_output=True)
        weights = shared.relative_weights(sample_weight, X)
        targets = y.reshape(len(y), -1).T
        earlier = _earlier_coef(self, len(targets))
        results = []
        for index, target in enumerate(targets):
            start = {"warm_start": None if earlier is None else earlier[index]}
            results.append(least_squares(self, X, target, weights, self._penalty() | start))
            report(self, results[-1])
        self._keep(results, shared.total_weight(weights, X))
        if y.ndim == 1 or not self.fit_intercept:
            self.intercept_ = results[0].intercept
        else:
            self.intercept_ = np.array([result.intercept for result in results])
        return self

    def _keep(self, results: list[Result], total_weight: float) -> None:
        several = len(results) > 1
        coef = np.array([result.coef for result in results])
        gaps = np.array([dual_gap(result, total_weight) for result in results])
        iterations = [result.iterations for result in results]
        self.coef_ = coef if several else coef[0]
        self.dual_gap_ = gaps if several else gaps[0]
        self.n_iter_ = iterations if several else iterations[0]
        self.result_ = results if several else results[0]
        self.gap_ = max(result.gap for result in results)


class Lasso(_TargetByTarget, linear_model.Lasso):
    """Minimises ‖y − Xw − b‖²/(2n) + alpha·‖w‖₁.

    The parameters and attributes are those of `sklearn.linear_model.Lasso`. `gap_` is the relative
    duality gap, and `result_` the `l1solve.Result`, or a list of them for several targets.
    """


class ElasticNet(_TargetByTarget, linear_model.ElasticNet):
    """Minimises ‖y − Xw − b‖²/(2n) + alpha·(l1_ratio·‖w‖₁ + (1 − l1_ratio)·‖w‖²/2).

    The parameters and attributes are those of `sklearn.linear_model.ElasticNet`. `gap_` is the
    relative duality gap, and `result_` the `l1solve.Result`, or a list of them for several targets.
    """


class GroupLasso(_TargetByTarget, linear_model.Lasso):
    """Minimises ‖y − Xw − b‖²/(2n) + alpha·Σ √(size of g)·‖w_g‖₂, over the groups g.

    `groups` has a label for each column; by default each is a group by itself. `sparse_group` is
    the share of the penalty that is ‖w‖₁ instead. All else is as for `Lasso`.
    """

    _parameter_constraints: ClassVar[shared.Keywords] = {
        **linear_model.Lasso._parameter_constraints,
        "groups": ["array-like", None],
        "sparse_group": [Interval(Real, 0, 1, closed="both")],
    }

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        groups: Values = None,
        sparse_group: float = 0.0,
        fit_intercept: bool = True,
        max_iter: int = 1000,
        tol: float = 1e-4,
        warm_start: bool = False,
        positive: bool = False,
    ) -> None:
        self.alpha = alpha
        self.groups = groups
        self.sparse_group = sparse_group
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.positive = positive

    def _penalty(self) -> shared.Keywords:
        if self.groups is None:
            return {"alpha": self.alpha}
        return {"alpha": self.alpha, "groups": self.groups, "sparse_group": self.sparse_group}


class MultiTaskLasso(linear_model.MultiTaskLasso):
    """Minimises ‖Y − XWᵀ − b‖²/(2n) + alpha·Σⱼ‖column j of W‖₂.

    The parameters and attributes are those of `sklearn.linear_model.MultiTaskLasso`. `gap_` is the
    relative duality gap, and `result_` the `l1solve.Result`.
    """

    path = staticmethod(shared.no_path)

    def fit(self, X: Values, y: Values, sample_weight: Values = None) -> Self:
        """y has a column for each task."""
        X, y = shared.checked_numbers(self, X, y, multi_output=True)
        if y.ndim == 1:
            raise DataError("y needs a column for each task. For mono-task outputs, use Lasso.")
        weights = shared.relative_weights(sample_weight, X)
        tasks = y.shape[1]
        earlier = _earlier_coef(self, tasks)
        start = None if earlier is None else earlier.T
        penalty = {"alpha": self.alpha, "joint": tasks > 1, "warm_start": start}
        result = least_squares(self, X, y, weights, penalty)
        report(self, result)
        total_weight = shared.total_weight(weights, X)
        self.coef_ = result.coef.reshape(-1, tasks).T.copy()
        self.intercept_ = np.array(result.intercept, ndmin=1) if self.fit_intercept else 0.0
        self.dual_gap_ = dual_gap(result, total_weight)
        self.eps_ = result.options["tol"] * result.objective * X.shape[0] / total_weight
        self.n_iter_ = result.iterations
        self.result_ = result
        self.gap_ = result.gap
        return self
