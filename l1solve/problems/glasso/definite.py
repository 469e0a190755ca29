"""Determinants and inverses of symmetric matrices, one connected block at a time."""

from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.kernels import lapack
from l1solve.kernels.box import components, put_block, take_block
from l1solve.runtime import threads
from l1solve.runtime.progress import patiently

# OpenBLAS's threaded symmetric updates, which the eigensolvers call, crash at twice this size.
MOST_THREADED = 8000


def eigenpairs(matrix: Array, **choices: Any) -> tuple[Array, Array]:
    from scipy.linalg import eigh

    def decompose() -> tuple[Array, Array]:
        with threads.blas_limit(1) if len(matrix) > MOST_THREADED else nullcontext():
            return eigh(matrix, **choices)

    return patiently(decompose, 10 * len(matrix) ** 3)


def factored(block: Array) -> bool:
    """Turns a block into its Cholesky factor, if it is definite."""
    failed = patiently(lambda: lapack.factor(block), len(block) ** 3)
    return not failed and bool(np.isfinite(block.diagonal()).all())


def _factors(matrix: Array, blocks: list[Array]) -> Iterator[Array | None]:
    for index in blocks:
        block = take_block(matrix, index)
        yield block if factored(block) else None


def log_det(matrix: Array) -> float:
    """−inf unless the matrix is positive definite."""
    lone, blocks = components(matrix)
    if not (matrix.diagonal() > 0).all():
        return -np.inf
    total = float(np.log(matrix.diagonal()[lone]).sum())
    for factor in _factors(matrix, blocks):
        if factor is None:
            return -np.inf
        total += 2 * float(np.log(factor.diagonal()).sum())
    return total


def inverse(matrix: Array) -> Array:
    """Exactly symmetric; NaN where the matrix is not definite."""
    lone, blocks = components(matrix)
    result = np.zeros(matrix.shape)
    result[lone, lone] = 1 / matrix.diagonal()[lone]
    for index, factor in zip(blocks, _factors(matrix, blocks)):
        if factor is None:
            return np.full(matrix.shape, np.nan)
        patiently(lambda: lapack.invert(factor), len(index) ** 3)  # noqa: B023
        if len(index) == len(matrix):
            return factor
        put_block(result, index, factor)
    return result
