import numpy as np
import pytest

from l1solve.linalg.products import self_product


@pytest.mark.parametrize("block", [1, 5, 23, 100])
@pytest.mark.parametrize("order", "CF")
def test_a_product_in_panels_is_whole_and_symmetric(block, order):
    rows = np.asarray(np.random.default_rng(0).integers(-9, 9, (7, 23)), float, order=order)
    assert np.array_equal(self_product(rows, block), np.einsum("ki,kj->ij", rows, rows))
