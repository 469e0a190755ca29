"""The columns of a working set: copied where they fit, and otherwise read where they are.

A set's unknowns are its entries of the p × K coefficients, followed by the intercepts that move.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from l1solve.arrays import Array, Product, total
from l1solve.design.base import Design
from l1solve.kernels import dense
from l1solve.kernels import entries as loops
from l1solve.linalg.products import row_chunks, self_product
from l1solve.runtime import threads
from l1solve.runtime.lazy import lazy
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

    @lazy
    def _mask(self) -> Array:
        mask = np.zeros(self.smooth.norms.size, bool)
        mask[self.entries] = True
        return mask

    def has(self, entries: Array) -> bool:
        return np.count_nonzero(self._mask.take(entries)) == len(entries)

    @abstractmethod
    def times(self, unknowns: Array) -> Array:
        """The change of η."""

    @abstractmethod
    def correlate(self, dual: Array) -> Array:
        """The transpose of `times`."""

    @abstractmethod
    def gram(self, factors: Array) -> Array:
        """The unknowns' inner products, once each is multiplied by its column of `factors`."""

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
        step = max(1, int(design.memory_budget / (64 * design.n)))
        for start in range(0, len(some), step):
            checkpoint()
            matrix = design.columns(self.columns[some[start : start + step]])
            yield slice(start, start + step), matrix, np.arange(len(matrix))


def _scaled_gram(matrix: Array, slots: Array | slice, classes: Array, factors: Array) -> Array:
    by_class = factors.T
    return self_product((matrix[slots] * (by_class if len(by_class) == 1 else by_class[classes])).T)


class _Dense(Subset):
    """Sees a matrix with one row for each distinct column, and then a row of ones."""

    def __init__(self, smooth: Smooth, entries: Array, distinct: Array) -> None:
        super().__init__(smooth, entries)
        self.distinct = distinct
        ones = np.full(len(smooth.moving), len(distinct))
        self.slots = np.concatenate([np.searchsorted(distinct, self.columns), ones])
        self.picked = slice(len(self.slots)) if smooth.width == 1 else self.slots

    def _spread(self, unknowns: Array) -> Array:
        coef = np.zeros((self.smooth.width, len(self.distinct) + 1))
        coef[self.classes, self.slots] = unknowns
        return coef


def _copy(design: Design, columns: Array) -> Array:
    matrix = np.empty((len(columns) + 1, design.n))
    matrix[-1] = 1
    space = matrix[:-1]
    if len(columns) and (found := design.columns(columns, space)) is not space:
        space[:] = found
    return matrix


class Copied(_Dense):
    def __init__(
        self, smooth: Smooth, entries: Array, distinct: Array, turned: Array | None = None
    ) -> None:
        """`turned` stands in for the columns, with a row for each entry and then the ones."""
        super().__init__(smooth, entries, distinct)
        self.matrix = _copy(smooth.design, distinct) if turned is None else turned
        if turned is not None:
            self.slots[: self.size] = distinct
        self.work = float(self.matrix.size)

    def times(self, unknowns: Array) -> Array:
        if self.smooth.width == 1:
            return unknowns.dot(self.matrix[self.picked])[:, None]
        return (self._spread(unknowns) @ self.matrix).T

    def correlate(self, dual: Array) -> Array:
        if self.smooth.width == 1:
            return self.matrix[self.picked].dot(dual[:, 0])
        return (self.matrix @ dual)[self.slots, self.classes]

    def gram(self, factors: Array) -> Array:
        return total(
            _scaled_gram(self.matrix[:, rows], self.picked, self.classes, factors[rows])
            for rows in row_chunks(len(factors), len(self.slots))
        )

    def around(self, product: Product) -> Array:
        columns = self.matrix[:-1]
        parts = row_chunks(len(columns), columns.shape[1])
        matrix = np.vstack([product(columns[part]) @ columns.T for part in parts])
        return (matrix + matrix.T) / 2

    def _batches(self, some: Array) -> Iterator[tuple[slice, Array, Array]]:
        yield slice(None), self.matrix, self.slots[some]


def _block_gram(
    block: Array, factors: Array, distinct: Array, mean: Array, scale: Array, *picks: Any
) -> Array:
    def part(rows: slice) -> Array:
        matrix = np.ones((len(distinct) + 1, len(factors[rows])))
        dense.gather(block[rows], matrix[-1], distinct, mean, scale, matrix[:-1])
        return _scaled_gram(matrix, picks[0], picks[1], factors[rows])

    return total(map(part, row_chunks(len(block), len(picks[1]))))


class InPlace(_Dense):
    """Each product is a pass over the rows of X."""

    def __init__(self, smooth: Smooth, entries: Array, distinct: Array) -> None:
        super().__init__(smooth, entries, distinct)
        self.work = float(smooth.design.n * smooth.design.p)

    def times(self, unknowns: Array) -> Array:
        spread = self._spread(unknowns)
        coef = np.zeros(self.smooth.norms.shape)
        coef[self.distinct] = spread[:, :-1].T
        return self.smooth.times(coef) + spread[:, -1]

    def correlate(self, dual: Array) -> Array:
        sums = np.vstack([self.smooth.correlate(dual)[self.distinct], dual.sum(axis=0)])
        return sums[self.slots, self.classes]

    def gram(self, factors: Array) -> Array:
        design: Any = self.smooth.design
        shared = self.distinct, design.transform.mean, design.transform.scale
        with threads.blas_limit(1):
            return design.rows.sum(_block_gram, (factors,), *shared, self.picked, self.classes)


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

    def moments(self, some: Array, curvature: Array) -> Array:
        """Of the columns as they are stored. A sweep centres them where the design does."""
        return loops.sparse_moments(*self.arrays, self.columns[some], curvature)

    def sweep(
        self, some: Array, curvature: Array, moments: Array, rows: Array, values: Array, pull: Array
    ) -> float:
        columns = self.columns[some]
        return loops.sparse_sweep(*self.arrays, columns, curvature, moments, rows, values, pull)


def subset_of(smooth: Smooth, entries: Array) -> Subset:
    """For entries in ascending order."""
    design = smooth.design
    if design.sparse:
        return Sparse(smooth, entries)
    distinct = entries
    if smooth.width > 1:
        columns = entries // smooth.width
        distinct = columns[np.diff(columns, prepend=-1) > 0]
    # Streamed columns arrive in pieces, which are held twice while they are joined.
    room = design.memory_budget / (3 if design.streamed else 1.25)
    fits = 8.0 * design.n * len(distinct) <= room
    return (Copied if fits else InPlace)(smooth, entries, distinct)
