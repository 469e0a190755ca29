"""Test problems with a covariance matrix."""

import numpy as np

from l1solve.arrays import Array
from l1solve.kernels import lapack
from l1solve.linalg.products import self_product

from .drawing import Arrays, Drawing

# A recipe's peak, in p × p arrays.
ARRAYS = 7


def _edges(drawing: Drawing, share: float) -> Array:
    """A symmetric pattern of ones, with --nonzeros edges or else each with probability `share`."""
    p, rng = drawing.p, drawing.rng
    drawing.require(ARRAYS * p * p)
    pairs = p * (p - 1) // 2
    by_chance = drawing.preset.nonzeros is None
    count = rng.binomial(pairs, share) if by_chance else drawing.nonzeros(pairs, "pairs")
    chosen = np.zeros(pairs, bool)
    chosen[rng.choice(pairs, count, replace=False)] = True
    pattern = np.zeros((p, p))
    pattern[np.tri(p, k=-1, dtype=bool)] = chosen
    return pattern + pattern.T


def decay(drawing: Drawing) -> Arrays:
    drawing.require(ARRAYS * drawing.p**2)
    distance = np.abs(np.subtract.outer(np.arange(drawing.p), np.arange(drawing.p)))
    S = (drawing.preset.correlation or 0.0) ** distance
    truth = np.linalg.inv(S) * (distance <= 1)
    return drawing.named(S, truth=(truth + truth.T) / 2)


def random_graph(drawing: Drawing) -> Arrays:
    B, condition = 0.5 * _edges(drawing, 0.1), drawing.preset.condition or 1
    least, most = np.linalg.eigvalsh(B)[[0, -1]]
    shift = (most - condition * least) / (condition - 1) if condition > 1 and B.any() else np.inf
    return drawing.named(B / shift + np.eye(drawing.p))


def sampled_graph(drawing: Drawing) -> Arrays:
    p, rng = drawing.p, drawing.rng
    truth = np.tril(
        _edges(drawing, 0.05) * rng.choice([-1, 1], (p, p)) * rng.uniform(0.5, 1, (p, p))
    )
    truth += truth.T
    truth += (0.1 - 1.1 * np.linalg.eigvalsh(truth)[0]) * np.eye(p)
    lapack.factor(upper := truth.copy())
    root = np.linalg.inv(np.triu(upper).T)
    deviation = np.linalg.norm(root, axis=0)
    X = rng.standard_normal((drawing.n, p)) @ (root / deviation)
    S = self_product(X - X.mean(axis=0)) / len(X)
    return drawing.named(S, X=X, truth=truth * np.outer(deviation, deviation) + 0.0)
