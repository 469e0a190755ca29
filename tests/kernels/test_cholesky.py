"""The Cholesky factor, fresh and after it has gained and lost columns."""

import numpy as np
import pytest

from l1solve.kernels.cholesky import Cholesky


def definite(size, seed=0):
    M = np.random.default_rng(seed).standard_normal((2 * size + 3, size))
    return M.T @ M


@pytest.mark.parametrize("size", [1, 3, 5, 6, 23, 24, 25, 30, 49, 101])
def test_the_factor_is_lapacks(size):
    matrix = definite(size)
    factor = Cholesky(matrix, 0)
    np.testing.assert_allclose(factor.upper, np.linalg.cholesky(matrix).T, atol=1e-11)
    np.testing.assert_allclose(matrix @ factor.solve(np.ones(size)), 1, atol=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_updates_give_the_factor_of_the_columns_that_are_left(seed):
    rng, matrix = np.random.default_rng(seed), definite(70, seed)
    factor, held = Cholesky(matrix, 0), list(range(70))
    for count in (1, 2, 5, 6, 24, 31, 69):
        gone = []
        for _ in range(count):
            position = rng.integers(len(held))
            factor.remove(position)
            gone.append(held.pop(position))
        wanted = np.linalg.cholesky(matrix[np.ix_(held, held)]).T
        np.testing.assert_allclose(factor.upper, wanted, atol=1e-10)
        held += gone
        factor.extend(matrix[np.ix_(held, gone)], 0)
        wanted = np.linalg.cholesky(matrix[np.ix_(held, held)]).T
        np.testing.assert_allclose(factor.upper, wanted, atol=1e-10)


def test_a_dependent_column_gets_a_small_pivot():
    M = np.random.default_rng(0).standard_normal((50, 12))
    M[:, 7] = M[:, 1] - M[:, 3]
    pivots = Cholesky(M.T @ M, 1e-13).pivots
    assert list(np.flatnonzero(pivots < 1e-4)) == [7] and pivots.min() > 0
