"""Which columns of a sparse MᵀM to eliminate first, so that little fills in.

Each round takes many columns of low degree that share no row, as multiple minimum degree does.
The rounds end once what is left is better factored as a dense matrix.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from l1solve.arrays import Array
from l1solve.runtime.progress import checkpoint

# Up to this size a dense factorisation is faster.
DENSE_SIZE = 200
# A column with more than this share of the others as neighbours is left to the dense part.
CROWDED = 0.04
MOST_ROUNDS = 50
# For each entry of the graph, a round costs as much as this many dense operations.
ROUND_FLOPS = 200


class Ordering(NamedTuple):
    order: Array
    # Row j has the pattern of L's column j, for the eliminated ones, by the columns' old numbers.
    lower: Any
    # The share of nonzeros in what is left.
    density: float


def _independent(graph: Any, rng: "np.random.Generator") -> Array:
    """A mask of columns of low degree, each of which beats all its neighbours."""
    degrees = np.diff(graph.indptr)
    limit = min(1.5 * np.quantile(degrees, 0.25), CROWDED * len(degrees))
    keys = np.where(degrees <= limit, degrees + rng.random(len(degrees)), np.inf)
    best_around = np.minimum.reduceat(keys[graph.indices], graph.indptr[:-1])
    return (degrees <= limit) & (keys == best_around)


def ordering(M: Any) -> Ordering:
    size = M.shape[1]
    left = np.arange(size)
    taken = []
    patterns = [sp.csr_array((0, size), dtype=bool)]
    if size <= DENSE_SIZE:
        return Ordering(left, patterns[0], 1.0)
    pattern = sp.csr_array((np.ones(M.nnz, bool), M.indices, M.indptr), shape=M.shape)
    graph = sp.csr_array(pattern.T @ pattern + sp.eye_array(size, dtype=bool))
    rng = np.random.default_rng(0)
    for _ in range(MOST_ROUNDS):
        checkpoint()
        if len(left) <= DENSE_SIZE:
            break
        chosen = _independent(graph, rng)
        # A round costs a pass over the graph, which a few columns do not repay.
        if np.count_nonzero(chosen) * len(left) ** 2 < ROUND_FLOPS * graph.nnz:
            break
        links = graph[chosen][:, ~chosen]
        graph = graph[~chosen][:, ~chosen] + links.T @ links
        taken.append(left[chosen])
        left = left[~chosen]
        parts = links.data, left[links.indices], links.indptr
        patterns.append(sp.csr_array(parts, shape=(links.shape[0], size)))
    density = graph.nnz / max(len(left), 1) ** 2
    return Ordering(np.concatenate([*taken, left]), sp.vstack(patterns, format="csr"), density)
