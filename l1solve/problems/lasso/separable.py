"""The lasso's penalty in the solver's units."""

import numpy as np

from l1solve.arrays import Array
from l1solve.kernels import penalty as kernel


class Separable:
    """h(β) = Σ l1ⱼ|βⱼ| + l2ⱼβⱼ², for lower ≤ β ≤ upper.

    The four vectors are views of `rows`, the 4 × p array that the kernels take.
    """

    def __init__(self, rows: Array) -> None:
        self.rows = rows
        self.l1, self.l2, self.lower, self.upper = rows[0], rows[1], rows[2], rows[3]

    def copy(self) -> "Separable":
        return Separable(self.rows.copy())

    def of(self, which: Array) -> "Separable":
        return Separable(self.rows.take(which, axis=1))

    def value(self, coef: Array) -> float:
        return kernel.value(self.rows, coef)

    def slopes(self, coef: Array) -> Array:
        """The correlations that an optimum with these signs has on its support."""
        return self.l1 * np.sign(coef) + 2 * self.l2 * coef

    def inside(self, coef: Array) -> Array:
        """Which coefficients are at neither bound."""
        return (coef > self.lower) & (coef < self.upper)

    def orthant(self, signs: Array) -> tuple[Array, Array]:
        """How far each coefficient can go before it meets the kink or a bound."""
        kinked = self.l1 > 0
        lower = np.where(kinked & (signs > 0), self.lower.clip(min=0), self.lower)
        upper = np.where(kinked & (signs < 0), self.upper.clip(max=0), self.upper)
        return lower, upper
