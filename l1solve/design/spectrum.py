"""Singular values of an operator."""

import numpy as np

from ..runtime.watch import checkpoint, patiently
from .arrays import Array, Product
from .base import Design
from .dense import self_product


def gram_eigenvalues(design: Design, which: Array) -> Array:
    """The squared singular values of some columns, from the smaller side."""

    def compute() -> Array:
        if len(which) <= design.n:
            return np.linalg.eigvalsh(design.gram(which))
        return np.linalg.eigvalsh(self_product(design.columns(which)))

    return patiently(compute, 5.0 * min(len(which), design.n) ** 2 * len(which)).clip(0)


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
