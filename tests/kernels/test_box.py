import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from l1solve.kernels import csr
from l1solve.kernels.box import Box, asymmetry

RNG = np.random.default_rng(0)
S = np.cov(RNG.normal(size=(70, 40)) * RNG.uniform(0.1, 10, (70, 1)))
SCALE = S.diagonal() ** -0.5
UNIT = np.outer(SCALE, SCALE)
HALF = RNG.choice([0.4, 1, np.inf], (70, 70))
FACTORS = HALF + HALF.T
RADIUS = 0.3 * FACTORS
BOX = Box(S, SCALE, FACTORS, np.ones(70), 0.3, np.ones(70))
OFF = ~np.eye(70, dtype=bool)


def test_the_screen_finds_the_components_and_the_reach():
    labels, reach = BOX.screen()
    ratio = np.abs(S * UNIT) / RADIUS * OFF
    assert np.array_equal(labels, connected_components(ratio > 1)[1])
    assert reach == pytest.approx(ratio.max()) == BOX.reach(S)


def test_a_move_is_projected_and_its_offset_is_in_the_inputs_units():
    W, U = np.empty((2, 70, 70))
    BOX.move(S, -2.0, W, slice(0, 70))
    BOX.offset(W, U, slice(0, 70))
    expected = (-2 * S * UNIT).clip(-RADIUS, RADIUS) * OFF
    np.testing.assert_allclose(W, S * UNIT + expected, atol=1e-15)
    np.testing.assert_allclose(U * UNIT, expected, atol=1e-15)


def test_the_linear_terms():
    precision = np.where(np.isfinite(FACTORS), S, 0)
    product, penalty, _ = BOX.linear(*csr.from_dense(precision))
    assert product == pytest.approx((S * UNIT * precision).sum())
    used = OFF & (precision != 0)
    assert penalty == pytest.approx(RADIUS[used] @ np.abs(precision[used]))


@pytest.mark.parametrize("place", [(69, 3), (3, 69), (10, 11)])
def test_asymmetry_is_found_anywhere(place):
    changed = (S + S.T) / 2
    changed[place] += 1
    assert asymmetry(changed, SCALE) == pytest.approx(UNIT[place])
    changed[place] = np.nan
    assert asymmetry(changed, SCALE) == np.inf
