"""Least squares on chosen columns, however dependent: what dual points are projected with."""

import numpy as np

from l1solve.arrays import Array
from l1solve.design.base import Design
from l1solve.linalg.least_squares import (
    INVOLVED,
    SAFE_PIVOT,
    Inverse,
    dependence_limit,
    iterative_solver,
    pseudo_inverse,
    safe_factor,
    unit_factor,
)
from l1solve.linalg.products import self_product
from l1solve.linalg.spectrum import safe_threads
from l1solve.runtime.progress import checkpoint, patiently

# Beyond this many columns a Gram matrix costs too much, and an iterative solve takes its place.
MOST_COLUMNS = 4000
# Beyond this many, a QR decomposition costs enough to look for exact dependence first.
MANY_COLUMNS = 200
# Dependent columns are checked this many at a time, which keeps their copies small.
BATCH = 16
# An iterative solve finds a null vector to about this accuracy.
NEARLY_NULL = 1e-10


def _is_iterative(design: Design, which: Array, ridged: bool) -> bool:
    return (len(which) if design.sparse or ridged else min(len(which), design.n)) > MOST_COLUMNS


def design_solver(
    design: Design, which: Array, ridge: Array | None = None, levelled: bool = False
) -> Inverse:
    """For ZᵀZ + diag(ridge), on the columns `which`.

    `levelled` also removes what rounding their means left, which can outweigh a near dependence.
    """
    ridge = np.zeros(len(which)) if ridge is None else ridge
    norms, ridged = np.sqrt(design.squares[which] + ridge), bool(ridge.any())
    if _is_iterative(design, which, ridged):
        columns = design.column_set(which, design.memory_budget)
        return iterative_solver(lambda d: columns.correlate(columns.times(d)) + ridge * d, norms**2)

    def gram() -> Array:
        return design.gram(which) + np.diag(ridge)

    def triangle() -> Array:
        upper = design.triangle(which, True)[1:, 1:] if levelled else design.triangle(which)
        return np.vstack([upper, np.diag(np.sqrt(ridge))]) if ridged else upper

    if MANY_COLUMNS < len(which) <= design.n and norms.all() and not ridged:
        return _on_basis(design, which, gram(), norms) or pseudo_inverse(None, triangle, norms)
    return pseudo_inverse(gram if len(which) <= design.n or ridged else None, triangle, norms)


def _on_basis(design: Design, which: Array, gram: Array, norms: Array) -> Inverse | None:
    """Solves on well-conditioned columns alone, if the others are combinations of those.

    That is how indicator columns depend on each other and on the intercept.
    """
    factor = unit_factor(gram, norms)
    clear = factor.pivots > SAFE_PIVOT
    if clear.all():
        return Inverse(lambda v: factor.solve(v / norms) / norms)
    basis, suspects = np.flatnonzero(clear), np.flatnonzero(~clear)
    inverse = safe_factor(gram[np.ix_(basis, basis)], norms[basis]) if len(basis) else None
    if inverse is None:
        return None

    def solve(vector: Array) -> Array:
        result = np.zeros(len(which))
        result[basis] = inverse(vector[basis])
        return result

    involved = np.zeros(len(which), bool)
    for start in range(0, len(suspects), BATCH):
        null = np.zeros((design.p, len(batch := suspects[start : start + BATCH])))
        null[which[batch], np.arange(len(batch))] = 1
        for _ in range(3):  # the later rounds mend the round-off of the first
            checkpoint()
            pulls = design.correlate_many(design.times_many(null))[which]
            null[which] -= np.transpose([solve(pull) for pull in pulls.T])
        terms = np.square(null[which] * norms[:, None])
        left = np.square(design.times_many(null)).sum(axis=0)
        if not (left <= dependence_limit(len(which)) ** 2 * terms.sum(axis=0)).all():
            return None
        involved |= (terms > INVOLVED * terms.sum(axis=0)).any(axis=1)
    return Inverse(solve, np.flatnonzero(involved))


def dependent_columns(design: Design, which: Array, solver: Inverse) -> Array:
    """Those of `which` that their `design_solver` takes as linearly dependent."""
    if not _is_iterative(design, which, ridged=False):
        return which[solver.dependent]
    # An iterative solver does not know. But what it leaves of any vector is in the null space.
    columns, norms = design.column_set(which, design.memory_budget), design.norms[which]
    null = np.random.default_rng(0).standard_normal(len(which)) / norms
    for _ in range(2):
        null -= solver(columns.correlate(columns.times(null)))
    terms = np.square(null * norms)
    if not np.square(columns.times(null)).sum() <= NEARLY_NULL**2 * terms.sum():
        return which[:0]
    return which[terms > INVOLVED * max(terms.sum(), 1)]


def gram_eigenvalues(design: Design, which: Array) -> Array:
    """The squared singular values of some columns, from the smaller side."""

    def compute() -> Array:
        tall = len(which) <= design.n
        gram = design.gram(which) if tall else self_product(design.columns(which))
        with safe_threads(len(gram)):
            return np.linalg.eigvalsh(gram)

    return patiently(compute, 5.0 * min(len(which), design.n) ** 2 * len(which)).clip(0)
