"""Gaps that are true, and fits that finish, on input that strains double precision."""

import numpy as np
import pytest
import scipy.sparse as sp

import l1solve
from l1solve.design import span

from ...reference import Regression, planted

X, y = planted(40, 5)


def warned(result, word):
    return any(word in warning for warning in result.warnings)


def timed_fit(noise):
    """A fit on Unix time, the exact objective of its numbers, and the optimum."""
    rng = np.random.default_rng(0)
    clock = 1.7e9 + rng.uniform(0, 60, (20, 1))
    drift = 1.00002 * (clock[:, 0] - 1.7e9) + noise * rng.standard_normal(20)
    fit = l1solve.lasso(clock, drift, 0, intercept=True, feature_names=["time"])
    actual = Regression("lasso", clock, drift, 0).objective(fit.coef, fit.intercept)
    assert fit.objective == pytest.approx(actual, rel=1e-12, abs=0)
    assert fit.verify(clock, drift).gap == pytest.approx(fit.gap, rel=0.01, abs=1e-9)
    return fit, l1solve.lasso(clock - 1.7e9, drift, 0, intercept=True).objective


def test_a_coarse_intercept_is_made_up_for_by_the_slope():
    fit, optimum = timed_fit(1e-6)
    assert fit.converged and not fit.warnings and 1 - optimum / fit.objective <= 1e-6


def test_where_rounding_costs_too_much_the_gap_is_true_and_the_column_is_named():
    fit, optimum = timed_fit(1e-9)
    assert fit.gap == pytest.approx(1 - optimum / fit.objective, rel=0.05)
    assert fit.status == "stalled" and warned(fit, "Centre column time")


def test_a_huge_offset_is_not_taken_for_an_exact_fit():
    far, ones = y + 1.7e12, np.c_[np.ones(40), X]
    optimum = l1solve.lasso(X, far - 1.7e12, 1, intercept=True, tol=1e-12).objective
    for solver, limit in (("auto", None), ("cd", 2)):
        options = {"solver": solver, "max_iter": limit, "penalty_factors": [0, 1, 1, 1, 1, 1]}
        fit = l1solve.lasso(ones, far, 1, **options)
        assert 1 - optimum / fit.objective <= fit.gap + 1e-9
        assert fit.converged == (limit is None) and not warned(fit, "no intercept")


@pytest.mark.parametrize("solver", ["auto", "cd", "ista", "fista", "admm"])
def test_an_exact_fit_converges(solver):
    assert l1solve.lasso(X, X @ np.arange(5) + 100, 0, intercept=True, solver=solver).converged


@pytest.mark.parametrize("lam", [0, 1])
@pytest.mark.parametrize("far", [1e10, 1e20])
def test_far_bounds_change_nothing(lam, far):
    near = np.r_[0.1, np.full(4, np.inf)]
    wanted = l1solve.lasso(X, y, lam, lower=-near, upper=near)
    boxed = l1solve.lasso(X, y, lam, lower=-near.clip(max=far), upper=near.clip(max=far))
    assert boxed.converged and boxed.objective == pytest.approx(wanted.objective)


def test_raw_powers_of_the_year():
    years = np.arange(1961.0, 2021)[:, None]
    wave = np.sin(years[:, 0] / 9) + 0.1 * np.random.default_rng(0).standard_normal(60)
    fit = l1solve.lasso(years ** np.arange(1, 6), wave, 0, intercept=True)
    basis = np.linalg.qr(((years - 1990) / 30) ** np.arange(6))[0]
    optimum = np.sum((wave - basis @ (wave @ basis)) ** 2) / 2
    # The fifth powers are themselves rounded.
    assert fit.converged and fit.objective == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("most_columns", [4000, 100])
def test_dependent_indicators_are_fitted_and_named(monkeypatch, most_columns):
    monkeypatch.setattr(span, "MOST_COLUMNS", most_columns)
    Z, response = planted(1500, 2)
    unit = np.arange(1500) % 300
    A = sp.hstack([sp.csc_array(Z), sp.csc_array((np.ones(1500), (np.arange(1500), unit)))])
    fit = l1solve.lasso(A, response, 9, intercept=True, penalty_factors=[1, 1] + [0] * 300)
    table = np.c_[Z, response].reshape(5, 300, 3)
    within = (table - table.mean(axis=0)).reshape(1500, 3)
    wanted = l1solve.lasso(within[:, :2], within[:, 2], 9).objective
    assert fit.converged and fit.objective == pytest.approx(wanted, rel=2e-6)
    assert warned(fit, "columns 3, 4, 5, 6, 7, 8 and 294 more are taken as linearly dependent")


@pytest.mark.parametrize("factor", [0, 1e-12])
def test_path_points_are_true_where_a_gram_matrix_cannot_tell_columns_apart(factor):
    A, b = planted(6000, 18)
    hidden = A[:, 1].copy()
    A[:, 1] = A[:, 0] + 1e-9 * hidden
    options = {"intercept": True, "penalty_factors": np.r_[factor, factor, np.ones(16)]}
    path = l1solve.lasso(A, b + hidden, lambdas=[300, 30], **options).path
    assert path.converged.all()
    for lam, coef, intercept in zip(path.lambdas, path.coef, path.intercept):
        model = Regression("lasso", A, b + hidden, lam, **options)
        assert model.objective(coef, intercept) <= model.improved(coef, intercept, 1e-13) * 1.000002


def test_unequal_scales_are_noted_unless_something_makes_up_for_them():
    scales = np.array([1, 1, 1e4, 1, 1])
    assert warned(l1solve.lasso(X * scales, y), "in column 3")
    for options in ({"standardize": True}, {"penalty_factors": scales}, {"lam": 0}):
        assert not warned(l1solve.lasso(X * scales, y, **options), "unequal")
