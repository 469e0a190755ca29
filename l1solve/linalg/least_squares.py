"""Least squares that copes with dependent columns."""

from collections.abc import Callable

import numpy as np

from l1solve.arrays import EPS, Array, Product
from l1solve.kernels.cholesky import Cholesky
from l1solve.runtime.progress import patiently


class Triangle:
    """R of the QR decomposition of some rows. The sum of two is that of all their rows."""

    def __init__(self, rows: Array) -> None:
        self.upper: Array = np.asarray(np.linalg.qr(rows, mode="r"))

    def __add__(self, other: "Triangle") -> "Triangle":
        return Triangle(np.vstack([self.upper, other.upper]))


def pseudo_inverse(
    gram: Callable[[], Array] | None, triangle: Callable[[], Array], norms: Array
) -> Product:
    """v ↦ (MᵀM)⁺ v, from the Gram matrix if that is well conditioned, else from R of M's QR."""
    norms = np.where(norms > 0, norms, 1)
    if gram is not None:
        factor = Cholesky(gram() / np.outer(norms, norms), EPS)
        if factor.pivots.min() > 1e-3:
            return lambda v: factor.solve(v / norms) / norms
    upper = triangle() / norms
    work = 20.0 * upper.size * min(upper.shape)
    _, values, axes = patiently(lambda: np.linalg.svd(upper, full_matrices=False), work)
    kept = values > max(32, len(norms)) * EPS * values[0]
    half = axes[kept] / values[kept, None] / norms
    return lambda v: (half @ v) @ half


def iterative_solver(product: Product, diagonal: Array) -> Product:
    return lambda v: conjugate_gradients(product, v, diagonal, 1e-9, 2000)


def conjugate_gradients(
    product: Product, rhs: Array, diagonal: Array, reduction: float, steps: int
) -> Array:
    """Jacobi-preconditioned. Unlike scipy's, it stops safely where the matrix is singular."""
    inverse = 1 / np.where(diagonal > 0, diagonal, np.inf)
    solution, residual = np.zeros(len(rhs)), rhs.copy()
    direction = inverse * residual
    size = first = (residual * direction).sum()
    for _ in range(steps):
        image = product(direction)
        curvature = (direction * image).sum()
        if not curvature > 1e-14 * (direction * direction * diagonal).sum():
            break
        solution += size / curvature * direction
        residual -= size / curvature * image
        previous, size = size, (residual * residual * inverse).sum()
        if size <= reduction**2 * first:
            break
        direction = inverse * residual + size / previous * direction
    return solution
