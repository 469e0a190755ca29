"""Data on which round-off could spoil a certificate, or hide that there is no minimum."""

from fractions import Fraction

import numpy as np
import pytest

import l1solve
from l1solve.errors import DataError


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize(("entry", "weight"), [(-1e15, 1), (-1e20, 1), (-1e3, 1e30)])
def test_a_saturated_outlier_proves_nothing_false(entry, weight, intercept):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 3))
    y = (rng.logistic(size=60) < X @ [2, -1, 0]) * 1.0
    X[0, 0], y[0] = entry, 0
    model = {"lam": 1.0, "family": "binomial", "intercept": intercept}
    fit = l1solve.lasso(X, y, weights=np.r_[weight, np.ones(59)], max_iter=50, **model)
    # The first row costs this fit nothing, so it has the same objective on all rows.
    rival = l1solve.lasso(X[1:], y[1:], **model)
    assert fit.objective * (1 - fit.gap) <= rival.objective * (1 + 1e-9)
    assert fit.converged or any("leave that row out" in warning for warning in fit.warnings)


@pytest.mark.parametrize("seed", [3, 4])
def test_all_levels_of_a_factor_can_be_fused_beside_an_intercept(seed):
    rng = np.random.default_rng(seed)
    levels = rng.integers(5, size=100)
    X, y = np.eye(5)[levels], levels // 2 + rng.normal(size=100)
    fit = l1solve.lasso(X, y, lam=0, fusion=1.0, intercept=True)
    assert fit.converged
    assert fit.objective == pytest.approx(l1solve.lasso(X, y, lam=0, fusion=1.0).objective)


@pytest.mark.parametrize("seed", range(3))
def test_an_operator_may_link_a_column_of_zeros(seed):
    rng = np.random.default_rng(seed)
    X = np.c_[rng.normal(size=(100, 3)), np.zeros(100)]
    y = rng.poisson(np.exp(X @ [0.5, -0.5, 0.2, 0]))
    model = {"family": "poisson", "intercept": True, "lam": 0}
    fit = l1solve.lasso(X, y, fusion=1.0, operator=np.ones((1, 4)), **model)
    assert fit.converged
    assert fit.verify(X, y)
    assert fit.objective == pytest.approx(l1solve.lasso(X[:, :3], y, **model).objective)


@pytest.mark.parametrize("seed", range(4))
def test_a_level_whose_one_row_dies_first_is_refused(seed):
    rng = np.random.default_rng(seed)
    Z = rng.normal(size=(100, 2))
    times = np.exp(rng.gumbel(size=100) - Z @ [0.5, -0.5])
    X = np.c_[Z, times == times.min()]
    with pytest.raises(DataError, match=r"column 3 .* no maximum"):
        l1solve.lasso(X, np.c_[times, np.ones(100)], family="cox", lam=0)


def test_a_stiff_operator_is_charged_for_the_last_digits():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(30, 6)), rng.normal(size=30)
    fit = l1solve.lasso(X, y, lam=0, fusion=1e13, operator=np.diff(np.eye(6), 2, axis=0))
    bends = np.abs(np.diff([Fraction(value) for value in fit.coef], 2)).sum()
    objective = np.square(y - X @ fit.coef).sum() / 2 + 1e13 * float(bends)
    assert fit.objective == pytest.approx(objective, rel=1e-9)


def test_rows_may_be_sorted_by_several_discrete_responses():
    rng = np.random.default_rng(0)
    X = (rng.random((20_000, 3)) < 0.4) * 1.0
    Y = np.outer(X @ [1, 0.5, -0.5], [1, -1]).round() + rng.integers(3, size=(20_000, 2))
    order = np.lexsort(np.c_[X, Y].T)
    fit = l1solve.lasso(X[order], Y[order], intercept=True, path=True, n_lambdas=5)
    assert fit.path["converged"].all()


def test_survival_times_may_be_tied_in_their_thousands():
    rng = np.random.default_rng(0)
    X = (rng.random((100_000, 2)) < 0.4) * 1.0
    years = np.ceil(2 * rng.exponential(np.exp(-X @ [1, 0.5]))).clip(max=5)
    y = np.c_[years, rng.random(100_000) < 0.7]
    assert l1solve.lasso(X, y, family="cox", path=True, n_lambdas=8).path["converged"].all()
