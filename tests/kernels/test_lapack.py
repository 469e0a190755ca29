import numpy as np
import pytest

from l1solve.kernels import lapack


def definite(size):
    rows = np.random.default_rng(size).standard_normal((size + 5, size))
    return rows.T @ rows


@pytest.mark.parametrize("block", [1, 4, 7, 100])
@pytest.mark.parametrize("size", [1, 8, 37])
def test_any_block_size_gives_the_factor_and_the_inverse(size, block):
    matrix = definite(size)
    work = matrix.copy()
    assert lapack.factor(work, block) == 0
    np.testing.assert_allclose(np.triu(work), np.linalg.cholesky(matrix).T, atol=1e-12)
    x = matrix.sum(axis=1)
    lapack.solve(work, x)
    np.testing.assert_allclose(x, 1)
    lapack.invert(work, block)
    assert np.array_equal(work, work.T)
    np.testing.assert_allclose(work @ matrix, np.eye(size), atol=1e-11)


@pytest.mark.parametrize("bad", [0, 9, 18, 36])
def test_the_first_bad_minor_is_counted_across_blocks(bad):
    matrix = definite(37)
    matrix[bad, bad] = -1
    assert lapack.factor(matrix, 5) == bad + 1
