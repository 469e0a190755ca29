"""What double precision can resolve in a least-squares fit."""

import numpy as np

from l1solve.arrays import EPS, Array, inner
from l1solve.design import exact
from l1solve.design.base import Design
from l1solve.runtime.lazy import lazy

# The gap of an exact fit is relative to this share of ½‖y‖².
FLOOR = 1e-18
# A fit is exact if its residual is within this many times its own rounding error,
ROUNDINGS = 4
# or within this share of the response's typical spread: all that slow solvers and text files keep.
TWELVE_DIGITS = 1e-12


class Precision:
    def __init__(self, design: Design) -> None:
        self.design, transform = design, design.transform
        self.column_norms = exact.raw_norms(design.spread) / transform.scale
        squares = inner(design.response, design.response) + transform.weight * transform.offset**2
        self.response_norm = squares**0.5
        self.floor = FLOOR * squares / 2
        # However large the coefficients, a greater objective is never that of an exact fit.
        self.ceiling = TWELVE_DIGITS**2 * squares / 2

    def error(self, coef: Array) -> float:
        """e = ε(‖y‖ + Σ|βⱼ|‖xⱼ‖), on the raw data: how far rounding can move the residual."""
        return exact.rounding_error(self.column_norms, coef, self.response_norm)

    def effect(self, coef: Array, loss: float) -> float:
        """e‖r‖ + e²: how far that can move the objective or the gap."""
        error = self.error(coef)
        return error * ((2 * loss) ** 0.5 + error)

    def effects(self, columns: Array, values: Array, loss: Array) -> Array:
        """`effect` for each row of these columns' coefficients."""
        error = EPS * (np.abs(values) @ self.column_norms[columns] + self.response_norm)
        return error * (np.sqrt(2 * loss) + error)

    def exact_loss(self, coef: Array) -> float:
        """The greatest loss of a fit that counts as exact."""
        residual = max(ROUNDINGS * self.error(coef), TWELVE_DIGITS * self._typical_spread)
        return min(residual**2 / 2, self.ceiling)

    def floor_for(self, coef: Array, objective: float) -> float:
        """The floor if the fit is exact, and otherwise 0."""
        is_exact = objective <= self.ceiling and objective <= self.exact_loss(coef)
        return self.floor if is_exact else 0.0

    @lazy
    def _typical_spread(self) -> float:
        """‖y − ȳ‖ from medians, so that no offset, outlier or huge weight can inflate it."""
        weighted = self.design.root > 0
        root = self.design.root[weighted]
        y = self.design.response[weighted] / root
        return float(_middle(np.abs(y - _middle(y))) * _middle(root) * len(y) ** 0.5)


def _middle(values: Array) -> float:
    """The lower median, which no single large value reaches."""
    position = (len(values) - 1) // 2
    return float(np.partition(values, position)[position])
