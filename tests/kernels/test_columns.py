import numpy as np
import pytest

from l1solve.kernels import csr
from l1solve.kernels.box import Box
from l1solve.kernels.columns import ColumnSweeper
from l1solve.problems.glasso.sparse import Sparse


def swept(S, W, lam):
    size = len(S)
    ones = np.ones(size)
    sweeper = ColumnSweeper(Box(S, ones, np.ones((size, size)), ones, lam, ones), W)
    sweeper.begin(csr.from_dense(np.eye(size)))
    sweeper.advance(1e-12, 0.0, np.inf)
    return sweeper


@pytest.mark.parametrize(("samples", "lam"), [(200, 0.1), (200, 0.002), (10, 0.01)])
def test_the_last_column_of_a_sweep_is_optimal_given_the_others(samples, lam):
    rng = np.random.default_rng(0)
    S = np.corrcoef(rng.normal(size=(90, samples)) + rng.normal(size=samples))
    W = (1 - lam) * S + lam * np.eye(90)
    before = np.linalg.slogdet(W)[1]
    column = Sparse(*swept(S, W, lam).precision()).dense()[-1]
    np.testing.assert_allclose(W @ column, np.eye(90)[-1], atol=1e-8)
    offset, used = (W - S)[-1, :-1], column[:-1] != 0
    np.testing.assert_allclose(offset[used], lam * np.sign(column[:-1][used]))
    assert np.abs(offset).max() <= lam + 1e-10 and np.array_equal(W, W.T)
    assert np.linalg.slogdet(W)[1] > before


def test_a_column_that_would_be_indefinite_stops_the_sweep_and_is_left_alone():
    S = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])
    W = S.copy()
    sweeper = swept(S, W, 0.01)
    assert (sweeper.done, sweeper.failures) == (1, 1) and np.array_equal(W, S)
