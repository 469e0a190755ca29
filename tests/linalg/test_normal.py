import numpy as np
import pytest
import scipy.sparse as sp

from l1solve.linalg import normal
from l1solve.linalg.ordering import ordering


def indicators(rng):
    levels = [sp.eye_array(size, format="csr")[rng.integers(size, size=1500)] for size in (400, 20)]
    return sp.hstack([rng.standard_normal((1500, 2)), *levels])


MATRICES = {
    "indicators": indicators,
    "banded": lambda rng: sp.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(600, 602)),
    "diagonal": lambda rng: sp.eye_array(300),
    "random": lambda rng: sp.random_array((700, 500), density=0.004, rng=rng),
    "small": lambda rng: sp.random_array((5, 9), density=0.5, rng=rng),
}


def assert_solves(factorise, M, rng):
    d, e = rng.uniform(0.1, 9, M.shape[0]), rng.uniform(0.1, 1, M.shape[1])
    x = rng.standard_normal(M.shape[1])
    np.testing.assert_allclose(factorise(d, e, 0)(M.T @ (d * (M @ x)) + e * x), x, atol=1e-8)


@pytest.mark.parametrize("name", MATRICES)
def test_one_pattern_serves_many_weights(name):
    rng = np.random.default_rng(0)
    M = sp.csc_array(MATRICES[name](rng))
    before = M.toarray()
    factorise = normal.normal_factoriser(M)
    assert_solves(factorise, M, rng)
    assert_solves(factorise, M, rng)
    assert np.array_equal(M.toarray(), before)


def test_superlu_takes_what_stays_large_and_sparse(monkeypatch):
    monkeypatch.setattr("l1solve.linalg.ordering.MOST_ROUNDS", 0)
    monkeypatch.setattr(normal, "LARGE", 100)
    rng = np.random.default_rng(0)
    M = MATRICES["banded"](rng)
    factorise = normal.normal_factoriser(M)
    assert not isinstance(factorise, normal.SparseNormal)
    assert_solves(factorise, M, rng)


def test_indicators_are_eliminated_before_dense_columns():
    order, lower, _ = ordering(indicators(np.random.default_rng(0)).tocsr())
    assert lower.shape[0] > 220 and {0, 1} <= set(order[lower.shape[0] :])
