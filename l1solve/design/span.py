"""Least squares on chosen columns, however dependent: what dual points are projected with."""

import numpy as np

from l1solve.arrays import Array
from l1solve.design.base import Design
from l1solve.linalg.least_squares import Inverse, iterative_solver, pseudo_inverse
from l1solve.linalg.products import self_product
from l1solve.runtime.progress import patiently

# Beyond this many columns a Gram matrix costs too much, and an iterative solve takes its place.
MOST_COLUMNS = 4000


def design_solver(design: Design, which: Array, ridge: Array | None = None) -> Inverse:
    """For ZᵀZ + diag(ridge), on the columns `which`."""
    ridge = np.zeros(len(which)) if ridge is None else ridge
    norms, square = np.sqrt(design.squares[which] + ridge), design.sparse or ridge.any()
    if (len(which) if square else min(len(which), design.n)) > MOST_COLUMNS:
        columns = design.column_set(which, design.memory_budget)
        return iterative_solver(lambda d: columns.correlate(columns.times(d)) + ridge * d, norms**2)

    def gram() -> Array:
        return design.gram(which) + np.diag(ridge)

    def triangle() -> Array:
        upper = design.triangle(which)
        return np.vstack([upper, np.diag(np.sqrt(ridge))]) if ridge.any() else upper

    return pseudo_inverse(gram if len(which) <= design.n or ridge.any() else None, triangle, norms)


def gram_eigenvalues(design: Design, which: Array) -> Array:
    """The squared singular values of some columns, from the smaller side."""

    def compute() -> Array:
        if len(which) <= design.n:
            return np.linalg.eigvalsh(design.gram(which))
        return np.linalg.eigvalsh(self_product(design.columns(which)))

    return patiently(compute, 5.0 * min(len(which), design.n) ** 2 * len(which)).clip(0)
