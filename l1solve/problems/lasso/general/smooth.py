"""The smooth part of the problem, f(Zβ + β₀ + offset), which is the same at every λ."""

import numpy as np

from l1solve.arrays import Array
from l1solve.design.base import Design
from l1solve.design.exact import raw_norms
from l1solve.interfaces import ROUNDING
from l1solve.losses.base import NEVER, Expansion, Loss
from l1solve.runtime.lazy import lazy

# Below this fraction of the loss without columns, the objective is round-off.
FLOOR = 1e-18


class Smooth:
    """Z is the centred and scaled X, without the weights: those are the loss's."""

    def __init__(self, design: Design, loss: Loss, offset: Array | None, intercept: bool) -> None:
        self.design = design
        self.loss = loss
        self.offset = offset
        self.intercept = intercept
        self.width = loss.width
        self.weight = design.transform.weight
        # Each entry's ‖√w z‖, as a p × K array.
        self.norms = np.repeat(design.norms[:, None], loss.width, axis=1)
        self.inverse_weights = 1 / np.where(loss.weights > 0, loss.weights, np.inf)

    @lazy
    def moving(self) -> Array:
        """The columns of η whose intercepts a Newton step moves."""
        if self.loss.quadratic or not self.intercept:
            # Centred columns leave the intercept of squared loss where it is.
            return np.zeros(0, np.intp)
        null = self.loss.null_intercept()
        moving = np.abs(null) != -NEVER
        if self.loss.contrasts_only:
            moving[null.argmax()] = False
        return np.flatnonzero(moving)

    def times(self, coef: Array) -> Array:
        """Z coef"""
        if not coef.any():
            return np.zeros((self.design.n, self.width), order="F")
        if self.width == 1:
            return self.design.times(coef[:, 0])[:, None]
        return np.asfortranarray(self.design.times_many(coef))

    def correlate(self, dual: Array) -> Array:
        """Zᵀ dual"""
        if self.width == 1:
            return self.design.quick_correlate(dual[:, 0])[:, None]
        return np.ascontiguousarray(self.design.correlate_many(dual))

    def with_offset(self, fitted: Array) -> Array:
        return fitted if self.offset is None else fitted + self.offset

    def best_intercept(self, eta: Array) -> Array:
        return self.loss.best_intercept(eta) if self.intercept else np.zeros(self.width)

    def size_of(self, dual: Array) -> float:
        """‖θ/√w‖, which with `norms` bounds a correlation."""
        return float(np.einsum("i,ik,ik->", self.inverse_weights, dual, dual)) ** 0.5

    def imbalance(self, dual: Array) -> float:
        """How far the dual point is from summing to zero, in units of its round-off."""
        worst = float(np.abs(dual.sum(axis=0)).max()) if self.intercept else 0.0
        return worst and worst / (ROUNDING * self.weight**0.5 * self.size_of(dual) or 1e-300)

    def balanced(self, expansion: Expansion, dual: Array) -> Array:
        """A nearby dual point that is orthogonal to the intercepts."""
        for _ in range(3):
            if self.imbalance(dual) <= 0.25:
                break
            dual = expansion.balanced(dual)
        return dual

    @lazy
    def raw_norms(self) -> Array:
        """Of the columns before centring, for each entry."""
        return np.repeat(raw_norms(self.design.spread) / self.design.transform.scale, self.width)

    @lazy
    def null(self) -> Expansion:
        """The loss without columns."""
        eta = self.with_offset(np.zeros((self.design.n, self.width), order="F"))
        return self.loss.at(eta + self.best_intercept(eta))

    @lazy
    def floor(self) -> float:
        if self.loss.quadratic:
            return FLOOR * self.null.value
        # Without an intercept an offset can make the null loss as large as it likes.
        eta = self.with_offset(np.zeros((self.design.n, self.width), order="F"))
        null = self.null if self.intercept else self.loss.at(eta + self.loss.best_intercept(eta))
        return FLOOR * max(null.value, float(null.diagonal.sum()))
