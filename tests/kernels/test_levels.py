"""The chain with a curvature and slopes for each point, against its optimality conditions."""

import numpy as np
import pytest

from l1solve.kernels import levels


@pytest.mark.parametrize("seed", range(30))
def test_the_fit_leaves_a_remainder_that_splits_into_a_subgradient(seed):
    rng = np.random.default_rng(seed)
    size = rng.choice([1, 2, 7, 300])
    curvature = 10 ** rng.uniform(-6, 6, size)
    linear = np.cumsum(rng.standard_normal(size))
    low, high = rng.choice([0, 0.3, 2, np.inf], (2, size), p=[0.3, 0.3, 0.3, 0.1]) * [[-1], [1]]
    limits = rng.choice([0, 0.5, 5], size - 1, p=[0.05, 0.5, 0.45])
    x = levels.fit(curvature, linear, low, high, limits)
    rest = linear - curvature * x
    u = levels.split(rest, low, high, limits, np.full(size, 1e-12))
    slopes, jumps = rest + np.diff(u, prepend=0, append=0), np.diff(x)
    assert (np.abs(u) <= limits).all() and (low - 1e-9 <= slopes).all()
    assert (slopes <= high + 1e-9).all()
    np.testing.assert_allclose(u[jumps != 0], (limits * np.sign(jumps))[jumps != 0], atol=1e-8)
    np.testing.assert_allclose(slopes[x != 0], np.where(x > 0, high, low)[x != 0], atol=1e-8)
