"""Inputs on which the default must finish, and the gap be that of the returned numbers."""

import numpy as np
import pytest
import scipy.sparse as sp

import l1solve

from ...sweep.fused import ExactSignal

RNG = np.random.default_rng(0)
NOISE = RNG.normal(size=10_000)


def exact_gap(result, y, D, **options):
    model = ExactSignal(y, D, result.details["fusion"], **options)
    value = model.objective(result.coef)
    assert float(value) == pytest.approx(result.objective, rel=1e-12)
    return float(1 - model.bound(result.dual, result.coef) / value)


@pytest.mark.parametrize("least", [-14, -322])
@pytest.mark.parametrize("solver", ["auto", "admm", "interior-point"])
def test_a_graph_whose_edges_differ_by_many_orders(solver, least):
    rng = np.random.default_rng(1)
    D = np.eye(60)[rng.integers(60, size=200)] - np.eye(60)[rng.integers(60, size=200)]
    D *= 10 ** rng.uniform(least, 3, (200, 1))
    result = l1solve.fused(NOISE[:60], 0.5, operator=D, solver=solver)
    assert result.converged and exact_gap(result, NOISE[:60], D) <= 1e-6


@pytest.mark.parametrize("lam", [0, 0.01])
def test_a_chain_with_wide_weights_and_an_offset(lam):
    y = 1e6 + np.repeat(NOISE[:10], 20) + 0.1 * NOISE[:200]
    weights = 10 ** np.random.default_rng(1).uniform(0, 8, 200)
    result = l1solve.fused(y, 0.1, lam=lam, weights=weights)
    assert result.converged and result.solver == "direct"
    assert exact_gap(result, y, np.diff(np.eye(200), axis=0), lam=lam, weights=weights) <= 1e-6


def test_a_long_cubic_trend_given_as_a_matrix():
    y = 50 * np.sin(12 * np.linspace(0, 1, 10_000) ** 2) + 5 * NOISE
    D = sp.diags_array([1.0, -4, 6, -4, 1], offsets=range(5), shape=(9996, 10_000))
    result = l1solve.fused(y, 8e10, operator=D)
    primal = np.sum((y - result.coef) ** 2) / 2 + 8e10 * np.abs(np.diff(result.coef, 4)).sum()
    push = np.diff(np.pad(result.dual, 4), 4)
    assert result.converged and primal == pytest.approx(result.objective)
    assert np.abs(result.dual).max() <= 8e10 and 1 - (push @ y - push @ push / 2) / primal < 1e-6


def test_a_cubic_with_thousands_of_points_between_its_knots():
    y = 50 * np.sin(12 * np.linspace(0, 1, 40_000) ** 2)
    result = l1solve.fused(y + 5 * np.random.default_rng(0).normal(size=40_000), trend=3)
    assert result.converged and np.count_nonzero(np.diff(result.coef, 4)) < 40


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_a_huge_fusion_gives_the_least_squares_polynomial(degree):
    t = np.linspace(-1, 1, 200)
    result = l1solve.fused(NOISE[:200], 1e25, trend=degree)
    assert result.converged and result.details["knots"] == 0
    expected = np.polyval(np.polyfit(t, NOISE[:200], degree), t)
    np.testing.assert_allclose(result.coef, expected, atol=1e-8)


@pytest.mark.parametrize("fusion", [1e6, 1e14, 1e30])
def test_the_floor_does_not_excuse_a_fit_that_is_not_exact(fusion):
    D = np.diff(np.diff(np.eye(30), axis=0) / np.linspace(1, 2, 29)[:, None], axis=0)
    y = 1e6 + NOISE[:30]
    result = l1solve.fused(y, fusion, operator=D)
    assert result.gap == pytest.approx(exact_gap(result, y, D), rel=1e-6, abs=1e-12)


def test_an_exact_fit_converges():
    line = np.linspace(-0.3, 0.7, 100)
    result = l1solve.fused(line, 10, trend=1)
    assert result.converged and np.allclose(result.coef, line, rtol=0, atol=1e-14)


def test_an_offset_that_limits_the_gap_is_named():
    y = 1e11 + np.sin(np.linspace(0, 9, 2000)) + 0.1 * NOISE[:2000]
    result = l1solve.fused(y, trend=3)
    assert result.status == "stalled" and "Centre y" in result.warnings[0]
