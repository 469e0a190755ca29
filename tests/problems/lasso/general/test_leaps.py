"""A family's paths solved many λ at a time, against the driver's and the stored numbers."""

import numpy as np
import pytest
import scipy.sparse as sp

import l1solve
from l1solve.problems.lasso.general import leaps
from l1solve.problems.lasso.general.batch import Batch
from l1solve.problems.lasso.general.descent import Descent

FAMILIES = ["binomial", "multinomial", "poisson", "cox"]
KINDS = ["plain", "net", "bounds", "factors", "weights", "origin"]
# A limit on iterations leaves every λ to the driver.
PLAIN = {"max_iter": 10_000}


def drawn(family, n, p, kind="plain"):
    rng = np.random.default_rng(n + p)
    X = rng.normal(size=(n, p)) + 2
    eta = (X[:, :3] - 2) @ [1, -0.7, 0.5]
    y = {
        "binomial": eta + rng.logistic(size=n) > 0,
        "multinomial": np.digitize(eta + rng.logistic(size=n), [-1, 1]),
        "poisson": rng.poisson(np.exp(eta / 2)),
        "cox": np.c_[rng.exponential(np.exp(-eta)).round(1) + 1, rng.random(n) < 0.8],
    }[family]
    offset = rng.normal(size=(n, 3) if family == "multinomial" else n) / 4
    options = {
        "net": {"l1_ratio": 0.3},
        "bounds": {"lower": np.r_[0.1, np.full(p - 1, -0.05)], "upper": 0.3},
        "factors": {"penalty_factors": np.r_[np.inf, rng.uniform(0.5, 2, p - 1)]},
        "weights": {"weights": rng.integers(3, size=n), "offset": offset},
        "origin": {"intercept": False, "standardize": False},
    }
    model = {"family": family, "intercept": family != "cox", "standardize": True}
    return X, y, model | {"n_lambdas": 15, "min_ratio": 0.1} | options.get(kind, {})


@pytest.fixture
def leapt(monkeypatch):
    counts, stretch = [], Batch.stretch

    def counted(self, count, *rest):
        counts.append(count)
        return stretch(self, count, *rest)

    monkeypatch.setattr(Batch, "stretch", counted)
    return counts


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("shape", [(90, 8), (60, 120)])
def test_paths_and_folds_agree_with_the_driver(shape, family, kind, leapt):
    X, y, options = drawn(family, *shape, kind)
    plain = l1solve.lasso(X, y, cv=3, tol=1e-9, **options, **PLAIN)
    assert not leapt
    fast = l1solve.lasso(X, y, cv=3, **options)
    assert sum(leapt) >= 40
    assert fast.converged and (fast.path.gap <= 1e-6).all()
    excess = fast.path.objective / plain.path.objective - 1
    assert (excess <= fast.path.gap + 1e-12).all() and (excess >= -2e-9).all()
    for name in ("coef", "intercept", "explained"):
        np.testing.assert_allclose(fast.path[name], plain.path[name], atol=5e-3)
    np.testing.assert_allclose(fast.cv.loss, plain.cv.loss, rtol=5e-3)


@pytest.mark.parametrize("shape", [(90, 8), (60, 120)])
def test_the_driver_goes_on_from_a_set_that_the_support_outgrows(shape, monkeypatch, leapt):
    monkeypatch.setattr(leaps, "QUICK_SIZE", 3)
    X, y, options = drawn("binomial", *shape)
    options |= {"min_ratio": 0.02, "cv": 3}
    fast, plain = (l1solve.lasso(X, y, **options, **more) for more in ({}, PLAIN))
    assert leapt and fast.converged and fast.path.nonzeros.max() > 3
    np.testing.assert_allclose(fast.path.objective, plain.path.objective, rtol=2e-6)
    np.testing.assert_allclose(fast.cv.loss, plain.cv.loss, rtol=5e-3)


def test_a_tight_tolerance_is_reached_within_the_leaps(leapt):
    X, y, options = drawn("binomial", 90, 8)
    assert l1solve.lasso(X, y, tol=1e-9, **options).path.gap.max() <= 1e-9
    assert sum(leapt) >= 13


def test_the_stored_numbers_have_the_stored_objective():
    X, y, options = drawn("binomial", 60, 120)
    path = l1solve.lasso(X, y, **options).path
    eta = path.coef @ X.T + path.intercept[:, None]
    losses = (np.logaddexp(0, eta) - y * eta).sum(axis=1)
    penalties = path.lambdas * (np.abs(path.coef) @ X.std(axis=0))
    np.testing.assert_allclose(losses + penalties, path.objective, rtol=1e-12)


def test_a_careless_solve_cannot_give_a_false_gap(monkeypatch, leapt):
    X, y, options = drawn("poisson", 60, 120)
    right = l1solve.lasso(X, y, tol=1e-10, **options, **PLAIN).path
    monkeypatch.setattr(Descent, "tolerance", lambda self, aim=None: 0.1)
    rough = l1solve.lasso(X, y, tol=1e-2, **options).path
    assert sum(leapt) and rough.gap.max() > 1e-4
    assert (1 - right.objective / rough.objective <= rough.gap + 1e-12).all()


@pytest.mark.parametrize("more", [{}, PLAIN, {"groups": np.arange(120) // 3}, {"fusion": 1e4}])
@pytest.mark.parametrize("form", [np.asarray, sp.csc_array])
def test_a_cox_path_above_lambda_max_stays_zero(form, more):
    X, y, _ = drawn("cox", 60, 120)
    result = l1solve.lasso(form(X), y, family="cox", lambdas=[1e4, 9e3, 8e3], cv=3, **more)
    assert result.converged and not result.path.coef.any()
