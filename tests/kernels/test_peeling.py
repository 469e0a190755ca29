"""The sparse factor, through the class that holds its arrays."""

import numpy as np
import pytest

from l1solve.problems.glasso.sparse import Factor, Sparse


def random_precision(size, edges, seed=0):
    rng = np.random.default_rng(seed)
    matrix = np.zeros((size, size))
    matrix[tuple(rng.integers(size, size=(2, edges)))] = rng.normal(size=edges)
    matrix = np.tril(matrix, -1) + np.tril(matrix, -1).T
    return matrix + np.diag(0.1 + np.abs(matrix).sum(axis=1))


@pytest.mark.parametrize(
    ("size", "edges"), [(5, 6), (150, 0), (150, 120), (300, 1200), (130, 9000)]
)
def test_the_determinant_and_inverse_are_those_of_numpy(size, edges):
    matrix = random_precision(size, edges)
    factor = Factor(Sparse.of(matrix))
    scale = np.linspace(1, 2, size)
    inverse = factor.inverse(scale)
    assert factor.log_det() == pytest.approx(np.linalg.slogdet(matrix)[1], rel=1e-12)
    np.testing.assert_allclose(inverse, np.linalg.inv(matrix) * np.outer(scale, scale), atol=1e-13)
    assert np.array_equal(inverse, inverse.T)


def test_a_graph_with_a_dense_middle_has_both_parts():
    assert 100 < len(Factor(Sparse.of(random_precision(300, 1200))).ends) < 280


@pytest.mark.parametrize("edges", [120, 3000])
def test_an_indefinite_matrix_is_found_out(edges):
    matrix = random_precision(150, edges)
    matrix -= 1.01 * np.linalg.eigvalsh(matrix)[0] * np.eye(150)
    factor = Factor(Sparse.of(matrix))
    assert factor.log_det() == -np.inf and np.isnan(factor.inverse(np.ones(150))).all()
