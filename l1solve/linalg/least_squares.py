"""Least squares that copes with dependent columns."""

from collections.abc import Callable
from dataclasses import field

import numpy as np

from l1solve.arrays import EPS, Array, Product
from l1solve.kernels.cholesky import Cholesky
from l1solve.runtime.progress import checkpoint, patiently
from l1solve.runtime.records import frozen

# Columns of norm 1 whose Cholesky pivots all pass this leave a Gram matrix about ten digits.
SAFE_PIVOT = 1e-3
# A smaller singular value of such columns, relative to the largest, is their own rounding error.
DEPENDENT = 32 * EPS
# A column takes part in a dependence if the null space holds this much of its squared length.
INVOLVED = 1e-8
# An iterative solve is repeated by its caller, so it need not be exact. Its damping keeps
# round-off in the right-hand side from growing without end along a null space.
REDUCTION = 1e-9
MOST_STEPS = 2000
DAMPING = 1e-12
# A direction with less curvature than this share of the diagonal's is round-off.
FLAT = 1e-14


@frozen
class Inverse:
    """v ↦ (MᵀM)⁺ v, with what it found out about M."""

    solve: Product
    # The positions of the columns that were taken as linearly dependent.
    dependent: Array = field(default_factory=lambda: np.zeros(0, np.intp))
    # The ratio of the extreme singular values that were kept, where it may be large.
    condition: float = 1.0

    def __call__(self, vector: Array) -> Array:
        return self.solve(vector)


class Triangle:
    """R of the QR decomposition of some rows. The sum of two is that of all their rows."""

    def __init__(self, rows: Array) -> None:
        self.upper: Array = np.asarray(np.linalg.qr(rows, mode="r"))

    def __add__(self, other: "Triangle") -> "Triangle":
        return Triangle(np.vstack([self.upper, other.upper]))


def dependence_limit(columns: int) -> float:
    """A combination of many columns also carries the round-off of their sum."""
    return max(DEPENDENT, columns * EPS)


def unit_factor(gram: Array, norms: Array) -> Cholesky:
    """Of the columns scaled to norm 1. A pivot is a column's distance from those before it."""
    return patiently(lambda: Cholesky(gram / np.outer(norms, norms), EPS), float(len(gram)) ** 3)


def safe_factor(gram: Array, norms: Array) -> Inverse | None:
    """None unless the Gram matrix is well conditioned."""
    factor = unit_factor(gram, norms)
    if not factor.pivots.min() > SAFE_PIVOT:
        return None
    return Inverse(lambda v: factor.solve(v / norms) / norms)


def pseudo_inverse(
    gram: Callable[[], Array] | None, triangle: Callable[[], Array], norms: Array
) -> Inverse:
    """v ↦ (MᵀM)⁺ v, from the Gram matrix if that is well conditioned, else from R of M's QR."""
    live = norms > 0
    norms = np.where(live, norms, 1)
    if gram is not None and (inverse := safe_factor(gram(), norms)):
        return inverse
    upper = triangle() / norms
    work = 20.0 * upper.size * min(upper.shape)
    _, values, axes = patiently(lambda: np.linalg.svd(upper, full_matrices=False), work)
    kept = values > dependence_limit(len(norms)) * values[0]
    half = axes[kept] / values[kept, None] / norms
    dependent = np.flatnonzero(live & (1 - np.square(axes[kept]).sum(axis=0) > INVOLVED))
    condition = float(values[0] / values[kept].min(initial=np.inf))
    return Inverse(lambda v: (half @ v) @ half, dependent, condition)


def iterative_solver(product: Product, diagonal: Array) -> Inverse:
    def damped(vector: Array) -> Array:
        checkpoint()
        return product(vector) + DAMPING * diagonal * vector

    return Inverse(lambda v: conjugate_gradients(damped, v, diagonal, REDUCTION, MOST_STEPS))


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
        if not curvature > FLAT * (direction * direction * diagonal).sum():
            break
        solution += size / curvature * direction
        residual -= size / curvature * image
        previous, size = size, (residual * residual * inverse).sum()
        if size <= reduction**2 * first:
            break
        direction = inverse * residual + size / previous * direction
    return solution
