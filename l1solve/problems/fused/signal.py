"""The values that a fused lasso fits, in the order that D takes them."""

import numpy as np

from l1solve.arrays import Array, inner
from l1solve.runtime.lazy import lazy
from l1solve.runtime.records import mutable


@mutable
class Signal:
    """Where a weight is zero, y holds a value within the range of the others."""

    y: Array
    # None for unit weights.
    weights: Array | None
    # The shape of the input.
    shape: tuple[int, ...]
    # The points' places in the input, unless they are all of it in order.
    places: Array | None = None
    # The points of groups that have no weight at all, and so no level.
    unknown: Array | None = None

    @lazy
    def w(self) -> Array:
        return np.broadcast_to(1.0, len(self.y)) if self.weights is None else self.weights

    @lazy
    def unweighted(self) -> Array:
        return np.zeros(0, np.intp) if self.weights is None else np.flatnonzero(self.weights == 0)

    @lazy
    def extremes(self) -> tuple[float, float]:
        return float(self.y.min()), float(self.y.max())

    @lazy
    def offset(self) -> float:
        """The number nearest to zero in y's range. Subtracting it makes no value larger."""
        return float(np.clip(0, *self.extremes))

    @lazy
    def mean(self) -> float:
        return self.offset + inner(self.w, self.y - self.offset) / float(self.w.sum())

    def misfit(self, x: Array | float) -> float:
        """½ Σ w(y − x)²"""
        miss = self.y - x
        return inner(miss, self.w * miss) / 2

    def placed(self, x: Array) -> Array:
        """In the input's order and shape, with NaN where there is no level."""
        if self.unknown is not None:
            x = np.where(self.unknown, np.nan, x)
        if self.places is None:
            return (x.copy() if x is self.y else x).reshape(self.shape)
        coef = np.full(self.shape, np.nan)
        coef[self.places] = x
        return coef

    def taken(self, coef: Array) -> Array:
        """The reverse of `placed`. Zero is optimal wherever there is no level."""
        x = coef.ravel() if self.places is None else coef[self.places]
        return x if self.unknown is None else np.where(self.unknown, 0, x)
