"""Determinants and inverses of symmetric matrices, one connected block at a time."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from typing import Any, TypeVar

import numpy as np

from l1solve.arrays import Array
from l1solve.kernels import lapack
from l1solve.kernels.symmetric import components, put_block, take_block
from l1solve.runtime import threads
from l1solve.runtime.progress import patiently

# OpenBLAS's threaded symmetric updates, which the eigensolvers call, crash at twice this size.
MOST_THREADED = 8000
# At these sizes OpenBLAS would wake its threads, which costs more than they save.
ONE_THREAD = range(32, 800)

T = TypeVar("T")


def eigenpairs(matrix: Array, **choices: Any) -> tuple[Array, Array]:
    from scipy.linalg import eigh

    def decompose() -> tuple[Array, Array]:
        with threads.blas_limit(1) if len(matrix) > MOST_THREADED else nullcontext():
            return eigh(matrix, **choices)

    return patiently(decompose, 10 * len(matrix) ** 3)


def _lapack(call: Callable[[Array], T], block: Array) -> T:
    with threads.blas_limit(1) if len(block) in ONE_THREAD else nullcontext():
        return patiently(lambda: call(block), len(block) ** 3)


def factored(block: Array) -> bool:
    """Turns a block into its Cholesky factor, if it is definite."""
    failed = _lapack(lapack.factor, block)
    return not failed and bool(np.isfinite(block.diagonal()).all())


def _factors(matrix: Array, blocks: list[Array], overwrite: bool) -> Iterator[Array | None]:
    for index in blocks:
        block = matrix if overwrite and len(index) == len(matrix) else take_block(matrix, index)
        yield block if factored(block) else None


def log_det(matrix: Array, overwrite: bool = False) -> float:
    """−inf unless the matrix is positive definite."""
    if not (matrix.diagonal() > 0).all():
        return -np.inf
    lone, blocks = components(matrix)
    total = float(np.log(matrix.diagonal()[lone]).sum())
    for factor in _factors(matrix, blocks, overwrite):
        if factor is None:
            return -np.inf
        total += 2 * float(np.log(factor.diagonal()).sum())
    return total


def inverse(matrix: Array, overwrite: bool = False) -> Array:
    """Exactly symmetric; NaN where the matrix is not definite."""
    lone, blocks = components(matrix)
    result = matrix if overwrite else matrix.copy()
    result[lone, lone] = 1 / matrix.diagonal()[lone]
    for index, factor in zip(blocks, _factors(result, blocks, overwrite=True)):
        if factor is None:
            return np.full(matrix.shape, np.nan)
        _lapack(lapack.invert, factor)
        if factor is not result:
            put_block(result, index, factor)
    return result
