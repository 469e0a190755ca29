"""Paths beside glmnet, and cross-validation beside LassoCV."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.linear_model import LassoCV, lasso_path
from sklearn.model_selection import PredefinedSplit

import l1solve

from . import gaps
from .problems import Data
from .timing import TARGET, Report, at_target, in_r, ladder, race, timed

GLMNET_DEFAULT = 1e-7


def _cases(data: Data) -> list[tuple[str, Any, Any, Any]]:
    pairs = {"riboflavin 71 × 4088": data.standardised("riboflavin")}
    pairs["correlated 500 × 5000"] = data.correlated(500, 5000, 50)
    grid = np.geomspace(1, 0.01, 100)
    return [
        (name, *pair, np.abs(pair[0].T @ pair[1]).max() * grid)
        for name, pair in pairs.items()
        if pair
    ]


def _worst(X: Any, y: Any, lambdas: Any, coefs: Any) -> float:
    if coefs.size != len(lambdas) * X.shape[1]:
        return np.inf
    return max(map(partial(gaps.lasso, X, y), lambdas, coefs.reshape(len(lambdas), -1)))


def _our_path(X: Any, y: Any, lambdas: Any, tol: float) -> Any:
    path = l1solve.lasso(X, y, lambdas=lambdas, tol=tol).path
    return path and path.coef


def paths(data: Data) -> Report:
    loose = ["glmnet at its default", "its worst gap", "speed-up"]
    report = Report(["path of 100", "l1solve, C", "l1solve, F", "glmnet", "speed-up", *loose])
    for name, X, y, lambdas in _cases(data):
        score, glmnet = partial(_worst, X, y, lambdas), in_r("glmnet", X, y, lambdas)
        orders = (np.ascontiguousarray(X), np.asfortranarray(X))
        runs = [timed(partial(_our_path, each, y, lambdas)) for each in orders]
        tuned = [at_target(run, score, ladder(1e-6, 1e-9)) for run in runs]
        tuned.append(at_target(glmnet, score, ladder(1e-13, 1e-22)))
        *ours, exact, default = race([*tuned, partial(glmnet, GLMNET_DEFAULT)])
        worst = score(glmnet(GLMNET_DEFAULT)[1])
        speed_up = report.versus(name, max(ours), exact)
        report.add(
            name, *ours, exact, speed_up, default, f"{worst:.0e}", f"{default / max(ours):.1f}×"
        )
    return report.conclude()


def _sklearn_tolerance(X: Any, y: Any, lambdas: Any) -> float:
    """LassoCV hides its folds' fits, so its tolerance is the loosest that certifies the path."""
    for tol in ladder(1e-6, 1e-12):
        path = timed(partial(lasso_path, alphas=lambdas / len(y), tol=tol, max_iter=10**6))
        if _worst(X, y, lambdas, path(X, y)[1][1].T) <= TARGET:
            break
    return tol


def cross_validation(data: Data) -> Report:
    report = Report(["5 folds, 100 values of λ", "l1solve", "LassoCV", "speed-up"])
    for name, X, y, lambdas in _cases(data):
        folds, by_column = np.arange(len(y)) % 5, np.asfortranarray(X)
        solve = timed(partial(l1solve.lasso, X, y, lambdas=lambdas, folds=folds))
        peer = LassoCV(alphas=lambdas / len(y), cv=PredefinedSplit(folds), fit_intercept=False)
        peer.set_params(tol=_sklearn_tolerance(by_column, y, lambdas), max_iter=10**6, n_jobs=-1)
        ours, theirs = race([solve, timed(partial(peer.fit, by_column, y))])
        report.add(name, ours, theirs, report.versus(name, ours, theirs))
    return report.conclude()
