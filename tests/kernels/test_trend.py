import numpy as np
import pytest

from l1solve.kernels.trend import smooth


@pytest.mark.parametrize("order", [1, 2, 4])
def test_smoothing_solves_the_normal_equations_of_each_piece(order):
    rng = np.random.default_rng(order)
    cuts = np.array([0, 12, 13, 30])
    pieces = np.repeat([0, 1, 2], np.diff(cuts))
    D = np.diff(np.eye(30), order, axis=0)[pieces[order:] == pieces[:-order]]
    weight, pull = rng.uniform(0.1, 3, 30), rng.normal(size=30)
    stiffness, goal = 10 ** rng.uniform(-2, 2, len(D)), rng.normal(size=len(D))
    x, miss = smooth(order, cuts, weight, pull, stiffness, goal)
    matrix = np.diag(weight) + D.T * stiffness @ D
    np.testing.assert_allclose(x, np.linalg.solve(matrix, pull + D.T @ (stiffness * goal)))
    np.testing.assert_allclose(miss, D @ x - goal, atol=1e-11)


def test_infinite_stiffness_fits_a_polynomial_at_any_length():
    n = 100_000
    t = np.linspace(-1, 1, n)
    y = np.sin(3 * t)
    x = smooth(4, np.array([0, n]), np.ones(n), y, np.full(n - 4, np.inf), np.zeros(n - 4))[0]
    np.testing.assert_allclose(x, np.polyval(np.polyfit(t, y, 3), t), atol=1e-9)


def test_a_quantum_makes_differences_exactly_zero():
    y = np.sin(np.linspace(0, 5, 500))
    stiffness = np.full(497, np.inf)
    stiffness[[100, 300]] = 1
    given = (3, np.array([0, 500]), np.ones(500), y, stiffness, np.zeros(497))
    x = smooth(*given, 2.0**-50)[0]
    assert np.flatnonzero(np.diff(x, 3)).tolist() == [100, 300]
    np.testing.assert_allclose(x, smooth(*given)[0], atol=1e-9)
