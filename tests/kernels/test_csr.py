import numpy as np
import pytest

from l1solve.kernels import csr
from l1solve.problems.glasso.sparse import Sparse

RNG = np.random.default_rng(0)
A, B = RNG.integers(-2, 3, (2, 150, 150)) * (RNG.random((2, 150, 150)) < 0.1) * 1.0


def test_the_symmetric_part_stores_no_zero():
    found = Sparse(*csr.symmetric_part(csr.from_dense(A)))
    assert np.array_equal(found.dense(), (A + A.T) / 2) and found.values.all()


def test_a_comparison_is_that_of_the_dense_matrices():
    expected = np.abs(A - B).max(), np.count_nonzero(A), (np.sign(A) != np.sign(B)).sum()
    assert csr.compare(csr.from_dense(A), csr.from_dense(B)) == expected


def test_the_tiles_add_up_to_the_sums_of_the_residual():
    parts = [csr.residual_sums(*csr.from_dense(A), B, top) for top in range(0, 150, csr.TILE)]
    E = A @ B - np.eye(150)
    assert np.sum(parts, axis=0) == pytest.approx([E.trace(), (E * E.T).sum(), (E * E).sum()])
