"""The span of the unpenalised columns: projecting dual points off it, and its dependences."""

from typing import Any

import numpy as np

from l1solve.arrays import EPS, Array, Product, is_sparse, total
from l1solve.interfaces import MARGIN, ROUNDING
from l1solve.kernels.cholesky import Cholesky
from l1solve.linalg.least_squares import INVOLVED, SAFE_PIVOT, Triangle, pseudo_inverse
from l1solve.linalg.normal import normal_solver
from l1solve.linalg.products import row_chunks, self_product
from l1solve.problems.l1l1.lad import Lad
from l1solve.runtime.progress import patiently

# A penalty below this share of its column's largest correlation is lost in round-off.
LOST = 1e-9
# A QR decomposition is made up to this many multiply-adds. Beyond, the Gram matrix has to do.
MOST_WORK = {"dense": 1e11, "sparse": 1e9}
# The Gram matrix's diagonal is raised by this share, which dependent columns need.
RIDGE = 1e-12
# Each pass of a projection leaves the round-off of what it moved, which the next one takes.
PASSES = 3
# A direction is reported as a dependence up to this multiple of what the certificate cannot see.
DOUBT = 30


def free_columns(lad: Lad, dual: Array) -> Array:
    """Those whose constraint no shrinking of `dual` can repair."""
    return np.flatnonzero(lad.l1 <= LOST * lad.norms * np.abs(dual).max())


def _affords_triangle(M: Any) -> bool:
    work = float(np.prod(M.shape)) * min(M.shape)
    return work <= MOST_WORK["sparse" if is_sparse(M) else "dense"]


def _gram(M: Any) -> Array:
    return (M.T @ M).toarray() if is_sparse(M) else self_product(M)


def _triangle(M: Any) -> Array:
    M = M.tocsr() if is_sparse(M) else M
    chunks = (M[rows] for rows in row_chunks(M.shape[0], M.shape[1] // 4))
    return total(Triangle(rows.toarray() if is_sparse(M) else rows) for rows in chunks).upper


def _gram_solver(M: Any, norms: Array) -> Product:
    n, p = M.shape
    if not _affords_triangle(M):
        return normal_solver(M, np.ones(n), np.zeros(p), RIDGE)
    return pseudo_inverse((lambda: _gram(M)) if p <= n else None, lambda: _triangle(M), norms)


class Projector:
    """Repairs dual points. It keeps its last factorisation, which serves every λ."""

    def __init__(self) -> None:
        self._last: tuple[Array, Product] | None = None

    def _solver(self, lad: Lad, which: Array) -> Product:
        if self._last is None or not np.array_equal(self._last[0], which):
            self._last = which, _gram_solver(lad.A[:, which], lad.norms[which])
        return self._last[1]

    def __call__(
        self, lad: Lad, dual: Array, correlation: Array, which: Array
    ) -> tuple[Array, Array]:
        """Moves `dual` within the span of `which` until their correlations are within l1."""
        chosen = np.zeros(len(lad.l1), bool)
        chosen[which] = True
        for _ in range(PASSES):
            if not chosen[lad.violated(dual, correlation, MARGIN)].any():
                break
            excess = correlation - correlation.clip(-lad.l1, lad.l1)
            move = np.zeros(len(lad.l1))
            move[which] = self._solver(lad, which)(excess[which])
            dual = dual - lad.A @ move
            correlation = lad.A.T @ dual
        return dual, correlation


def dependent_columns(lad: Lad, which: Array) -> Array:
    """Those of `which` that take part in a direction that the certificate may not see.

    With columns of norm 1, a direction of singular value σ adds about σ·max|θ| to a correlation,
    against an allowance of up to ROUNDING·√n·max|θ|.
    """
    if len(which) < 2:
        return which[:0]
    M = lad.A[:, which]
    unseen = DOUBT * ROUNDING * np.sqrt(len(lad.b))
    find = _null_shares if _affords_triangle(M) else _probed_null_shares
    return which[find(M, lad.norms[which], unseen) > INVOLVED]


def _null_shares(M: Any, norms: Array, unseen: float) -> Array:
    """How much of each column's squared length lies in the null space."""
    if M.shape[1] <= M.shape[0]:
        factor = Cholesky(_gram(M) / np.outer(norms, norms), EPS)
        if factor.pivots.min() > SAFE_PIVOT:
            return np.zeros(len(norms))
    upper = _triangle(M) / norms
    work = 20.0 * upper.size * min(upper.shape)
    _, values, axes = patiently(lambda: np.linalg.svd(upper, full_matrices=False), work)
    return 1 - np.square(axes[values > unseen]).sum(axis=0)


def _probed_null_shares(M: Any, norms: Array, unseen: float) -> Array:
    """The same, roughly, from what least squares cannot recover of a random vector."""
    solve = _gram_solver(M, norms)
    probe = np.random.default_rng(0).standard_normal(len(norms)) / norms
    for _ in range(PASSES):
        probe -= solve(M.T @ (M @ probe))
    left = np.square(probe * norms)
    is_null = np.linalg.norm(M @ probe) <= unseen * np.sqrt(left.sum())
    # The probe had entries of size 1, so what is this small was recovered.
    return left / left.max() if is_null and left.max() > INVOLVED else np.zeros(len(norms))
