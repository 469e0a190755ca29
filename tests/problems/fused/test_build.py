"""Trends, positions, groups without weight, and the choice of the fusion."""

import numpy as np
import pytest

import l1solve

NOISE = np.random.default_rng(0).normal(size=3000)
WAVE = np.sin(np.linspace(0, 9, 120)) + 0.2 * NOISE[:120]


@pytest.mark.parametrize("degree", [0, 1, 2, 3])
def test_a_trend_is_its_operator_within_each_group(degree):
    groups = np.arange(120) % 2
    result = l1solve.fused(WAVE, 3, trend=degree, by=groups, tol=1e-12)
    # In reverse order the rows are solved as any operator's are.
    D = np.diff(np.eye(60), degree + 1, axis=0)[::-1]
    for group in (0, 1):
        alone = l1solve.fused(WAVE[groups == group], 3, operator=D, tol=1e-11)
        np.testing.assert_allclose(result.coef[groups == group], alone.coef, atol=1e-5)


def test_knots_are_the_only_nonzero_differences():
    result = l1solve.fused(np.abs(np.arange(-50.0, 70)) + NOISE[:120], 500, trend=1)
    bends = np.flatnonzero(np.diff(result.coef, 2)) + 1
    assert result.details["knots"] == len(bends) <= 3 and np.abs(bends - 50).min() <= 1


def test_a_trend_runs_through_missing_values():
    y = np.arange(30.0) ** 2
    result = l1solve.fused(np.where(np.isin(np.arange(30), [0, 7, 8, 9]), np.nan, y), 1, trend=2)
    assert result.details["missing"] == 4
    np.testing.assert_allclose(result.coef, y, atol=1e-8)


@pytest.mark.parametrize("choice", [{}, {"select": "bic"}])
@pytest.mark.parametrize(("n", "cycles"), [(200, 1), (3000, 1), (3000, 12)])
@pytest.mark.parametrize("degree", [1, 3])
def test_a_chosen_fusion_gives_a_sensible_smooth(degree, n, cycles, choice):
    truth = np.sin(np.linspace(0, 2 * np.pi * cycles, n))
    result = l1solve.fused(truth + 0.3 * NOISE[:n], trend=degree, **choice)
    assert result.converged and np.std(result.coef - truth) < 0.1
    assert result.details["knots"] <= 20 * cycles


def test_bic_finds_planted_steps_and_leaves_noise_flat():
    truth = np.repeat([0, 1, 0, -1, 0.5], 200)
    result = l1solve.fused(truth + 0.3 * NOISE[:1000], select="bic")
    rises = np.abs(np.diff(result.coef))
    assert result.details["selected_by"] == "bic" and result.details["segments"] <= 20
    assert rises[np.abs((np.arange(999) + 11) % 200 - 10) < 10].sum() > 0.95 * rises.sum()
    assert np.std(result.coef - truth) < 0.1
    assert l1solve.fused(NOISE, select="bic", by=np.arange(3000) // 300).details["segments"] == 10


def test_bic_needs_an_order():
    with pytest.raises(l1solve.UsageError, match="needs a chain"):
        l1solve.fused(WAVE.reshape(10, 12), grid=True, select="bic")


@pytest.mark.parametrize("degree", [0, 2])
def test_positions_order_the_rows_within_each_group(degree):
    order = np.random.default_rng(0).permutation(120)
    groups = np.arange(120) // 50
    result = l1solve.fused(WAVE[order], 1, trend=degree, by=groups[order], position=order % 50)
    expected = l1solve.fused(WAVE, 1, trend=degree, by=groups).coef[order]
    np.testing.assert_allclose(result.coef, expected, atol=1e-7)


@pytest.mark.parametrize("degree", [0, 1])
def test_a_group_without_weight_has_no_level(degree):
    weights = np.repeat([1, 0], 3)
    result = l1solve.fused(WAVE[:6], 9, by=list("111XXX"), weights=weights, trend=degree)
    assert result.converged and np.array_equal(np.isnan(result.coef), weights == 0)
    assert "'X'" in result.warnings[0] and result.details.get("segments", 1) == 1
