"""A working set's columns of a dense X: copied where they fit, and otherwise read in place."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from l1solve.arrays import Array, Product, total
from l1solve.kernels import dense
from l1solve.linalg.products import row_chunks, self_product
from l1solve.runtime import threads

from .smooth import Smooth
from .subset import Subset

# From this many multiply-adds on, a product for each class beats one for all of them.
BY_CLASS = 5e6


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


def _copy(smooth: Smooth, columns: Array) -> Array:
    design = smooth.design
    matrix = np.empty((len(columns) + 1, design.n))
    matrix[-1] = 1
    space = matrix[:-1]
    if smooth.copy is not None:
        smooth.copy.take(columns, axis=0, out=space, mode="clip")
    elif len(columns) and (found := design.columns(columns, space)) is not space:
        space[:] = found
    return matrix


class Copied(_Dense):
    def __init__(
        self, smooth: Smooth, entries: Array, distinct: Array, turned: Array | None = None
    ) -> None:
        """`turned` stands in for the columns, with a row for each entry and then the ones."""
        super().__init__(smooth, entries, distinct)
        self.matrix = _copy(smooth, distinct) if turned is None else turned
        if turned is not None:
            self.slots[: self.size] = distinct
        self.work = float(self.matrix.size)

    def times(self, unknowns: Array) -> Array:
        if self.smooth.width == 1:
            return unknowns.dot(self.matrix[self.picked])[:, None]
        coef = self._spread(unknowns)
        used = np.flatnonzero(coef.any(axis=1))
        if len(used) != 1:
            return (coef @ self.matrix).T
        # A sweep moves one class at a time.
        result = np.zeros((len(coef), self.matrix.shape[1]))
        result[used[0]] = coef[used[0]].dot(self.matrix)
        return result.T

    def correlate(self, dual: Array) -> Array:
        if self.smooth.width == 1:
            return self.matrix[self.picked].dot(dual[:, 0])
        return (self.matrix @ dual)[self.slots, self.classes]

    def gram(self, factors: Array) -> Array:
        return self._gram(self.picked, self.classes, factors)

    def _gram(self, slots: Array | slice, classes: Array, factors: Array) -> Array:
        return total(
            _scaled_gram(self.matrix[:, rows], slots, classes, factors[rows])
            for rows in row_chunks(len(factors), len(classes))
        )

    def within(self, factors: Array, between: Array | float) -> Array:
        if self.work * len(self.slots) < BY_CLASS:
            return super().within(factors, between)
        matrix = (
            between if isinstance(between, np.ndarray) else np.full((len(self.slots),) * 2, between)
        )
        for k in range(self.smooth.width):
            some = np.flatnonzero(self.classes == k)
            matrix[np.ix_(some, some)] = self._gram(self.slots[some], 0 * some, factors[:, k, None])
        return matrix

    def around(self, product: Product) -> Array:
        columns = self.matrix[:-1]
        parts = row_chunks(len(columns), columns.shape[1])
        matrix = np.vstack([product(columns[part]) @ columns.T for part in parts])
        return (matrix + matrix.T) / 2

    def _batches(self, some: Array) -> Iterator[tuple[slice, Array, Array]]:
        yield slice(None), self.matrix, self.slots[some]


class Border:
    """Some unknowns of a set, whose rows of the Hessian a loss can fill in."""

    def __init__(self, subset: Copied, some: Array) -> None:
        self.subset = subset
        self.classes = subset.classes[some]
        self.columns = subset.matrix[subset.slots[some]]

    def gram(self, factors: Array) -> Array:
        subset = self.subset
        own = self.columns * factors.T[self.classes]
        if subset.smooth.width == 1:
            return (own * factors.T) @ subset.matrix[subset.picked].T
        return np.hstack(
            [
                own @ (subset.matrix[subset.slots[part]] * factors.T[subset.classes[part]]).T
                for part in row_chunks(len(subset.slots), 8 * len(factors))
            ]
        )

    def within(self, factors: Array, between: Array | float) -> Array:
        subset = self.subset
        products = (self.columns * factors.T[self.classes] ** 2) @ subset.matrix.T
        same = np.equal.outer(self.classes, subset.classes)
        return np.where(same, products[:, subset.slots], between)

    def around(self, product: Product) -> Array:
        return product(self.columns) @ self.subset.matrix[:-1].T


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
