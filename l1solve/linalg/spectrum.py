"""Singular values of an operator."""

import numpy as np

from l1solve.arrays import Array, Product
from l1solve.runtime.progress import checkpoint


def squared_norm(times: Product, transposed: Product, width: int) -> float:
    """‖M‖₂², by Lanczos iteration on MᵀM from a fixed start."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    def normal(vector: Array) -> Array:
        checkpoint()
        return transposed(times(np.ascontiguousarray(vector).ravel()))

    if width <= 20:
        return float(np.linalg.eigvalsh([normal(unit) for unit in np.eye(width)])[-1])
    start = np.random.default_rng(0).standard_normal(width)
    size = float(np.linalg.norm(normal(start)))
    if size == 0:
        return 0.0
    operator = LinearOperator((width, width), lambda vector: normal(vector) / size, dtype=float)
    return size * float(eigsh(operator, k=1, v0=start, tol=1e-9, return_eigenvectors=False)[0])
