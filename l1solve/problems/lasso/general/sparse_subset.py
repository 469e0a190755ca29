"""A working set's columns of a sparse X."""

from __future__ import annotations

from typing import Any

import numpy as np

from l1solve.arrays import Array, Product
from l1solve.kernels import entries as loops
from l1solve.kernels import sweeps

from .smooth import Smooth
from .subset import Subset


class Sparse(Subset):
    """Reads the design's CSC matrix, whose columns are centred by subtracting `shift`."""

    def __init__(self, smooth: Smooth, entries: Array) -> None:
        super().__init__(smooth, entries)
        design: Any = smooth.design
        self.stored = stored = design.stored
        self.arrays = stored.data, stored.indices, stored.indptr
        self.shift = design.shift[self.columns]
        self.own = self.classes[: self.size]
        count = (stored.indptr[self.columns + 1] - stored.indptr[self.columns]).sum()
        # An indexed multiply-add costs several contiguous ones.
        self.work = 6.0 * count + design.n

    def times(self, unknowns: Array) -> Array:
        smooth, values = self.smooth, unknowns[: self.size]
        constants = np.zeros(smooth.width)
        constants[smooth.moving] = unknowns[self.size :]
        constants -= np.bincount(self.own, self.shift * values, smooth.width)
        result = np.repeat(constants[:, None], smooth.design.n, axis=1)
        loops.add_times(*self.arrays, self.columns, self.own, values, result)
        return result.T

    def correlate(self, dual: Array) -> Array:
        sums = dual.sum(axis=0)
        stored = loops.correlate(*self.arrays, self.columns, self.own, np.ascontiguousarray(dual.T))
        return np.concatenate([stored - self.shift * sums[self.own], sums[self.smooth.moving]])

    def gram(self, factors: Array) -> Array:
        scaled = self.stored[:, self.columns]
        scaled.data *= factors[scaled.indices, np.repeat(self.own, np.diff(scaled.indptr))]
        # An unknown is its stored column, if it has one, plus a multiple of its class's ones.
        ones = np.concatenate([-self.shift, np.ones(len(self.smooth.moving))])
        mix = np.equal.outer(self.classes, np.arange(self.smooth.width)) * ones[:, None]
        cross = mix @ (factors.T @ factors) / 2
        cross[: self.size] += scaled.T @ factors
        matrix = np.hstack([cross, mix]) @ np.hstack([mix, cross]).T
        matrix[: self.size, : self.size] += (scaled.T @ scaled).toarray()
        return matrix

    def normal(self, some: Array, curvature: Array) -> Product:
        """On a compact copy, which is read in order."""
        part = self.stored[:, self.columns[some]]
        arrays = part.data * np.sqrt(curvature).take(part.indices), part.indices, part.indptr

        def product(values: Array) -> Array:
            fitted = sweeps.sparse_times(*arrays, values, len(curvature))
            return sweeps.sparse_correlate(*arrays, fitted)

        return product

    def moments(self, some: Array, curvature: Array) -> Array:
        """Of the columns as they are stored. A sweep centres them where the design does."""
        return loops.sparse_moments(*self.arrays, self.columns[some], curvature)

    def sweep(
        self, some: Array, curvature: Array, moments: Array, rows: Array, values: Array, pull: Array
    ) -> float:
        columns = self.columns[some]
        return loops.sparse_sweep(*self.arrays, columns, curvature, moments, rows, values, pull)
