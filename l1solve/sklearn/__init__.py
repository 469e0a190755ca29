"""scikit-learn's estimators, fitted by l1solve and with a duality gap.

Each extends its namesake and replaces its `fit`. So the parameters, their checks and `predict` are
scikit-learn's own.
"""

from . import requirement  # noqa: F401
from .covariance import GraphicalLasso, GraphicalLassoCV
from .linear import ElasticNet, GroupLasso, Lasso, MultiTaskLasso
from .linear_cv import ElasticNetCV, LassoCV
from .logistic import LogisticRegression
from .logistic_cv import LogisticRegressionCV
from .quantile import QuantileRegressor

__all__ = [
    "ElasticNet",
    "ElasticNetCV",
    "GraphicalLasso",
    "GraphicalLassoCV",
    "GroupLasso",
    "Lasso",
    "LassoCV",
    "LogisticRegression",
    "LogisticRegressionCV",
    "MultiTaskLasso",
    "QuantileRegressor",
]
