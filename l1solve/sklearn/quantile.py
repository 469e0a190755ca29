"""Quantile regression."""

from typing import Self

from sklearn import linear_model

from l1solve.api.functions import l1l1
from l1solve.options.keywords import Values

from . import shared
from .messages import on_behalf_of, report


class QuantileRegressor(linear_model.QuantileRegressor):
    """Minimises the mean pinball loss plus alpha·‖w‖₁.

    The parameters and attributes are those of `sklearn.linear_model.QuantileRegressor`. `gap_` is
    the relative duality gap, and `result_` the `l1solve.Result`. Of `solver_options`, `maxiter`
    and `time_limit` apply; the others steer a solver that is not used.
    """

    def fit(self, X: Values, y: Values, sample_weight: Values = None) -> Self:
        """Fits the quantile of y."""
        X, y = shared.checked_numbers(self, X, y)
        weights = shared.relative_weights(sample_weight, X)
        limits = self.solver_options or {}
        # l1l1's loss is a sum, of twice the pinball loss.
        lam = 2 * self.alpha * shared.total_weight(weights, X)
        with on_behalf_of(self):
            result = l1l1(
                X,
                y,
                lam,
                quantile=self.quantile,
                weights=weights,
                intercept=bool(self.fit_intercept),
                feature_names=shared.feature_names(self),
                max_iter=limits.get("maxiter"),
                time_limit=limits.get("time_limit"),
            )
        report(self, result)
        self.coef_ = result.coef.copy()
        self.intercept_ = result.intercept
        self.n_iter_ = result.iterations
        self.result_ = result
        self.gap_ = result.gap
        return self
