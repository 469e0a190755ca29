"""Finishing an L1-L1 iterate by solving on its identified support and zero-residual rows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from l1solve.arrays import Array, Product, is_sparse
from l1solve.linalg.normal import normal_solver, prefers_rows
from l1solve.linalg.products import column_norms
from l1solve.problems.l1l1.lad import Lad
from l1solve.problems.l1l1.point import L1L1Point
from l1solve.problems.l1l1.problem import L1L1

# This share of the diagonal is added to the normal equations, in case the core is singular.
RIDGE = 1e-13
# What the diagonal of an empty column gets instead, which keeps its unknown at 0.
PINNED = 1e200
# A solve is repeated on its own error, which makes up for the ridge.
REFINEMENTS = 3
# A coefficient whose effect is below this share of the largest is round-off.
ZERO = 1e-13
# How far a complementary dual point may be outside its box and its penalties, relatively, and
# outside a zero penalty, for its columns' norms. The certificate repairs that much.
BOX_SLACK = 1e-9
PENALTY_SLACK = 1e-8
FREE_SLACK = 1e-11
# A polished point is kept unless its objective is worse by more than this share.
NO_WORSE = 1e-12
Factor = Callable[[Any, Array, Array, float], Product]


def _pins(M: Any) -> Array:
    return np.where(column_norms(M) == 0, PINNED, 0.0)


def _least_change(core: Any, norms: Array, factor: Factor) -> tuple[Product, Product]:
    """The pseudo-inverses of `core` and of its transpose, from one factor on the cheaper side."""
    if not prefers_rows(core):
        solve = factor(core, np.ones(core.shape[0]), _pins(core), RIDGE)
        return lambda v: solve(core.T @ v), lambda v: core @ solve(v)
    weights = norms**-2
    solve = factor(core.T, weights, _pins(core.T), RIDGE)
    return lambda v: weights * (core.T @ solve(v)), lambda v: solve(core @ (weights * v))


def polish(
    lad: Lad, x: Array, dual: Array, support: Array, tight: Array, factor: Factor = normal_solver
) -> tuple[Array, Array]:
    """The nearest x that is zero off `support` and fits the `tight` rows, and a dual point for it.

    The dual point is the given one if the complementary one is not feasible.
    """
    rows = np.flatnonzero(tight)
    columns = np.flatnonzero(support)
    x = np.where(support, x, 0)
    if not (len(rows) and len(columns)):
        exact = np.where(tight, dual, lad.slopes(lad.b - lad.A @ x))
        return x, _feasible_or(lad, exact, dual)
    core = lad.A[:, columns][rows] if is_sparse(lad.A) else lad.A[np.ix_(rows, columns)]
    fit, balance = _least_change(core, lad.norms[columns], factor)
    before = (np.abs(x) * lad.norms).max()
    for _ in range(REFINEMENTS):
        x[columns] += fit(lad.b[rows] - core @ x[columns])
    sizes = np.abs(x) * lad.norms
    x[sizes <= ZERO * max(sizes.max(), before)] = 0
    exact = np.where(tight, dual, lad.slopes(lad.b - lad.A @ x))
    correlation = (lad.A.T @ exact)[columns]
    l1 = lad.l1[columns]
    wanted = np.where(x[columns] != 0, l1 * np.sign(x[columns]), correlation.clip(-l1, l1))
    missing = wanted - correlation
    for _ in range(REFINEMENTS):
        move = balance(missing)
        exact[rows] += move
        missing -= core.T @ move
    return x, _feasible_or(lad, exact, dual)


def _feasible_or(lad: Lad, exact: Array, fallback: Array) -> Array:
    if max(exact.min() / lad.low, exact.max() / lad.high) > 1 + BOX_SLACK:
        return fallback
    excess = np.abs(lad.A.T @ exact) - lad.l1 * (1 + PENALTY_SLACK)
    return exact if (excess <= FREE_SLACK * lad.norms * np.abs(exact).max()).all() else fallback


class Finisher:
    """Polishes a splitting method's iterates, each pattern once and no more often than it pays."""

    def __init__(self, problem: L1L1, interval: int) -> None:
        self.problem = problem
        self.interval = interval
        self.waited = 0
        self.tried = np.zeros(0, bool)
        self.helped = False

    def __call__(self, x: Array, dual: Array, tight: Array) -> L1L1Point:
        lad = self.problem.lad
        point = L1L1Point(self.problem, x, dual)
        self.waited += 1
        if self.waited < self.interval:
            return point
        self.waited = 0
        support = (x != 0) | (lad.l1 == 0)
        pattern = np.append(support, tight)
        if np.array_equal(pattern, self.tried) and not self.helped:
            return point
        polished = L1L1Point(self.problem, *polish(lad, x, dual, support, tight))
        self.tried = pattern
        self.helped = polished.objective <= point.objective * (1 + NO_WORSE)
        return polished if self.helped else point
