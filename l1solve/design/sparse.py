"""The design over a sparse matrix. Centring is a rank-one term, so X stays sparse."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from l1solve.arrays import Array, inner, joined, total
from l1solve.design.base import ColumnSet, Design, Spread, weighted_mean
from l1solve.kernels import sweeps
from l1solve.linalg.least_squares import Triangle
from l1solve.linalg.products import row_chunks
from l1solve.options import Model
from l1solve.runtime import threads
from l1solve.validation import check_finite

# A sum of squares that shrinks by this factor on centring has lost too many digits.
CANCELLED = 1e4


def sparse_spread(X: Any, weights: Array) -> Spread:
    origin, sums, squares = sweeps.sparse_sums(X.data, X.indices, X.indptr, weights)
    spread = Spread.about(origin, sums, squares, float(weights.sum()))
    # Very uneven weights can put the origin so far from the mean that the squares cancel.
    for j in np.flatnonzero(squares > CANCELLED * spread.squares):
        column = X[:, [j]].toarray().ravel()
        spread.mean[j] = weighted_mean(column, weights)
        spread.squares[j] = inner(weights, (column - spread.mean[j]) ** 2)
    return spread


def centre_dense_columns(X: Any, spread: Spread) -> tuple[Any, Array]:
    """Subtracts the means that dwarf their columns' spread, and returns the means that are left.

    Such columns are nearly full anyway, and centring them in a product would cancel digits.
    """
    far = np.flatnonzero(spread.weight * spread.mean**2 > 9 * spread.squares)
    if not len(far):
        return X, spread.mean
    left = spread.mean.copy()
    left[far] = 0
    means = sp.csr_array((spread.mean - left)[None, :])
    return sp.csc_array(X - sp.csc_array(np.ones((X.shape[0], 1))) @ means), left


def rescaled(X: Any, by_row: Array, by_column: Array) -> Any:
    """diag(by_row) X diag(by_column) for a CSC matrix, sharing its indices."""
    data = X.data
    if (by_row != 1).any():
        data = data * by_row[X.indices]
    if (by_column != 1).any():
        data = data * np.repeat(by_column, np.diff(X.indptr))
    return sp.csc_array((data, X.indices, X.indptr), shape=X.shape)


def _centred_products(
    left: Any, left_shift: Array, right: Any, right_shift: Array, root: Array
) -> Array:
    """(left − outer(root, left_shift)).T @ (right − outer(root, right_shift))"""
    products = (left.T @ right).toarray()
    if left_shift.any() or right_shift.any():
        left_sums = left.T @ root - inner(root, root) * left_shift
        products -= np.c_[left_sums, left_shift] @ np.array([right_shift, right.T @ root])
    return products


class SparseColumns:
    """The columns `which` of a design, as stored − outer(root, shift)."""

    def __init__(self, design: Design, which: Array, stored: Any, shift: Array) -> None:
        self.root, self.squares = design.root, design.squares
        self.which, self.shift = which, shift
        self.stored = stored.data, stored.indices, stored.indptr
        # An indexed multiply-add costs several contiguous ones.
        self.work = 6.0 * stored.nnz + design.n

    def sweep(self, coef: Array, residual: Array, penalty: Array) -> float:
        centring = self.root, self.shift
        return sweeps.sparse_sweep(
            *self.stored, *centring, self.which, coef, residual, self.squares, penalty
        )

    def times(self, values: Array) -> Array:
        product = sweeps.sparse_times(*self.stored, values, len(self.root))
        return product - self.root * (self.shift * values).sum()

    def correlate(self, vector: Array) -> Array:
        data, rows, starts = self.stored

        def part(columns: slice) -> Array:
            return sweeps.sparse_correlate(
                data, rows, starts[columns.start : columns.stop + 1], vector
            )

        product = joined(threads.parallel(part, threads.slices(len(self.which), self.work)))
        return product - self.shift * (self.root * vector).sum()


class SparseDesign(Design):
    sparse = True

    def __init__(self, X: Any, y: Array | None, weights: Array, model: Model) -> None:
        check_finite(X, "X")
        self.matrix = X
        spread = sparse_spread(X, weights)
        super().__init__(y, weights, spread, model)
        mean, scale = self.transform.mean, self.transform.scale
        if model.intercept:
            X, mean = centre_dense_columns(X, spread)
        self.stored, self.shift = rescaled(X, self.root, 1 / scale), mean / scale
        self.whole = SparseColumns(self, np.arange(self.p), self.stored, self.shift)
        self.memory_budget = 24 * X.nnz + 45e6

    def times(self, coef: Array) -> Array:
        return self.whole.times(coef)

    def correlate(self, vector: Array) -> Array:
        return self.whole.correlate(vector)

    def times_many(self, coef: Array) -> Array:
        used = np.flatnonzero(coef.any(axis=1))
        shifts = self.shift[used] @ coef[used]
        return self.stored[:, used] @ coef[used] - np.outer(self.root, shifts)

    def correlate_many(self, vectors: Array) -> Array:
        return self.stored.T @ vectors - np.outer(self.shift, self.root @ vectors)

    def weighted_gram(self, which: Array, weights: Array) -> Array:
        factors = np.sqrt(weights)
        stored, shift = rescaled(self.stored[:, which], factors, np.ones(1)), self.shift[which]
        return _centred_products(stored, shift, stored, shift, factors * self.root)

    def columns(self, which: Array, space: Array | None = None) -> Array:
        return self.stored[:, which].T.toarray(order="C") - np.outer(self.shift[which], self.root)

    def cross(self, new: Array, old: Array) -> Array:
        which = np.concatenate([old, new])
        left, right = self.stored[:, new], self.stored[:, which]
        return _centred_products(left, self.shift[new], right, self.shift[which], self.root)

    def triangle(self, which: Array, with_root: bool = False) -> Array:
        by_row, shift = self.stored[:, which].tocsr(), self.shift[which]

        def part(rows: slice) -> Triangle:
            columns = by_row[rows].toarray() - np.outer(self.root[rows], shift)
            return Triangle(np.c_[self.root[rows], columns] if with_root else columns)

        return total(map(part, row_chunks(self.n, len(which) // 4))).upper

    def column_set(self, which: Array, budget: float) -> ColumnSet:
        return SparseColumns(self, which, self.stored[:, which], self.shift[which])
