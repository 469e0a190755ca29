"""What Newton's method asks of the columns of a working set.

A set's unknowns are its entries of the p × K coefficients, followed by the intercepts that move.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from l1solve.arrays import Array, Product
from l1solve.kernels import entries as loops
from l1solve.runtime.progress import checkpoint

from .smooth import Smooth


class Subset(ABC):
    # Numbers read in one product.
    work: float

    def __init__(self, smooth: Smooth, entries: Array) -> None:
        self.smooth = smooth
        self.entries = entries
        self.size = len(entries)
        self.columns, own = np.divmod(entries, smooth.width)
        # The column of η that each unknown changes.
        self.classes = np.concatenate([own, smooth.moving])
        self.norms = smooth.design.norms[self.columns]

    @abstractmethod
    def times(self, unknowns: Array) -> Array:
        """The change of η."""

    @abstractmethod
    def correlate(self, dual: Array) -> Array:
        """The transpose of `times`."""

    @abstractmethod
    def gram(self, factors: Array) -> Array:
        """The unknowns' inner products, once each is multiplied by its column of `factors`."""

    def within(self, factors: Array, between: Array | float) -> Array:
        return np.where(np.equal.outer(self.classes, self.classes), self.gram(factors), between)

    def normal(self, some: Array, curvature: Array) -> Product | None:
        """A quick v ↦ Sᵀ·diag(curvature)·S·v for some entries of one class, if there is one."""
        return None

    def around(self, product: Product) -> Array:
        design = self.smooth.design
        rows = []
        for _, matrix, slots in self._batches(np.arange(self.size)):
            rows.append(design.correlate_many(product(matrix[slots]).T)[self.columns])
        matrix = np.hstack(rows)
        return (matrix + matrix.T) / 2

    def moments(self, some: Array, curvature: Array) -> Array:
        """The weighted sums of some entries' columns, and of their squares."""
        parts = self._batches(some)
        return np.hstack([loops.dense_moments(block, at, curvature) for _, block, at in parts])

    def sweep(
        self, some: Array, curvature: Array, moments: Array, rows: Array, values: Array, pull: Array
    ) -> float:
        """Coordinate descent on some entries of one class; see the kernel."""
        change = 0.0
        for part, matrix, slots in self._batches(some):
            own = np.ascontiguousarray(moments[:, part])
            penalty = np.ascontiguousarray(rows[:, part])
            change += loops.dense_sweep(matrix, slots, curvature, own, penalty, values[part], pull)
        return change

    def _batches(self, some: Array) -> Iterator[tuple[slice, Array, Array]]:
        """A part of `some`, a dense array of columns, and the part's places in it."""
        design = self.smooth.design
        step = max(1, int(self.smooth.budget / (64 * design.n)))
        for start in range(0, len(some), step):
            checkpoint()
            matrix = design.columns(self.columns[some[start : start + step]])
            yield slice(start, start + step), matrix, np.arange(len(matrix))
