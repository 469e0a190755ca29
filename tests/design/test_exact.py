"""Compensated products against rational arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

from l1solve.design import exact
from l1solve.storage.rows import ArrayRows

rational = np.vectorize(lambda value: Fraction(float(value)), otypes=[object])
LAYOUTS = [np.ascontiguousarray, np.asfortranarray, sp.csc_array, sp.csr_array, ArrayRows]
LAYOUTS.append(lambda X: np.repeat(X, 2, axis=1)[:, ::2])


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", ["f8", "f4", "i4"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (19, 1), (37, 11)])
def test_products_that_cancel_are_rounded_once(layout, dtype, shape):
    rng = np.random.default_rng(0)
    X = (1e6 + 100 * rng.standard_normal(shape)).astype(dtype)
    coef = rng.standard_normal(shape[1]) * (np.arange(shape[1]) != 2)
    y = X @ coef + 0.1 + 1e-5 * rng.standard_normal(len(X))
    wanted = rational(y) - rational(X) @ rational(coef) - Fraction(0.1)
    found = exact.residual(layout(X), y, coef, 0.1)
    np.testing.assert_allclose(found, wanted.astype(float), rtol=2.3e-16)

    vector, mean = rng.standard_normal(len(X)), X.mean(axis=0, dtype=float) + 0.3
    wanted = rational(vector) @ (rational(X) - rational(mean))
    found = exact.correlate(layout(X), vector, mean)
    np.testing.assert_allclose(found, wanted.astype(float), rtol=2.3e-16)
