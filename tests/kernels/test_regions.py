import numpy as np
import scipy.sparse as sp
from scipy.optimize import isotonic_regression
from scipy.sparse.csgraph import connected_components

from l1solve.kernels import regions


def test_labels_are_the_connected_components_of_the_tied_edges():
    rng = np.random.default_rng(0)
    pairs, tied = rng.integers(200, size=(2, 300)), rng.random(300) < 0.5
    graph = sp.coo_array((np.ones(tied.sum()), pairs[:, tied]), shape=(200, 200))
    count, expected = connected_components(graph, directed=False)
    labels, found = regions.label(200, pairs, tied)
    assert found == count and np.array_equal(labels, expected)


def test_levels_in_the_wrong_order_are_pooled_as_in_isotonic_regression():
    rng = np.random.default_rng(1)
    y, w = np.linspace(0, 3, 100) + rng.normal(size=100), rng.uniform(0.1, 2, 100)
    pairs = np.array([np.arange(99), np.arange(1, 100)])
    levels = regions.level(y, w, 0.0, y, np.zeros(100), pairs, np.zeros(99, bool), np.full(99, 9.0))
    np.testing.assert_allclose(levels, isotonic_regression(y, weights=w).x)
