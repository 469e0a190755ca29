"""Factoring Mᵀ diag(d) M + diag(e), for a dense or sparse M."""

from typing import Any

import numpy as np

from l1solve.arrays import Array, Product, is_sparse
from l1solve.kernels.cholesky import Cholesky
from l1solve.linalg.least_squares import Triangle, pseudo_inverse
from l1solve.linalg.products import column_norms, weighted_gram
from l1solve.runtime import memory
from l1solve.runtime.progress import patiently

# Up to this size our own factor is as fast as LAPACK's, and spares scipy's import and threads.
SMALL = 1200


def cholesky_solver(matrix: Array, ridge: float = 0.0) -> Product:
    """For a semidefinite matrix plus `ridge` times its diagonal."""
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


def normal_solver(M: Any, d: Array, e: Array, ridge: float) -> Product:
    """`ridge` times the diagonal is added too."""
    size = M.shape[1]
    if is_sparse(M):
        import scipy.sparse as sp

        gram = M.T @ (sp.diags_array(d) @ M)
        if size > 1500 and gram.nnz < 0.005 * size * size:
            shift = e + max(ridge, 1e-14) * gram.diagonal() + 1e-300
            return sparse_solver(gram + sp.diags_array(shift))
    require_square(size, "The matrix of the normal equations", "Use --solver alm.")
    gram = gram.toarray() if is_sparse(M) else weighted_gram(M, d)
    gram[np.diag_indices(size)] += e
    return cholesky_solver(gram, ridge)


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
