"""Sizes that no outlier moves, so that nothing depends on how far out it lies."""

import numpy as np

from l1solve.arrays import Array

# A value is far out beyond this many times the median size. Ordinary noise never gets there.
FAR = 100.0
# Residuals below this share of the response's fence are round-off: their rows are fitted.
FITTED = 1e-13
# The residuals' fence is at least this share of the response's. Below it, the rounding of nearly
# exact data would decide the gap.
NARROWEST = 1e-4


def fence(values: Array, quantile: float = 0.5, above: float = 0.0) -> float:
    """FAR times the median of the sizes that pass `above`; inf if none does.

    A fit of an extreme quantile withstands outliers in most rows, which would capture the median.
    So that is held to FAR times a lower quantile.
    """
    sizes = np.abs(values)
    sizes = sizes[sizes > above]
    if not len(sizes):
        return np.inf
    middle = (len(sizes) - 1) // 2
    sizes.partition(middle)
    median = low = sizes[middle]
    if quantile != 0.5:
        rank = int((len(sizes) - 1) * min(quantile, 1 - quantile))
        low = np.partition(sizes[: middle + 1], rank)[rank]
    return FAR * float(min(median, FAR * low))


class Fences:
    """How far out a row may lie before only its side counts. Arguments and results are weighted.

    The fences themselves are in b's units, so that a heavy row is no outlier.
    """

    def __init__(self, b: Array, weights: Array, quantile: float) -> None:
        self.weights = weights
        self.quantile = quantile
        self.majority = max(quantile, 1 - quantile) * len(b)
        self.response = fence(b / weights, quantile)

    def of_residual(self, residual: Array) -> float:
        """No wider than the response's, in case only outliers are left unfitted."""
        sizes = np.abs(residual) / self.weights
        # The usual case: most rows are unfitted, and none is far out.
        largest = float(sizes.max())
        if largest <= self.response and np.count_nonzero(sizes >= largest / FAR) > self.majority:
            return self.response
        found = fence(sizes, self.quantile, FITTED * self.response)
        return min(max(found, NARROWEST * self.response), self.response)

    def clipped(self, values: Array, limit: float) -> Array:
        reach = limit * self.weights
        return np.minimum(np.maximum(values, -reach), reach)
