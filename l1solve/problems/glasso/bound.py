"""A lower bound on log det W that needs no factor of W, from a sparse Θ near its inverse.

With Θ definite, E = ΘW − I has real eigenvalues e, and t = tr E² = Σ e². If t < 1, W is definite.
Since log(1 + e) ≥ e − e²/2 − |e|³/3(1 − |e|),

    log det W = Σ log(1 + e) − log det Θ ≥ tr E − t/2 − t√t/3(1 − √t) − log det Θ.
"""

import numpy as np

from l1solve.arrays import EPS, Array
from l1solve.kernels import csr
from l1solve.problems.glasso.sparse import Sparse
from l1solve.runtime import threads
from l1solve.runtime.progress import checkpoint

# Beyond this t, the bound is too far below the value.
LARGEST_RESIDUAL = 0.25
# The bound is used only while the round-off in t is below this share of t, or negligible.
TRUSTED = 1e-3
NEGLIGIBLE = 1e-13
# A multiply-add here takes as long as this many in a dense factorisation.
SLOWER = 6


def is_cheaper(precision: Sparse) -> bool:
    """Than a Cholesky factor of W. Transposing E costs as much as ten more entries a row."""
    return SLOWER * (len(precision.values) + 10 * precision.size) < precision.size**2 / 6


def log_det_of_product(precision: Sparse, W: Array) -> float:
    """A lower bound on log det ΘW; −inf where this way gives none."""

    def part(top: int) -> tuple[float, float, float]:
        checkpoint()
        return csr.residual_sums(*precision, W, top)

    tops = range(0, len(W), csr.TILE)[::-1]
    shared = len(threads.slices(len(tops), len(W) * len(precision.values) / 4)) > 1
    parts = threads.parallel(part, tops) if shared else [part(top) for top in tops]
    trace, t, squares = np.sum(parts, axis=0).tolist()
    # A sum of k products errs by up to k·EPS times their sizes. W is largest on its diagonal.
    sizes = np.add.reduceat(np.abs(precision.values), precision.starts[:-1])
    errors = EPS * np.diff(precision.starts) * sizes * W.diagonal().max()
    error = float(np.sqrt(len(W) * np.square(errors).sum()))
    doubt = error * (2 * squares**0.5 + error)
    t = abs(t) + doubt
    if not (t < LARGEST_RESIDUAL and doubt <= TRUSTED * t + NEGLIGIBLE * len(W)):
        return -np.inf
    return trace - t / 2 - t**1.5 / (3 * (1 - t**0.5))
