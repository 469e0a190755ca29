import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from l1solve.kernels import regions


def test_labels_are_the_connected_components_of_the_tied_edges():
    rng = np.random.default_rng(0)
    pairs, tied = rng.integers(200, size=(2, 300)), rng.random(300) < 0.5
    graph = sp.coo_array((np.ones(tied.sum()), pairs[:, tied]), shape=(200, 200))
    count, expected = connected_components(graph, directed=False)
    labels, found = regions.label(200, pairs, tied)
    assert found == count and np.array_equal(labels, expected)
