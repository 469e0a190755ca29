"""Where a graph's variables go: on the page for a network, and in a row for a heat map.

Both take the edges' strengths as a symmetric matrix, and give the same answer every time.
"""

import numpy as np
import scipy.sparse as sp
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import squareform

from l1solve.arrays import Array
from l1solve.runtime.progress import checkpoint

PIVOTS = 40
# Each round weighs every pair of nodes, so large graphs get fewer.
PAIRS_IN_ALL = 1e8
ROUNDS = (50, 400)
# The pull to the centre, which keeps the components on the page.
GRAVITY = 1.0
# The push at short range, which keeps the nodes of a tight cluster apart.
ELBOW = 2.0
# Turning each branch of the tree to suit its neighbours takes cubic time.
MOST_TO_TURN = 300


def _first_guess(strengths: sp.csr_matrix) -> Array:
    """Classical scaling of the steps to a few nodes, which unfolds chains and lattices."""
    count = strengths.shape[0]
    rng = np.random.default_rng(0)
    steps = shortest_path(strengths, unweighted=True, indices=rng.permutation(count)[:PIVOTS]).T
    squares = np.minimum(steps, steps[np.isfinite(steps)].max() + 1) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    places = np.linalg.svd(squares, full_matrices=False)[0][:, :2]
    # The noise parts nodes that have the same neighbours.
    return places * count / 2 + rng.normal(scale=0.3, size=places.shape)


def _repulsion(places: Array) -> Array:
    """Σⱼ (xᵢ − xⱼ)·(1/d² + ELBOW/d⁴), where d is their distance, softened near 0."""
    places = places.astype(np.float32)
    lengths = (places**2).sum(axis=1, keepdims=True) + 0.01
    ones = np.ones_like(lengths)
    pushes = np.hstack([places, lengths, ones]) @ np.hstack([-2 * places, ones, lengths]).T
    np.reciprocal(pushes, out=pushes)
    np.fill_diagonal(pushes, 0)
    pushes += ELBOW * pushes**2
    sums = pushes @ np.hstack([places, ones])
    return places * sums[:, 2:] - sums[:, :2]


def positions(strengths: sp.csr_matrix) -> Array:
    """Nodes repel each other and edges pull like springs, in steps that shrink to nothing."""
    count = strengths.shape[0]
    places = _first_guess(strengths)
    edges = strengths.tocoo()
    # A node's springs are about as stiff in all however many it has, or hubs would collapse.
    totals = np.bincount(edges.row, edges.data, count)
    stiffness = 1.2 * count**0.45 * edges.data / np.sqrt(totals[edges.row] * totals[edges.col])
    rounds = int(np.clip(PAIRS_IN_ALL / count**2, *ROUNDS))
    for longest in np.geomspace(np.sqrt(count) / 4, 0.02, rounds):
        checkpoint()
        force = _repulsion(places) - GRAVITY * places
        pulls = stiffness[:, None] * (places[edges.col] - places[edges.row])
        force += np.column_stack([np.bincount(edges.row, pull, count) for pull in pulls.T])
        places += (
            force * longest / np.maximum(np.linalg.norm(force, axis=1, keepdims=True), longest)
        )
    places -= places.mean(axis=0)
    # The long way runs across the page.
    return places @ np.linalg.eigh(places.T @ places)[1][:, ::-1]


def cluster_order(strengths: Array) -> Array:
    """By average linkage on the neighbours that variables share. Those without an edge go last."""
    linked = np.flatnonzero(strengths.any(axis=0))
    alone = np.setdiff1d(np.arange(len(strengths)), linked)
    if len(linked) < 3:
        return np.concatenate([linked, alone])
    near = strengths[np.ix_(linked, linked)].astype(np.float32)
    np.fill_diagonal(near, near.max(axis=0))
    near /= np.linalg.norm(near, axis=1, keepdims=True)
    distances = squareform(np.maximum(1 - near @ near.T, 0), checks=False)
    tree = linkage(distances, "average", optimal_ordering=len(linked) <= MOST_TO_TURN)
    order = linked[leaves_list(tree)]
    return np.concatenate([order if order[0] < order[-1] else order[::-1], alone])
