"""The elastic net: l1·|β| + l2·β² for each entry, within its bounds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from l1solve.arrays import Array
from l1solve.kernels import penalty as loops
from l1solve.kernels.quadratic import GramLasso
from l1solve.penalties.base import Conjugate, Kernel, Penalty
from l1solve.runtime.progress import checkpoint

# Multiply-adds between two checkpoints: about a tenth of a second.
BUDGET = 4e8
CALLS = 10


def minimise_on_gram(
    solver: GramLasso, coef: Array, correlation: Array, rows: Array, tolerance: float
) -> None:
    """Improves `coef` and `correlation` in place."""
    # A small set that has not converged after thousands of steps is lost in round-off.
    budget = min(BUDGET, 1000.0 * (len(coef) + 40) ** 2)
    for _ in range(CALLS):
        if solver.minimise(coef, correlation, rows, tolerance, budget):
            return
        checkpoint()


def gram_solver(matrix: Array) -> GramLasso:
    size = len(matrix)
    solver = GramLasso(max(size, 1))
    solver.gram[:size, :size] = matrix
    return solver


def conjugate_of(rows: Array, correlation: Array, noise: Array) -> Conjugate:
    """h*(v) = Σ max over the bounds of vβ − l1·|β| − l2·β²."""
    pull = correlation.ravel()
    error = noise.ravel()

    def gap(coef: Array, scale: float) -> float:
        return loops.scaled_gap(rows, coef.ravel(), pull, error, 1.0, scale)

    return Conjugate(*loops.dual_scales(rows, pull, error, 1.0), gap)


class _EntryKernel(Kernel):
    def __init__(self, entries: Array, hessian: Array) -> None:
        self.entries = entries
        self.solver = gram_solver(hessian)
        # The latest penalty, with its rows for each column. The solver's factor has its l2.
        self.penalty: Penalty | None = None
        self.rows: list[Array] = []

    def _follow(self, penalty: Penalty) -> None:
        if self.penalty and penalty.l2 != self.penalty.l2:
            self.solver.forget()
        self.penalty = penalty
        self.rows = [penalty.rows_of(entries) for entries in self.entries.T]

    def minimise(
        self, penalty: Penalty, coef: Array, correlation: Array, tolerance: float
    ) -> Array:
        if not coef.size:
            return coef.copy()
        if penalty is not self.penalty:
            self._follow(penalty)
        values = coef.T.copy()
        pulls = correlation.T.copy()
        for k, rows in enumerate(self.rows):
            minimise_on_gram(self.solver, values[k], pulls[k], rows, tolerance)
        return values.T


class ElasticNet(Penalty):
    separable = True

    def value(self, coef: Array) -> float:
        return loops.value(self.rows, coef.ravel())

    def prox(self, values: Array, step: float) -> Array:
        return loops.prox(self.rows, values.ravel(), step).reshape(self.shape)

    def subgradient(self, coef: Array) -> Array:
        l1, l2 = self.rows[:2].reshape(2, *self.shape)
        return l1 * np.sign(coef) + 2 * l2 * coef

    def violations(self, coef: Array, correlation: Array, norms: Array) -> Array:
        pull = loops.violations(self.rows, coef.ravel(), correlation.ravel(), self.by_entry(norms))
        return pull.reshape(self.shape)

    def kernel(self, entries: Array, hessian: Array) -> Kernel:
        return _EntryKernel(entries, hessian)

    def lambda_max(self, coef: Array, correlation: Array, noise: Array) -> float:
        factors, _, lower, upper = self.unit
        values = coef.ravel()
        pull = correlation.ravel() - 2 * self.rows[1] * values
        outward = np.maximum(pull * (values < upper), -pull * (values > lower))
        outward[outward <= self.by_entry(noise)] = 0
        return float((outward / np.where(factors > 0, factors, np.inf)).max())

    def conjugate(self, correlation: Array, noise: Array, near: Array | None = None) -> Conjugate:
        return conjugate_of(self.rows, correlation, self.by_entry(noise))

    def freedom(self, coef: Array, entries: Array, hessian: Callable[[], Array]) -> float:
        """tr H(H + 2·l2)⁻¹ on the coefficients that are neither zero nor at a bound."""
        values = coef.ravel()[entries]
        moving = (values != 0) & (values > self.rows[2, entries]) & (values < self.rows[3, entries])
        if not (self.l2 and moving.any()):
            return float(moving.sum())
        matrix = hessian()
        spectra = [np.linalg.eigvalsh(matrix[np.ix_(inside, inside)]) for inside in moving.T]
        spectrum = np.concatenate(spectra).clip(0)
        return float((spectrum / (spectrum + 2 * self.l2)).sum())

    def unpenalised(self, coef: Array) -> Penalty:
        return on_support(self, coef != 0)


def on_support(penalty: Penalty, support: Array) -> ElasticNet:
    """No penalty but the bounds on the support and on the columns whose factor is 0."""
    terms = replace(penalty.terms, l2=0.0, l2_per_lambda=0.0)
    refit = ElasticNet(terms, penalty.shape[1]).scaled(penalty.scale, penalty.flat)
    refit.unit[0] = 0
    refit.unit[:, ~(support | (terms.factors == 0)[:, None]).ravel()] = 0
    return refit.at(0.0)
