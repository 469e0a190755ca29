"""Sweeps of block coordinate ascent over one component of W."""

from l1solve.arrays import Array
from l1solve.kernels.box import Box
from l1solve.kernels.columns import ColumnSweeper
from l1solve.runtime.progress import checkpoint

# Multiply-adds between two looks for a stop request.
BUDGET = 1e9


class Component:
    def __init__(self, box: Box, index: Array, W: Array, ceiling: float = 1.0) -> None:
        """`ceiling` limits the tolerance, by which W may leave the box."""
        self.ceiling = ceiling
        self.index, self.W = index, W
        self.sweeper = ColumnSweeper(box, index, W)
        # The root mean square change of an entry in the last sweep, on the scale of correlations.
        self.change = 0.02

    def sweep(self, precision: Array) -> None:
        """Each column's lasso is solved only as accurately as W is known so far."""
        column, squares, size = 0, 0.0, len(self.index)
        while column < size:
            checkpoint()
            tolerance = max(min(0.3 * self.change, self.ceiling), 1e-15)
            column, part = self.sweeper.sweep(precision, column, tolerance, BUDGET)
            squares += part
        self.change = min(max(squares**0.5 / size, self.change / 30), self.change)
