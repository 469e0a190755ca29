import csv
import io

import numpy as np
import pytest
import scipy.sparse as sp

import l1solve

from .conftest import SAMPLES

RNG = np.random.default_rng(0)
NOISY = np.repeat(RNG.standard_normal(30), 10_000) + RNG.standard_normal(300_000)


def test_three_points_by_hand():
    np.testing.assert_allclose(l1solve.fused([2, 2.4, 9], 0.5).coef, [2.45, 2.45, 8.5])


@pytest.mark.parametrize(
    "y", [NOISY, np.linspace(0, 50, 300_000), np.sin(np.arange(300_000) / 2e4)]
)
@pytest.mark.parametrize("fusion", [0.3, 30, 1e9])
def test_long_chains_meet_the_optimality_conditions(y, fusion):
    x = l1solve.fused(y, fusion).coef
    u, rises = np.cumsum(x - y), np.diff(x)
    slack = 1e-6 * min(fusion, 100)
    assert abs(u[-1]) < slack and np.abs(u).max() <= fusion + slack
    np.testing.assert_allclose(u[:-1][rises != 0], fusion * np.sign(rises[rises != 0]), atol=slack)


def test_the_scan_and_the_dynamic_programme_agree():
    plain, weighted = (
        l1solve.fused(NOISY, 5, lam=0.3),
        l1solve.fused(NOISY, 10, lam=0.6, weights=np.full(300_000, 2)),
    )
    np.testing.assert_allclose(plain.coef, weighted.coef, atol=1e-9)


@pytest.mark.parametrize("solver", ["direct", "admm"])
def test_groups_are_solved_apart_and_missing_rows_keep_their_place(solver):
    y, groups = NOISY[:60].copy(), np.array(["b", "a", "c"])[np.arange(60) // 10 % 3]
    y[[0, 17, 18]] = np.nan
    result = l1solve.fused(y, 1, by=groups, solver=solver, tol=1e-12)
    assert np.array_equal(np.isnan(result.coef), np.isnan(y))
    for name in "abc":
        rows = (groups == name) & ~np.isnan(y)
        np.testing.assert_allclose(result.coef[rows], l1solve.fused(y[rows], 1).coef, atol=1e-9)


def test_missing_pixels_are_filled_in():
    image = np.kron([[0.0, 4]], np.ones((8, 8)))
    image[3:5, 11:13] = np.nan
    result = l1solve.fused(image, 0.1, grid=True)
    assert result.converged and len(np.unique(result.coef)) == 2


def test_a_long_trend_filter():
    D = sp.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(2998, 3000))
    y = np.abs(np.linspace(-2, 3, 3000)) + 0.2 * NOISY[:3000]
    result = l1solve.fused(y, 1000, operator=D)
    primal = np.sum((y - result.coef) ** 2) / 2 + 1000 * np.abs(D @ result.coef).sum()
    assert np.abs(result.dual).max() <= 1000
    assert 1 - (y @ y - np.sum((y - D.T @ result.dual) ** 2)) / 2 / primal < 1.1e-6


def test_the_default_fusion_follows_the_noise():
    result = l1solve.fused(0.2 * NOISY[:20_000])
    assert result.details["noise"] == pytest.approx(0.2, rel=0.03)
    assert result.details["fusion"] == pytest.approx(
        0.1 * np.sqrt(20_000 * np.log(np.log(20_000))), rel=0.03
    )
    assert l1solve.fused(np.ones(9)).coef.tolist() == [1] * 9


@pytest.mark.parametrize("weights", [None, 1 + np.arange(50) % 3])
def test_lambda_max_is_the_least_that_zeroes_everything(weights):
    assert l1solve.fused(NOISY[:50], 1, lambda_ratio=1, weights=weights).nonzeros == 0
    assert l1solve.fused(NOISY[:50], 1, lambda_ratio=0.99, weights=weights).nonzeros > 0


def test_a_copy_number_table_shows_its_gain_and_loss(cli):
    ran = cli(
        "fused",
        SAMPLES / "probes.csv",
        "--target",
        "log_ratio",
        "--by",
        "chromosome",
        "--format",
        "csv",
    )
    segments = list(csv.DictReader(io.StringIO(ran.out)))
    assert list(segments[0]) == ["group", "first_row", "last_row", "length", "level"]
    assert {row["group"] for row in segments} == {"1", "2", "3", "X"}
    assert {
        (row["group"], float(row["level"]) > 0)
        for row in segments
        if abs(float(row["level"])) > 0.3
    } == {("2", True), ("3", False)}
    assert segments[-1]["last_row"] == "360"


@pytest.mark.parametrize("offset", [1e6, 1e9])
def test_an_offset_cannot_loosen_a_trend_filters_certificate(offset):
    D, y = np.diff(np.eye(300), 2, axis=0), NOISY[9850:10_150]
    y = y + offset - offset  # the digits that the shifted signal keeps
    shifted, optimum = l1solve.fused(y + offset, 1e4, operator=D), l1solve.fused(y, 1e4, operator=D)
    assert 1 - optimum.objective / shifted.objective <= shifted.gap + 1e-9


def test_a_grid_with_extreme_weights():
    weights = 10 ** np.random.default_rng(0).uniform(-8, 8, 400)
    assert l1solve.fused(NOISY[:400].reshape(20, 20), 0.1, grid=True, weights=weights).converged
