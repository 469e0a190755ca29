"""Paths of the families beside glmnet and adelie, and logistic fits beside liblinear and skglm."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.special import expit

import l1solve

from .. import scores
from ..contest import Contest
from ..estimators import estimator, orders
from ..path_case import PathCase
from ..problems import Data, sized
from ..timing import timed

# The data set, the family, and how far below λ_max the path ends.
PATHS = (
    ("leukemia", "binomial", 0.01),
    ("spam", "binomial", 0.001),
    ("khan", "multinomial", 0.02),
    ("bikeshare", "poisson", 0.001),
    ("sorlie", "cox", 0.15),
)


def paths(data: Data) -> Iterator[Contest]:
    for name, family, ratio in PATHS:
        if found := data.public(name):
            case = PathCase(found["X"], found["y"], family, options={"min_ratio": ratio})
            yield replace(case.contest(f"{sized(name, case.X)}, {family}"), patience=3)


def _logistic_cases(data: Data) -> Iterator[tuple[str, Any, Any, int]]:
    """With λ_max over λ."""
    drawn = {"correlated": data.correlated(1000, 5000, 50, 0.5), "sparse": data.sparse()}
    for name, (X, signal) in drawn.items():
        y = data.rng().random(len(signal)) < expit(3 * signal / signal.std())
        for divisor in (10, 50):
            yield name, X, y.astype(float), divisor
    for name, divisor in (("leukemia", 50), ("spam", 500)):
        if found := data.public(name):
            X = found["X"]
            yield name, (X - X.mean(axis=0)) / X.std(axis=0), found["y"], divisor
    if found := data.public("we8there"):
        yield "we8there, sparse", sp.csc_matrix(found["X"]), found["y"], 100


def logistic(data: Data) -> Iterator[Contest]:
    """Without an intercept, which liblinear would penalise."""
    for name, X, y, divisor in _logistic_cases(data):
        lam = np.abs(X.T @ (y - 0.5)).max() / divisor
        solve = partial(l1solve.lasso, X, y, lam, family="binomial")
        by_row = X.tocsr() if sp.issparse(X) else orders(X)[0]
        settings = {"solver": "liblinear", "l1_ratio": 1, "C": 1 / lam, "random_state": 0}
        liblinear = estimator("scikit-learn", "LogisticRegression", by_row, y, **settings)
        peers = [replace(peer, name="liblinear") for peer in liblinear]
        peers += estimator(
            "skglm", "SparseLogisticRegression", orders(X)[-1], y, alpha=lam / len(y)
        )
        excess = scores.above(partial(scores.logistic, X, y, lam), solve(tol=1e-10).coef)
        ours = timed(solve, attrgetter("coef"))
        yield Contest(f"{sized(name, X)}, λ_max/{divisor}", [ours], peers, excess)
