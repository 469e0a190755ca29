"""Nothing depends on how far out an outlier lies."""

import numpy as np
import pytest

import l1solve

from ...reference import planted

SOLVERS = ["auto", "interior-point", "simplex", "alm", "admm", "lp"]
A, B = planted(80, 6, k=3)


def with_outliers(size, b=B):
    return np.r_[size, -size, size, b[3:]]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("size", [999999999, 1e37])
def test_every_solver(solver, size):
    options = {"intercept": True, "quantile": 0.3, "weights": 1.0 + np.arange(80) % 3}
    near = l1solve.l1l1(A, with_outliers(50), solver="lp", **options)
    far = l1solve.l1l1(A, with_outliers(size), solver=solver, **options)
    assert far.converged and far.lam == pytest.approx(near.lam)
    np.testing.assert_allclose(far.coef, near.coef, atol=1e-5)


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_outlier_that_a_column_explains_is_fitted(solver):
    own = np.c_[A, np.arange(80) == 0]
    fit = l1solve.l1l1(own, np.r_[1e7, 1e30, B[2:]], 0.5, solver=solver)
    assert fit.converged and own[0] @ fit.coef == pytest.approx(1e7)


def test_an_unfinished_fit_is_not_excused():
    fit = l1solve.l1l1(A, with_outliers(1e12), 1, max_iter=0)
    assert not fit.converged and fit.gap > 0.01


def test_sentinels_in_most_rows_of_a_low_quantile():
    near, far = (
        l1solve.l1l1(A, np.where(np.arange(80) % 5 < 3, size, B), 1, intercept=True, quantile=0.1)
        for size in (1e3, 1e20)
    )
    assert far.converged
    np.testing.assert_allclose(far.coef, near.coef, atol=1e-8)


def test_lambda_max_with_ties():
    near, far = (
        l1solve.l1l1(A, with_outliers(size, np.round(B)), intercept=True) for size in (50, 1e15)
    )
    assert far.lam == pytest.approx(near.lam, rel=1e-8)


@pytest.mark.parametrize("rule", [{"select": "bic"}, {"cv": 4}, {"cv": 4, "select": "1se"}])
def test_the_choice_of_lambda(rule):
    near, far = (
        l1solve.l1l1(A, with_outliers(size), intercept=True, n_lambdas=8, min_ratio=0.01, **rule)
        for size in (1e3, 1e25)
    )
    assert far.converged and far.lam == pytest.approx(near.lam)
    np.testing.assert_allclose(far.path.coef, near.path.coef, atol=1e-7)


def test_large_responses_that_are_predicted_are_no_outliers():
    group = np.arange(80) % 3 == 0
    b = B + group * (1e5 + 50 * np.cos(np.arange(80)))
    for rule in ({"select": "bic"}, {"cv": 4}):
        fit = l1solve.l1l1(np.c_[A, group], b, n_lambdas=6, min_ratio=0.01, **rule)
        assert fit.coef[-1] == pytest.approx(1e5, rel=1e-3)
