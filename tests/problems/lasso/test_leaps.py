"""Paths solved many λ at a time, against the driver's and against scikit-learn's."""

import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.linear_model import enet_path

import l1solve
from l1solve.problems.lasso.batch import Batch
from l1solve.problems.lasso.solvers.gram import GramSet

MODEL = {"intercept": True, "standardize": True, "n_lambdas": 30}
# A limit on iterations leaves every λ to the driver.
PLAIN = {"max_iter": 10_000}
KINDS = ["plain", "net", "bounds", "factors", "weights", "sparse", "twins", "single"]


def drawn(n, p, kind="plain"):
    rng = np.random.default_rng(n + p)
    X = rng.normal(size=(n, p)) + rng.normal(size=(n, 1)) + 3
    y = X[:, :5] @ rng.normal(size=5) + rng.normal(size=n)
    if kind == "sparse":
        X = sp.csc_array(X * (rng.random(X.shape) < 0.3))
    if kind == "twins":
        X[:, 6], X[:, 7] = X[:, 0], 2.0
    options = {
        "net": {"l1_ratio": 0.05},
        "bounds": {"lower": np.r_[0.1, np.full(p - 1, -0.05)], "upper": 0.3},
        "factors": {"penalty_factors": np.r_[np.inf, rng.uniform(0.5, 2, p - 1)]},
        "weights": {"weights": rng.integers(3, size=n), "offset": rng.normal(size=n)},
    }
    return X.astype("f4") if kind == "single" else X, y, MODEL | options.get(kind, {})


@pytest.fixture
def leapt(monkeypatch):
    counts, stretch = [], Batch.stretch

    def counted(self, count, *rest):
        counts.append(count)
        return stretch(self, count, *rest)

    monkeypatch.setattr(Batch, "stretch", counted)
    return counts


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shape", [(60, 12), (40, 300), (6000, 20)])
def test_paths_and_folds_agree_with_the_driver(shape, kind, leapt):
    X, y, options = drawn(*shape, kind)
    plain = l1solve.lasso(X, y, cv=3, tol=1e-9, **options, **PLAIN)
    assert not leapt
    fast = l1solve.lasso(X, y, cv=3, **options)
    assert sum(leapt) >= 60
    assert fast.converged and (fast.path.gap <= 1e-6).all()
    assert (fast.path.objective / plain.path.objective - 1 <= fast.path.gap + 1e-12).all()
    assert (fast.path.objective / plain.path.objective - 1 >= -2e-9).all()
    np.testing.assert_allclose(fast.path.explained, plain.path.explained, atol=1e-3)
    np.testing.assert_allclose(fast.cv.loss, plain.cv.loss, rtol=5e-3)


@pytest.mark.parametrize("l1_ratio", [1, 0.05])
def test_returned_numbers_are_as_good_as_scikit_learns(l1_ratio):
    X, y, _ = drawn(50, 260)
    X, y = X - X.mean(axis=0), y - y.mean()
    path = l1solve.lasso(X, y, n_lambdas=20, min_ratio=0.05, l1_ratio=l1_ratio).path
    alphas = path.lambdas / len(y) / l1_ratio
    theirs = enet_path(X, y, l1_ratio=l1_ratio, alphas=alphas, tol=1e-10, max_iter=10**5)[1].T

    def objectives(coef):
        penalty = np.abs(coef).sum(axis=1) + (1 / l1_ratio - 1) * (coef**2).sum(axis=1) / 2
        return ((y - coef @ X.T) ** 2).sum(axis=1) / 2 + path.lambdas * penalty

    np.testing.assert_allclose(objectives(path.coef), path.objective, rtol=1e-12)
    assert (1 - objectives(theirs) / path.objective <= path.gap + 1e-12).all()


@pytest.mark.parametrize("factor", [1.05, np.nan])
def test_a_faulty_kernel_cannot_give_a_false_gap(monkeypatch, factor):
    X, y, options = drawn(40, 300)
    right, follow = l1solve.lasso(X, y, **options), GramSet.follow
    monkeypatch.setattr(GramSet, "follow", lambda *given: factor * follow(*given))
    result = l1solve.lasso(X, y, **options)
    assert result.converged
    np.testing.assert_allclose(result.path.objective, right.path.objective, rtol=1e-6)


def test_folds_of_a_path_that_stays_zero_are_scored():
    X, y, _ = drawn(40, 300)
    options = {"intercept": True, "lambdas": [1e7, 1e6], "cv": 3}
    for matrix in X, sp.csc_array(X):
        fast, plain = (l1solve.lasso(matrix, y, **options, **more) for more in ({}, PLAIN))
        np.testing.assert_allclose(fast.cv.loss, plain.cv.loss)
