"""Least absolute deviations with an ℓ1 penalty, as bare arrays: the form that L1-L1's solvers use.

minimise Σ max(high·rᵢ, low·rᵢ) + Σ l1ⱼ|xⱼ| with r = b − Ax. Its dual is to maximise bᵀθ over
low ≤ θ ≤ high and |Aᵀθ| ≤ l1.
"""

from typing import Any

import numpy as np

from l1solve.arrays import Array, inner, is_sparse
from l1solve.interfaces import ROUNDING
from l1solve.kernels import dense, simplex
from l1solve.problems.l1l1.outliers import fence
from l1solve.runtime.lazy import lazy
from l1solve.runtime.records import frozen

# Up to this share of nonzero coefficients, a product reads only their columns.
FEW = 1 / 12


@frozen
class Lad:
    # Dense, or sparse by columns.
    A: Any
    b: Array
    l1: Array
    low: float
    high: float
    norms: Array

    @lazy
    def typical(self) -> float:
        """The mean size of b, whatever its outliers: the unit of the solvers' scales."""
        return float(np.minimum(np.abs(self.b), fence(self.b, self.high / 2)).mean()) or 1.0

    def times(self, x: Array) -> Array:
        if is_sparse(self.A) or np.count_nonzero(x) > FEW * len(x):
            return self.A @ x
        return dense.times(self.A, x, np.zeros(len(x)))

    def block(self, rows: Array, columns: Array) -> Array:
        """(A / norms)[rows, columns].T as a dense array."""
        if is_sparse(self.A):
            return self.A[:, columns][rows].T.toarray() / self.norms[columns, None]
        return simplex.block(self.A, rows, columns, 1 / self.norms[columns])

    def loss(self, residual: Array) -> float:
        return float(np.maximum(self.high * residual, self.low * residual).sum())

    def penalty(self, x: Array) -> float:
        return inner(self.l1, np.abs(x))

    def objective(self, x: Array, residual: Array) -> float:
        return self.loss(residual) + self.penalty(x)

    def saving(self, residual: Array, shift: Array) -> float:
        """loss(residual) − loss(residual − shift), without cancelling the size of outliers."""
        reach = np.abs(shift)
        near = np.minimum(np.maximum(residual, -reach), reach)
        return self.loss(near) - self.loss(near - shift)

    def slopes(self, residual: Array) -> Array:
        """The loss's derivative, taken as 0 at 0."""
        return np.sign(residual).clip(0) * self.high + np.sign(-residual).clip(0) * self.low

    def violated(self, dual: Array, correlation: Array, margin: float = 1.0) -> Array:
        """The columns whose correlation passes l1 by more than the product's rounding error."""
        noise = margin * ROUNDING * np.sqrt(inner(dual, dual))
        return np.flatnonzero(np.abs(correlation) > self.l1 + noise * self.norms)

    def feasible_scale(self, dual: Array, correlation: Array) -> float:
        """The largest factor up to 1 that makes `dual` feasible."""
        violated = self.violated(dual, correlation)
        within = (self.l1[violated] / np.abs(correlation[violated])).min(initial=1.0)
        return float(min(within, 1 / max(1, dual.max() / self.high, dual.min() / self.low)))

    def columns(self, which: Array) -> "Lad":
        return Lad(self.A[:, which], self.b, self.l1[which], self.low, self.high, self.norms[which])
