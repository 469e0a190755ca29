"""Least squares with a penalty that folds choose."""

from numbers import Integral
from typing import Self

import numpy as np
from sklearn import linear_model
from sklearn.base import BaseEstimator

from l1solve.arrays import Array
from l1solve.errors import UsageError
from l1solve.options.keywords import Values
from l1solve.result import Result
from l1solve.runtime.records import mutable

from . import shared
from .linear import dual_gap, least_squares
from .messages import report, warn_unfinished

DEFAULT_ALPHAS = 100


@mutable
class _Curve:
    """The search along one l1_ratio's grid."""

    l1_ratio: float
    result: Result
    alphas: Array
    # A row for each alpha, and a column for each fold. NaN marks a fit that did not converge.
    mse: Array

    @property
    def chosen(self) -> int | None:
        index: int | None = self.result.details.get("selected_index")
        return index

    @property
    def finished(self) -> bool:
        return self.result.converged and not np.isnan(self.mse).any()

    @property
    def least_mse(self) -> float:
        return np.inf if self.chosen is None else float(self.mse[self.chosen].mean())


def _lambda_per_alpha(l1_ratio: float, total_weight: float) -> float:
    """Ridge regression's grid is of l2."""
    return total_weight * (l1_ratio or 0.5)


class _Validated(BaseEstimator):
    path = staticmethod(shared.no_path)

    def fit(self, X: Values, y: Values, sample_weight: Values = None, **params: Values) -> Self:
        """Chooses the penalty by the folds' mean squared error. `params` go to the splitter."""
        X, y = shared.checked_numbers(self, X, y)
        weights = shared.relative_weights(sample_weight, X)
        for_splitter, _ = shared.routed(self, params, sample_weight=weights)
        splits = shared.splits_of(self, X, y, for_splitter)
        ratios = np.atleast_1d(getattr(self, "l1_ratio", 1.0)).tolist()
        if not ratios:
            raise UsageError("l1_ratio is empty. Give at least one value.")
        curves = [self._curve(X, y, weights, splits, ratio) for ratio in ratios]
        best = min(curves, key=lambda curve: curve.least_mse)
        report(self, best.result)
        for curve in curves:
            if curve is not best and not curve.finished:
                warn_unfinished(self, f"some fits for l1_ratio={curve.l1_ratio} are unfinished")
        self._keep_curves(curves)
        self._keep_fit(best, shared.total_weight(weights, X))
        return self

    def _grid_size(self) -> int:
        """Before scikit-learn 1.9 it may be in n_alphas, and unset parameters hold a word."""
        sizes = (self.alphas, getattr(self, "n_alphas", None))
        return next((int(size) for size in sizes if isinstance(size, Integral)), DEFAULT_ALPHAS)

    def _given_alphas(self) -> Array | None:
        if self.alphas is None or isinstance(self.alphas, Integral | str):
            return None
        alphas = np.sort(np.asarray(self.alphas, float))[::-1]
        if not (len(alphas) and np.isfinite(alphas).all() and alphas.min() >= 0):
            raise UsageError("alphas must be a count, or finite numbers that are 0 or more.")
        return alphas

    def _curve(
        self, X: Values, y: Array, weights: Array | None, splits: shared.Splits, l1_ratio: float
    ) -> _Curve:
        unit = _lambda_per_alpha(l1_ratio, shared.total_weight(weights, X))
        alphas = self._given_alphas()
        grid: shared.Keywords
        if alphas is None:
            grid = {"n_lambdas": self._grid_size(), "min_ratio": self.eps}
        else:
            grid = {"lambdas": alphas * unit}
        result = least_squares(self, X, y, weights, grid | {"l1_ratio": l1_ratio, "cv": splits})
        assert result.path is not None
        if alphas is None:
            alphas = result.path.lambdas[0] / unit * np.geomspace(1, self.eps, self._grid_size())
        mse = np.full((len(alphas), len(splits)), np.nan)
        if result.cv is not None:
            # Where the largest alpha is 0, so are the others, and the path has one point for all.
            scored = result.cv.loss.shape[1] if alphas.any() else len(alphas)
            mse[:scored] = result.cv.loss.T
        return _Curve(l1_ratio, result, alphas, mse)

    def _keep_curves(self, curves: list[_Curve]) -> None:
        alphas = np.array([curve.alphas for curve in curves])
        one_grid = len(curves) == 1 or self._given_alphas() is not None
        self.alphas_ = alphas[0] if one_grid else alphas
        self.mse_path_ = np.squeeze([curve.mse for curve in curves])

    def _keep_fit(self, best: _Curve, total_weight: float) -> None:
        result = best.result
        self.alpha_ = result.details["alpha"] if best.chosen is None else best.alphas[best.chosen]
        if hasattr(self, "l1_ratio"):
            self.l1_ratio_ = best.l1_ratio
        self.coef_ = result.coef.copy()
        self.intercept_ = result.intercept
        self.dual_gap_ = dual_gap(result, total_weight)
        self.n_iter_ = result.iterations
        self.result_ = result
        self.gap_ = result.gap


class LassoCV(_Validated, linear_model.LassoCV):
    """`Lasso`, with alpha chosen by cross-validation.

    The parameters and attributes are those of `sklearn.linear_model.LassoCV`. `gap_` is the chosen
    fit's relative duality gap, and `result_` the `l1solve.Result`, with the path and the folds.
    """


class ElasticNetCV(_Validated, linear_model.ElasticNetCV):
    """`ElasticNet`, with alpha and l1_ratio chosen by cross-validation.

    The parameters and attributes are those of `sklearn.linear_model.ElasticNetCV`. `gap_` is the
    chosen fit's relative duality gap, and `result_` the `l1solve.Result` of the chosen l1_ratio.
    """
