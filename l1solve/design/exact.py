"""Products with X as it was given, summed to about 32 digits and then rounded once.

X is a dense array of any supported type and order, a sparse matrix, or `Rows`.
"""

from typing import Any

import numpy as np

from l1solve.arrays import EPS, Array, inner, is_sparse, joined
from l1solve.design.base import Spread
from l1solve.kernels import exact
from l1solve.storage.rows import Rows

# An error below this share of the objective shows in no gap, and `verify` does not see it.
NEGLIGIBLE = 1e-10


def residual(X: Any, y: Array, coef: Array, intercept: float = 0.0) -> Array:
    """y − X coef − intercept"""
    y, negated = np.asarray(y, float), -np.asarray(coef, float)
    if isinstance(X, Rows):
        return joined(X.sum(_residual, (y,), negated, intercept))
    return _residual(X, y, negated, intercept)[0]


def _residual(block: Any, y: Array, negated: Array, intercept: float) -> list[Array]:
    total = np.array([y, np.zeros(len(y))])
    _add_constant(total, -intercept)
    if is_sparse(block):
        exact.add_sparse_times(*_compressed(block), negated, total)
    else:
        exact.add_times(block, negated, total)
    return [total[0] + total[1]]


def correlate(X: Any, vector: Array, mean: Array | None = None) -> Array:
    """vector @ (X − mean)"""
    vector = np.ascontiguousarray(vector, float)
    parts = X.sum(_correlate, (vector,)) if isinstance(X, Rows) else _correlate(X, vector)
    total = np.zeros((2, X.shape[1]))
    for part in parts:
        exact.add_times(part.T, np.ones(2), total)
    if mean is not None:
        vector_sum = _correlate(np.ones((len(vector), 1)), vector)[0]
        exact.add_times(np.array([mean, mean]).T, -vector_sum.ravel(), total)
    return total[0] + total[1]


def _correlate(block: Any, vector: Array) -> list[Array]:
    total = np.zeros((2, block.shape[1]))
    if is_sparse(block):
        exact.add_sparse_correlate(*_compressed(block), vector, total)
    else:
        exact.add_times(block.T, vector, total)
    return [total]


def _add_constant(total: Array, value: float) -> None:
    exact.add_times(np.ones((total.shape[1], 1)), np.array([value], float), total)


def _compressed(matrix: Any) -> tuple[Array, Array, Array]:
    matrix = matrix.tocsc()
    return np.ascontiguousarray(matrix.data, float), matrix.indices, matrix.indptr


def raw_norms(spread: Spread) -> Array:
    """‖√w xⱼ‖ for the columns as they were given."""
    return np.hypot(np.sqrt(spread.squares), np.sqrt(spread.weight) * spread.mean)


def rounding_error(norms: Array, coef: Array, rest: float) -> float:
    """How far plain arithmetic, or rounding the answer, can move the residual: ε(Σ|βⱼ|‖xⱼ‖ + rest).

    It holds in whichever norm `norms` measures the raw columns; `rest` is ‖y‖ + ‖intercept‖.
    Plain arithmetic is enough where the effect of this on the objective is `NEGLIGIBLE`.
    """
    return EPS * (inner(np.abs(coef), norms) + rest)
