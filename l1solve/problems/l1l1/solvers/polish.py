"""Finishing an L1-L1 iterate by solving on its identified support and zero-residual rows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from l1solve.arrays import Array, Product, is_sparse
from l1solve.linalg.normal import normal_solver
from l1solve.linalg.products import column_norms
from l1solve.problems.l1l1.lad import Lad
from l1solve.problems.l1l1.problem import L1L1, L1L1Point

RIDGE = 1e-13
Factor = Callable[[Any, Array, Array, float], Product]


def _least_change(core: Any, norms: Array, factor: Factor) -> tuple[Product, Product]:
    """The pseudo-inverses of `core` and of its transpose, from one factor on the smaller side."""
    height, width = core.shape
    if width <= height:
        solve = factor(core, np.ones(height), (column_norms(core) == 0) * 1e200, RIDGE)
        return lambda v: solve(core.T @ v), lambda v: core @ solve(v)
    weights = norms**-2
    solve = factor(core.T, weights, (column_norms(core.T) == 0) * 1e200, RIDGE)
    return lambda v: weights * (core.T @ solve(v)), lambda v: solve(core @ (weights * v))


def polish(
    lad: Lad, x: Array, dual: Array, support: Array, tight: Array, factor: Factor = normal_solver
) -> tuple[Array, Array]:
    """The nearest x that is zero off `support` and fits the `tight` rows, and a dual point for it.

    The dual point is the given one if the complementary one is not feasible.
    """
    rows, columns = np.flatnonzero(tight), np.flatnonzero(support)
    x = np.where(support, x, 0)
    if not (len(rows) and len(columns)):
        exact = np.where(tight, dual, lad.slopes(lad.b - lad.A @ x))
        return x, _feasible_or(lad, exact, dual)
    core = lad.A[:, columns][rows] if is_sparse(lad.A) else lad.A[np.ix_(rows, columns)]
    fit, balance = _least_change(core, lad.norms[columns], factor)
    before = (np.abs(x) * lad.norms).max()
    for _ in range(3):
        x[columns] += fit(lad.b[rows] - core @ x[columns])
    sizes = np.abs(x) * lad.norms
    x[sizes <= 1e-13 * max(sizes.max(), before)] = 0
    exact = np.where(tight, dual, lad.slopes(lad.b - lad.A @ x))
    correlation, l1 = (lad.A.T @ exact)[columns], lad.l1[columns]
    missing = (
        np.where(x[columns], l1 * np.sign(x[columns]), correlation.clip(-l1, l1)) - correlation
    )
    for _ in range(3):
        move = balance(missing)
        exact[rows] += move
        missing -= core.T @ move
    return x, _feasible_or(lad, exact, dual)


def _feasible_or(lad: Lad, exact: Array, fallback: Array) -> Array:
    excess = np.abs(lad.A.T @ exact) - lad.l1 * (1 + 1e-8)
    inside = lad.low * (1 + 1e-9) <= exact.min() and exact.max() <= lad.high * (1 + 1e-9)
    return (
        exact if inside and (excess <= 1e-11 * lad.norms * np.abs(exact).max()).all() else fallback
    )


class Finisher:
    """Polishes a splitting method's iterates, each pattern once and no more often than it pays."""

    def __init__(self, problem: L1L1, interval: int) -> None:
        self.problem, self.interval, self.waited = problem, interval, 0
        self.tried, self.helped = np.zeros(0, bool), False

    def __call__(self, x: Array, dual: Array, tight: Array) -> L1L1Point:
        problem, lad = self.problem, self.problem.lad
        point, support = L1L1Point(problem, x, dual), (x != 0) | (lad.l1 == 0)
        self.waited += 1
        if self.waited < self.interval:
            return point
        self.waited, pattern = 0, np.append(support, tight)
        if np.array_equal(pattern, self.tried) and not self.helped:
            return point
        polished = L1L1Point(problem, *polish(lad, x, dual, support, tight))
        self.tried, self.helped = pattern, polished.objective <= point.objective * (1 + 1e-12)
        return polished if self.helped else point
