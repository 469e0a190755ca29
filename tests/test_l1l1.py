import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.linear_model import QuantileRegressor

import l1solve

from .reference import planted


def proven_gap(A, b, result, tau=0.5):
    """By weak duality, for sizes at which HiGHS is too slow."""
    dual, r = result.dual, b - A @ result.coef - result.intercept
    assert 2 * tau - 2 - 1e-12 <= dual.min() and dual.max() <= 2 * tau + 1e-12
    assert np.abs(A.T @ dual).max() <= result.lam + 1e-9
    assert not result.intercept or abs(dual.sum()) < 1e-9
    return 1 - b @ dual / (
        2 * np.maximum(tau * r, (tau - 1) * r).sum() + result.lam * np.abs(result.coef).sum()
    )


def test_an_intercept_alone_is_the_quantile():
    b = np.random.default_rng(0).permutation(101)
    assert l1solve.l1l1(
        np.zeros((101, 1)), b, 0, intercept=True, quantile=0.8
    ).intercept == pytest.approx(80)


def test_matches_scikit_learn_at_the_reported_alpha():
    A, b = planted(90, 8)
    result = l1solve.l1l1(A, b, 5, intercept=True, quantile=0.3)
    peer = QuantileRegressor(quantile=0.3, alpha=result.details["alpha"]).fit(A, b)
    np.testing.assert_allclose(result.coef, peer.coef_, atol=1e-8)
    assert np.array_equal(result.coef == 0, peer.coef_ == 0)


@pytest.mark.parametrize("kind", ["heavy-tails", "ties", "mostly-zero", "rare-and-repeated"])
@pytest.mark.parametrize("tau", [0.5, 0.95])
def test_tall_problems_by_merging_rows(kind, tau):
    rng, (A, b) = np.random.default_rng(1), planted(12_000, 6)
    if kind == "rare-and-repeated":
        A = np.c_[A, A[:, 0], np.arange(12_000) < 3]
    b = {
        "heavy-tails": b + rng.standard_cauchy(12_000),
        "ties": np.round(b / 4),
        "mostly-zero": b * (rng.random(12_000) < 0.3),
    }.get(kind, b)
    result = l1solve.l1l1(A, b, 2, intercept=True, quantile=tau)
    assert result.converged and proven_gap(A, b, result, tau) <= 1e-6


def test_wide_problems_by_working_sets():
    A, b = planted(110, 9000)
    result = l1solve.l1l1(A, b, lambda_ratio=0.3)
    assert result.converged and proven_gap(A, b, result) <= 1e-6 and result.nonzeros <= 110


def test_a_large_banded_problem_stays_sparse():
    A = sp.diags_array([1.0, -0.5, 0.2], offsets=[0, -1, -2], shape=(3200, 3000))
    b = np.random.default_rng(0).standard_normal(3200)
    result = l1solve.l1l1(A, b, 0.6, intercept=True)
    assert result.converged and proven_gap(A, b, result) <= 1e-6


def test_nearly_collinear_columns_without_a_penalty():
    A, b = planted(60, 4)
    skewed = np.c_[A[:, :3], A[:, 0] + 1e-7 * A[:, 3]]
    result = l1solve.l1l1(skewed, b, 0)
    assert result.converged
    assert result.objective == pytest.approx(l1solve.l1l1(A, b, 0).objective, rel=1e-6)


@pytest.mark.parametrize("tied", [False, True])
def test_lambda_max_is_the_least_that_zeroes_everything(tied):
    A, b = planted(60, 8)
    b = np.round(b / 2) if tied else b
    assert l1solve.l1l1(A, b, lambda_ratio=1, intercept=True).nonzeros == 0
    assert l1solve.l1l1(A, b, lambda_ratio=0.99, intercept=True, tol=1e-10).nonzeros > 0
