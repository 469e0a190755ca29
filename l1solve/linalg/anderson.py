"""Anderson's extrapolation of a fixed-point iteration."""

import numpy as np

from l1solve.arrays import Array
from l1solve.kernels.cholesky import Cholesky

# Keeps the weights finite when the latest steps are dependent.
RIDGE = 1e-10


class Anderson:
    """Mixes the latest results, with the weights that make the same mix of their steps least."""

    def __init__(self, depth: int, step_size: int, result_size: int) -> None:
        self.steps = np.empty((depth, step_size))
        self.results = np.empty((depth, result_size))
        self.products = np.empty((depth, depth))
        self.count = 0

    def forget(self) -> None:
        self.count = 0

    def extrapolated(self, step: Array, result: Array) -> Array:
        """Where to go on from, after the map has made `step` and arrived at `result`."""
        slot = self.count % len(self.steps)
        self.count += 1
        known = min(self.count, len(self.steps))
        self.steps[slot], self.results[slot] = step, result
        row = self.steps[:known] @ step
        self.products[slot, :known] = self.products[:known, slot] = row
        if not 0 < row[slot] < np.inf:
            self.forget()
        if self.count < 2:
            return result.copy()
        weights = Cholesky(self.products[:known, :known], RIDGE).solve(np.ones(known))
        return (weights / weights.sum()) @ self.results[:known]
