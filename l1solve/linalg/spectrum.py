"""Singular values of an operator."""

from contextlib import AbstractContextManager, nullcontext

import numpy as np

from l1solve.arrays import Array, Product
from l1solve.runtime import threads
from l1solve.runtime.progress import checkpoint

# OpenBLAS's threaded symmetric routines crash at about twice this size.
LARGEST_THREADED = 8000
# Up to this width the whole of MᵀM takes no more products than Lanczos iteration does.
NARROW = 20


def safe_threads(size: int) -> AbstractContextManager[None]:
    """For numpy's factorisations of a size × size matrix."""
    return threads.blas_limit(1) if size > LARGEST_THREADED else nullcontext()


def squared_norm(times: Product, transposed: Product, width: int) -> float:
    """‖M‖₂², by Lanczos iteration on MᵀM from a fixed start."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    def normal(vector: Array) -> Array:
        checkpoint()
        return transposed(times(np.ascontiguousarray(vector).ravel()))

    if width <= NARROW:
        return float(np.linalg.eigvalsh([normal(unit) for unit in np.eye(width)])[-1])
    start = np.random.default_rng(0).standard_normal(width)
    size = float(np.linalg.norm(normal(start)))
    if size == 0:
        return 0.0
    operator = LinearOperator((width, width), lambda vector: normal(vector) / size, dtype=float)
    return size * float(eigsh(operator, k=1, v0=start, tol=1e-9, return_eigenvectors=False)[0])
