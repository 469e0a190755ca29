"""A sparse precision, and its determinant and inverse."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from l1solve.arrays import Array
from l1solve.kernels import csr, peeling
from l1solve.problems.glasso import definite
from l1solve.runtime.progress import checkpoint

# The inverse is built this many rows at a time, whose columns are then written together.
PANEL = 32
# Below this size, a dense factor costs less than finding an order.
LEAST_SPARSE = 100


class Sparse(NamedTuple):
    """A square matrix in CSR form, with no stored zeros."""

    starts: Array
    columns: Array
    values: Array

    @staticmethod
    def of(matrix: Array) -> Sparse:
        return Sparse(*csr.from_dense(np.ascontiguousarray(matrix)))

    @staticmethod
    def diagonal(values: Array) -> Sparse:
        return Sparse(np.arange(len(values) + 1), np.arange(len(values)), values)

    @staticmethod
    def from_blocks(size: int, blocks: list[tuple[Array, Sparse]]) -> Sparse:
        """The blocks' sorted variables must cover all exactly once."""
        if len(blocks) == 1:
            return blocks[0][1]
        rows = np.concatenate([index[block.rows()] for index, block in blocks])
        columns = np.concatenate([index[block.columns] for index, block in blocks])
        values = np.concatenate([block.values for _, block in blocks])
        order = np.argsort(rows, kind="stable")
        return Sparse(_starts(rows, size), columns[order], values[order])

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    def rows(self) -> Array:
        return np.repeat(np.arange(self.size), np.diff(self.starts))

    def symmetric(self) -> Sparse:
        return Sparse(*csr.symmetric_part(self))

    def block(self, index: Array) -> Sparse:
        if len(index) == self.size:
            return self
        position = np.full(self.size, -1)
        position[index] = np.arange(len(index))
        rows, columns = position[self.rows()], position[self.columns]
        inside = (rows >= 0) & (columns >= 0)
        return Sparse(_starts(rows[inside], len(index)), columns[inside], self.values[inside])

    def dense(self, scale: Array | None = None) -> Array:
        """Times `scale` on both sides. One product for each pair keeps it exactly symmetric."""
        rows = self.rows()
        matrix = np.zeros((self.size, self.size))
        factors = 1.0 if scale is None else scale[rows] * scale[self.columns]
        matrix[rows, self.columns] = self.values * factors
        return matrix


def _starts(rows: Array, size: int) -> Array:
    return np.append(0, np.cumsum(np.bincount(rows, minlength=size)))


class Factor:
    """L D Lᵀ for the variables of low degree, and the dense core that they leave."""

    def __init__(self, matrix: Sparse) -> None:
        """The matrix is symmetric, and stores its whole diagonal."""
        self.matrix = matrix
        size = matrix.size
        first, self.ends, members = np.arange(0), np.zeros(1, np.intp), np.arange(0)
        if size >= LEAST_SPARSE:
            first, self.ends, members = peeling.ordering(matrix.starts, matrix.columns)
        remains = np.ones(size, bool)
        remains[first] = False
        self.order = np.append(first, np.flatnonzero(remains))
        self.position = np.argsort(self.order)
        columns = np.repeat(np.arange(len(first)), np.diff(self.ends))
        self.below = np.sort(columns * size + self.position[members]) % size

    def _numbers(self) -> tuple[Array, Array, Array] | None:
        """Not kept, since the core may be as large as the whole matrix."""
        return peeling.factor(self.matrix, self.order, self.position, self.ends, self.below)

    def log_det(self) -> float:
        """−inf unless the matrix is positive definite."""
        if (numbers := self._numbers()) is None:
            return -np.inf
        pivots, _, core = numbers
        return float(np.log(pivots).sum()) + definite.log_det(core, overwrite=True)

    def inverse(self, scale: Array) -> Array:
        """Times `scale` on both sides; exactly symmetric; NaN unless the matrix is definite."""
        size = self.matrix.size
        if (numbers := self._numbers()) is None:
            return np.full((size, size), np.nan)
        pivots, L, core = numbers
        result = definite.inverse(core, overwrite=True)
        if done := len(pivots):
            result, corner = np.empty((size, size)), result
            result[done:, done:] = corner
        for stop in range(done, 0, -PANEL):
            checkpoint()
            first = max(stop - PANEL, 0)
            peeling.extend_inverse(pivots, self.ends, self.below, L, result, first, stop)
        peeling.restore_order(result, self.position, scale)
        return result
