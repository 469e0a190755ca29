"""Sweeps of block coordinate ascent over one block of W."""

import numpy as np

from l1solve.arrays import Array
from l1solve.kernels.columns import ColumnSweeper
from l1solve.problems.glasso.dual_set import Block
from l1solve.problems.glasso.sparse import Sparse
from l1solve.runtime import memory
from l1solve.runtime.progress import checkpoint

# Multiply-adds between two looks for a stop request.
BUDGET = 2e8
# Each column's lasso is solved to this share of the last sweep's change, as W is known no better.
ACCURACY = 0.2
# Over-relaxation: after the first sweeps, the entries that are free go this much further than their
# step. It saves a third of the sweeps on correlated data, and costs none on other data.
BEYOND = 0.35
PLAIN_SWEEPS = 2
# The range of rates that a guess at the gap believes.
FASTEST = 0.01
SLOWEST = 0.2
# What the copies of one entry of Θ take in a sweep and its certificate; a few need no check.
ENTRY_BYTES = 128.0
FEW_ENTRIES = 500_000


class Component:
    def __init__(
        self, block: Block, W: Array, precision: Sparse, ceiling: float, relaxed: bool
    ) -> None:
        """`ceiling` limits the columns' tolerance."""
        self.block = block
        self.W = W
        self.precision = precision
        self.ceiling = ceiling
        self.relaxed = relaxed
        self.sweeper = ColumnSweeper(block.box, W)
        self.sweeps = 0
        # The root mean square change of an entry in the last sweep, on the scale of correlations.
        self.change = 0.05
        # Σ ΔW²·ΘᵢᵢΘⱼⱼ of the last sweep, and its ratio to that of the sweep before.
        self.unrest = np.inf
        self.rate = 1.0

    def slack(self) -> float:
        """A guess at the block's primal − dual: half of the next sweep's unrest."""
        return self.unrest * min(max(self.rate, FASTEST), SLOWEST) / 2

    def _require_memory(self) -> None:
        count = len(self.precision.values)
        if count > FEW_ENTRIES:
            what = f"A precision with {count // 2} edges"
            memory.require(ENTRY_BYTES * count, what, "Raise --lambda, or keep fewer variables.")

    def sweep(self, strict: bool = False) -> bool:
        """A column that would leave W indefinite is skipped, or if `strict` ends it as False."""
        sweeper = self.sweeper
        tolerance = max(min(ACCURACY * self.change, self.ceiling), 1e-15)
        beyond = BEYOND if self.relaxed and self.sweeps >= PLAIN_SWEEPS else 0.0
        self._require_memory()
        sweeper.begin(self.precision)
        while sweeper.done < len(self.W):
            checkpoint()
            sweeper.advance(tolerance, beyond, BUDGET)
            if strict and sweeper.failures:
                return False
        self.sweeps += 1
        self.precision = Sparse(*sweeper.precision())
        if 0 < self.unrest < np.inf:
            self.rate = sweeper.sharp_change / self.unrest
        self.unrest = sweeper.sharp_change
        change = sweeper.change**0.5 / len(self.W)
        # It must fall, or the columns' errors could keep W moving, and so the tolerance up.
        self.change = min(max(change, self.change / 30), 0.8 * self.change)
        return True
