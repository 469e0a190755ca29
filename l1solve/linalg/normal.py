"""Factoring Mᵀ diag(d) M + diag(e), for a dense or sparse M."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from l1solve.arrays import Array, Product, is_sparse
from l1solve.kernels.cholesky import Cholesky
from l1solve.kernels.elimination import Elimination
from l1solve.linalg.least_squares import Triangle, pseudo_inverse
from l1solve.linalg.products import column_norms, weighted_gram
from l1solve.runtime import memory
from l1solve.runtime.progress import patiently

# Up to this size our own factor is as fast as LAPACK's, and spares scipy's import and threads.
SMALL = 1200
# What elimination leaves goes to SuperLU if it is larger than this, and sparser than this share.
LARGE = 2500
SPARSE_SHARE = 0.02
# A sparse factorisation cannot look ahead to dependent columns, so it has at least this ridge.
LEAST_RIDGE = 1e-14

# From d, e and a share of the diagonal to add, the solver for Mᵀ diag(d) M + diag(e).
Factoriser = Callable[[Array, Array, float], Product]


def cholesky_solver(matrix: Array, ridge: float = 0.0) -> Product:
    """For a semidefinite matrix, known by its upper half, plus `ridge` times its diagonal."""
    work = float(len(matrix)) ** 3
    if len(matrix) > SMALL:
        from l1solve.kernels import lapack

        upper = np.array(matrix, dtype=float, order="C")
        upper[np.diag_indices(len(upper))] *= 1 + ridge

        def solve(rhs: Array) -> Array:
            result = np.array(rhs, dtype=float)
            lapack.solve(upper, result)
            return result

        if not patiently(lambda: lapack.factor(upper), work):
            return solve
    return patiently(lambda: Cholesky(matrix, ridge), work).solve


def sparse_solver(matrix: Any) -> Product:
    """For a sparse definite matrix, which needs no pivoting."""
    from scipy.sparse.linalg import splu

    def factor() -> Any:
        symmetric = {"SymmetricMode": True}
        return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=symmetric)

    return patiently(factor, 1e5 * matrix.nnz).solve


def require_square(size: int, what: str, remedy: str) -> None:
    memory.require(32.0 * size * size, f"{what}, of {size} × {size},", remedy)


def _require_normal(size: int) -> None:
    require_square(size, "The matrix of the normal equations", "Use --solver alm.")


def _dense_solver(M: Array, d: Array, e: Array, ridge: float) -> Product:
    _require_normal(M.shape[1])
    gram = weighted_gram(M, d)
    gram[np.diag_indices(len(gram))] += e
    return cholesky_solver(gram, ridge)


def _shift(squares: Any, d: Array, e: Array, ridge: float) -> Array:
    return e + max(ridge, LEAST_RIDGE) * (d @ squares) + 1e-300


def _superlu_solver(M: Any, d: Array, e: Array, ridge: float) -> Product:
    import scipy.sparse as sp

    shift = sp.diags_array(_shift(M.power(2), d, e, ridge))
    return sparse_solver(M.T @ (sp.diags_array(d) @ M) + shift)


class SparseNormal:
    """Eliminates the sparse columns one by one, and factors the rest as a dense matrix.

    The pattern is worked out once. A solver is good only until the next one is made.
    """

    def __init__(self, M: Any, order: Array, lower: Any) -> None:
        import scipy.sparse as sp

        self.squares = M.power(2)
        self.order = order
        self.eliminated = lower.shape[0]
        _require_normal(len(order) - self.eliminated)
        vectors = sp.vstack([M, lower.astype(float)], format="csr")
        vectors.indices = np.argsort(order).astype(vectors.indices.dtype)[vectors.indices]
        vectors.has_sorted_indices = False
        vectors.sort_indices()
        numbered = np.arange(vectors.nnz), vectors.indices, vectors.indptr
        uses = sp.csr_array(numbered, shape=vectors.shape).tocsc()
        self.elimination = Elimination(_compressed(vectors), _compressed(uses), M.shape[0])
        self.work = 50.0 * np.square(np.diff(vectors.indptr), dtype=float).sum()

    def __call__(self, d: Array, e: Array, ridge: float) -> Product:
        elimination = self.elimination
        first = self.eliminated
        size = len(self.order)
        weights = np.append(d, np.zeros(first))
        shift = _shift(self.squares, d, e, ridge)[self.order]
        rest = np.zeros((size - first, size - first))
        patiently(lambda: elimination.factor(weights, shift, np.zeros(size), rest), self.work)
        solve_rest = cholesky_solver(rest, ridge) if len(rest) else np.copy
        pivots = -weights[len(d) :]

        def solve(rhs: Array) -> Array:
            x = np.asarray(rhs, float)[self.order]
            elimination.forward(x)
            x[:first] /= pivots
            x[first:] = solve_rest(x[first:])
            elimination.backward(x)
            result = np.empty(size)
            result[self.order] = x
            return result

        return solve


def _compressed(matrix: Any) -> tuple[Array, Array, Array]:
    values = matrix.data if matrix.dtype == float else matrix.data.astype(np.intp)
    return values, matrix.indices.astype(np.intp), matrix.indptr.astype(np.intp)


def normal_factoriser(M: Any) -> Factoriser:
    """For many factorisations with one M."""
    if not is_sparse(M):
        return partial(_dense_solver, M)
    from l1solve.linalg.ordering import ordering  # it imports scipy

    M = M.tocsr().astype(float, copy=False)
    # The columns of one row are all neighbours.
    _require_normal(int(np.diff(M.indptr).max(initial=0)))
    order, lower, density = ordering(M)
    if len(order) - lower.shape[0] > LARGE and density < SPARSE_SHARE:
        return partial(_superlu_solver, M)
    return SparseNormal(M, order, lower)


def normal_solver(M: Any, d: Array, e: Array, ridge: float) -> Product:
    """`ridge` times the diagonal is added too."""
    return normal_factoriser(M)(d, e, ridge)


def careful_solver(M: Any, d: Array, e: Array, ridge: float) -> Product:
    """The same through QR, which needs no ridge and copes with nearly dependent columns."""
    rows = np.sqrt(d)[:, None] * (M.toarray() if is_sparse(M) else M)
    rows = np.vstack([rows, np.diag(np.sqrt(e))])
    if not np.isfinite(rows).all():
        return lambda rhs: rhs * np.nan
    return pseudo_inverse(None, lambda: Triangle(rows).upper, column_norms(rows))


def prefers_rows(M: Any) -> bool:
    """Whether M Mᵀ is the cheaper side to factor."""
    if not is_sparse(M) or min(M.shape) <= 1500:
        return M.shape[0] < M.shape[1]
    by_row, by_column = (M.count_nonzero(axis=axis).astype(float) for axis in (1, 0))
    return min(by_column @ by_column, M.shape[0] ** 2) < min(by_row @ by_row, M.shape[1] ** 2)
