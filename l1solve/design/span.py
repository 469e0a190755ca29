"""Least squares on chosen columns, however dependent: what dual points are projected with."""

from collections.abc import Callable

import numpy as np

from ..kernels.cholesky import Cholesky
from ..runtime.watch import patiently
from .arrays import EPS, Array, Product
from .base import Design

# Beyond this many columns a Gram matrix costs too much, and an iterative solve takes its place.
MOST_COLUMNS = 4000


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


def design_solver(design: Design, which: Array, ridge: Array | None = None) -> Product:
    """For ZᵀZ + diag(ridge), on the columns `which`."""
    ridge = np.zeros(len(which)) if ridge is None else ridge
    norms, square = np.sqrt(design.squares[which] + ridge), design.sparse or ridge.any()
    if (len(which) if square else min(len(which), design.n)) > MOST_COLUMNS:
        panel = design.panel(which, design.spare)
        return iterative_solver(lambda d: panel.correlate(panel.times(d)) + ridge * d, norms**2)

    def gram() -> Array:
        return design.gram(which) + np.diag(ridge)

    def triangle() -> Array:
        upper = design.triangle(which)
        return np.vstack([upper, np.diag(np.sqrt(ridge))]) if ridge.any() else upper

    return pseudo_inverse(gram if len(which) <= design.n or ridge.any() else None, triangle, norms)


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
