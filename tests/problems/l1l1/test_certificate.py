from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
import scipy.sparse as sp

import l1solve

from ...reference import Regression, planted


def clock(noise):
    rng = np.random.default_rng(1)
    time = 1.7e9 + rng.uniform(0, 60, 15)
    return time, 1.00002 * (time - 1.7e9) + noise * rng.standard_normal(15)


@pytest.mark.parametrize(("noise", "converged"), [(1e-2, True), (1e-8, False)])
def test_the_gap_is_that_of_the_returned_numbers(noise, converged):
    time, b = clock(noise)
    fit = l1solve.l1l1(time[:, None], b, 0, intercept=True, feature_names=["time"])
    points = [(Fraction(t), Fraction(value)) for t, value in zip(time, b)]

    def loss(slope, intercept):
        return sum(abs(value - slope * t - intercept) for t, value in points)

    lines = (((v - w) / (s - t), s, v) for (s, v), (t, w) in combinations(points, 2))
    optimum = min(loss(slope, v - slope * s) for slope, s, v in lines)
    actual = loss(Fraction(fit.coef[0]), Fraction(fit.intercept))
    assert fit.objective == pytest.approx(float(actual), rel=1e-12)
    assert 1 - optimum / actual <= 1.001 * fit.gap + 1e-12
    assert fit.converged == converged == fit.verify(time[:, None], b).verified
    assert converged != any("Centre column time" in warning for warning in fit.warnings)


def test_no_floor_excuses_noise_on_a_large_offset():
    A, b = planted(40, 4)
    b += 1.7e12
    optimum = l1solve.l1l1(A, b - 1.7e12, 1, intercept=True).objective
    fit = l1solve.l1l1(np.c_[np.ones(40), A], b, 1, penalty_factors=[0, 1, 1, 1, 1])
    assert 1 - optimum / fit.objective <= fit.gap + 1e-9 < 1e-3
    assert not any("no intercept" in warning for warning in fit.warnings)


def test_an_exact_fit_with_an_offset_converges():
    A, b = planted(40, 4, noise=0)
    fit = l1solve.l1l1(A, b + 1e6, 0, intercept=True)
    assert fit.converged and fit.intercept == pytest.approx(1e6, rel=1e-14)


@pytest.mark.parametrize("error", [0, 1e-14])
def test_dependent_columns_are_named(error):
    A, b = planted(100, 3)
    A = np.c_[A, 1.8 * A[:, 1] + 32 + error * np.cos(np.arange(100))]
    fit = l1solve.l1l1(A, b, 0, intercept=True, feature_names=list("abcd"))
    assert fit.converged and any("columns b and d are" in warning for warning in fit.warnings)
    assert not l1solve.l1l1(A, b, 1, intercept=True).warnings


def test_raw_powers_of_the_year():
    years = np.arange(1961.0, 2021)
    b = np.sin(years / 10) + 0.1 * np.random.default_rng(0).standard_normal(60)
    raw, centred = (np.vander(values, 5)[:, :-1] for values in (years, years - 1990))
    fit = l1solve.l1l1(raw, b, 0, intercept=True)
    optimum = Regression("l1l1", centred, b, 0, intercept=True).optimum()
    assert fit.converged and fit.objective == pytest.approx(optimum, rel=1e-6)


def test_thousands_of_dependent_free_indicators():
    n, levels = 8000, 2000
    Z, b = planted(n, 3)
    indicators = sp.csc_array((np.ones(n), (np.arange(n), np.arange(n) % levels)))
    A = sp.hstack([sp.csc_array(Z), indicators], format="csc")
    factors = np.r_[1, 1, 1, np.zeros(levels)]
    fit = l1solve.l1l1(A, b, 10, intercept=True, penalty_factors=factors)
    assert fit.converged and np.abs(indicators.T @ fit.dual).max() < 1e-11
    assert b @ fit.dual == pytest.approx(fit.objective, rel=1e-6)
    assert any("columns 4, 5," in warning for warning in fit.warnings)
