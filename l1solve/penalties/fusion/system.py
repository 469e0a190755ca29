"""A quadratic ½xᵀHx with rows A, scaled so that H has a unit diagonal and the rows unit length."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from l1solve.arrays import EPS, Array, Product
from l1solve.kernels.cholesky import Cholesky
from l1solve.runtime.lazy import lazy
from l1solve.runtime.progress import checkpoint, patiently

# Up to this many variables, dense matrices are quicker than sparse ones.
DENSE = 64


def positive(curvature: Array) -> Array:
    """With the least positive value in place of zeros."""
    seen = curvature[curvature > 0]
    return np.where(curvature > 0, curvature, seen.min() if len(seen) else 1.0)


def sparse_inverse(matrix: Any, **settings: Any) -> Product:
    return patiently(lambda: splu(matrix, **settings), 1e5 * matrix.nnz).solve


class System:
    """`hessian` is a matrix, or a positive diagonal as a vector. `rows` has no empty row."""

    def __init__(self, hessian: Array, rows: Any) -> None:
        self.is_diagonal = hessian.ndim == 1
        self.unit = 1 / np.sqrt(positive(hessian if self.is_diagonal else hessian.diagonal()))
        self.hessian = None if self.is_diagonal else hessian * np.outer(self.unit, self.unit)
        if len(hessian) <= DENSE and sp.issparse(rows):
            rows = rows.toarray()
        sums = abs(rows).sum(axis=1)
        rows = rows * self.unit
        self.lengths = np.sqrt((rows * rows).sum(axis=1))
        # The most that each scaled row makes of unscaled values up to 1.
        self.spans = sums / self.lengths
        rows = rows * (1 / self.lengths[:, None])
        self.rows = sp.csr_array(rows) if sp.issparse(rows) else rows
        self.transposed = sp.csr_array(rows.T) if sp.issparse(rows) else rows.T

    def curved(self, x: Array) -> Array:
        return x if self.hessian is None else self.hessian @ x

    @lazy
    def _counts(self) -> Array:
        return np.diff(self.rows.indptr)

    def _weighted(self, weights: Array) -> Any:
        """Aᵀ·diag(weights)·A"""
        if not sp.issparse(self.rows):
            return (self.transposed * weights) @ self.rows
        values = self.rows.data * np.repeat(weights, self._counts)
        rows = sp.csr_array((values, self.rows.indices, self.rows.indptr), self.rows.shape)
        return self.transposed @ rows

    def inverse(self, weights: Array, epsilon: float) -> Product:
        """Of H + Aᵀ·diag(weights)·A, with ε added to an H that may be singular."""
        checkpoint()
        matrix = self._weighted(weights)
        size = len(self.unit)
        if self.hessian is None and sp.issparse(matrix):
            matrix = sp.csc_array(matrix + sp.diags_array(1 + 8 * EPS * matrix.diagonal()))
            return sparse_inverse(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
        matrix = matrix + (np.eye(size) if self.hessian is None else self.hessian)
        matrix.flat[:: size + 1] += epsilon
        return patiently(lambda: Cholesky(matrix, EPS), size**3 / 3).solve
