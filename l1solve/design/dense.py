"""The design over blocks of dense rows: in memory, streamed from files or on a cluster."""

from contextlib import nullcontext

import numpy as np

from l1solve.arrays import LARGEST, SMALLEST, Array, joined, total
from l1solve.design.base import ColumnSet, Design, Spread, weighted_mean
from l1solve.design.moments import Moments
from l1solve.kernels import dense, sweeps
from l1solve.linalg.least_squares import Triangle
from l1solve.linalg.products import row_chunks, self_product
from l1solve.options import Model
from l1solve.runtime import threads
from l1solve.runtime.lazy import lazy
from l1solve.storage.rows import ArrayRows, Rows
from l1solve.validation import too_small

TILE_WIDTH = 512
# BLAS keeps to one thread by itself for so few multiply-adds, and telling it to costs as much.
UNTHREADED_PRODUCT = 200_000
# Centring after a product loses this many times the round-off where a mean is so many deviations.
MODERATE_MEAN = 256


def _column_parts(block: Array) -> list[slice]:
    """A block that was not split by rows is shared among the threads by columns."""
    return threads.slices(block.shape[1], block.size)


def _sums(block: Array, weights: Array, vector: Array, origin: Array) -> Array:
    def part(columns: slice) -> Array:
        return dense.sums(block[:, columns], weights, vector, origin[columns])

    return joined(threads.parallel(part, _column_parts(block)))


def _correlate(block: Array, vector: Array, mean: Array) -> Array:
    if block.size < 2 * threads.LEAST_WORK:
        return dense.correlate(block, vector, mean)

    def part(columns: slice) -> Array:
        return dense.correlate(block[:, columns], vector, mean[columns])

    return joined(threads.parallel(part, _column_parts(block)))


def _times_many(block: Array, used: Array, coef: Array, mean: Array) -> list[Array]:
    """`coef` has a row for each of the `used` columns."""
    result, ones = np.empty((len(block), coef.shape[1])), np.ones(max(block.shape))
    for rows in row_chunks(len(block), len(used)):
        part = block[rows]
        result[rows] = dense.gather(part, ones[: len(part)], used, mean, ones).T @ coef
    return [result]


def _correlate_many(block: Array, vectors: Array, mean: Array) -> Array:
    """In tiles, whose centred copies stay in the cache."""
    result = np.zeros((block.shape[1], vectors.shape[1]))
    for rows in row_chunks(len(block), block.shape[1]):
        for start in range(0, block.shape[1], TILE_WIDTH):
            columns = slice(start, start + TILE_WIDTH)
            result[columns] += (block[rows, columns] - mean[columns]).T @ vectors[rows]
    return result


def _gather(
    block: Array, root: Array, which: Array, mean: Array, scale: Array, out: Array | None = None
) -> list[Array]:
    result = np.empty((len(which), len(block))) if out is None else out

    def part(some: slice) -> None:
        dense.gather(block, root, which[some], mean, scale, result[some])

    threads.parallel(part, threads.slices(len(which), 16 * result.size))
    return [result]


def _residual(block: Array, *arguments: Array) -> tuple[list[Array], Array]:
    residual, correlation = dense.residual_pass(block, *arguments)
    return [residual], correlation


def _cross(block: Array, root: Array, which: Array, old: int, mean: Array, scale: Array) -> Array:
    result = np.zeros((len(which) - old, len(which)))
    for rows in row_chunks(len(block), len(which)):
        columns = dense.gather(block[rows], root[rows], which, mean, scale)
        new = columns[old:]
        result[:, :old] += new @ columns[:old].T
        result[:, old:] += self_product(new.T)
        del columns, new  # or two chunks would be held at once
    return result


def _whole_gram(block: Array, root: Array, mean: Array) -> Array:
    weighted = bool((root != 1).any())
    as_stored = block.dtype == float and not weighted and not mean.any()

    def product(rows: slice) -> Array:
        part = block[rows] if as_stored else block[rows] - mean
        if weighted:
            part *= root[rows, None]
        return self_product(part)

    return total(map(product, row_chunks(len(block), block.shape[1] // 4)))


def _rough_gram(block: Array, root: Array, mean: Array, inverse: Array) -> Array:
    result = np.zeros((block.shape[1],) * 2)
    for rows in row_chunks(len(block), min(block.shape[1], 400)):
        part = dense.single(block[rows], root[rows], mean, inverse)
        result += self_product(part)
    return result


def _triangle(
    block: Array, root: Array, which: Array, mean: Array, scale: Array, with_root: bool
) -> Triangle:
    def part(rows: slice) -> Triangle:
        columns = dense.gather(block[rows], root[rows], which, mean, scale).T
        return Triangle(np.c_[root[rows], columns] if with_root else columns)

    return total(map(part, row_chunks(len(block), len(which) // 4)))


class DenseDesign(Design):
    def __init__(
        self,
        rows: Rows,
        y: Array | None,
        weights: Array,
        model: Model,
        moments: Moments | None = None,
    ) -> None:
        self.rows = self.matrix = rows
        self.memory_budget = rows.memory_budget
        self.streamed = not rows.in_memory
        self.transformed = model.intercept or model.standardize
        self.known_gram: Array | None = None
        self.cached, self.cache = np.zeros(0, np.intp), np.zeros((0, len(weights)))
        if moments is None:
            self._scan(y, weights, model)
        else:
            super().__init__(y, weights, moments.spread(), model)
            gram = moments.gram(self.transform)
            self.known_gram, self.first_correlation = gram[:-1, :-1], gram[-1, :-1].copy()

    def _scan(self, y: Array | None, weights: Array, model: Model) -> None:
        """One pass validates X and gives its statistics and the first correlations."""
        rows, weight = self.rows, float(weights.sum())
        origin = rows.row(int(np.argmax(weights)))
        weighted = np.zeros(len(weights))
        if y is not None:
            weighted = weights * (y - weighted_mean(y, weights) if model.intercept else y)
        sums, squares, cross = rows.sum(_sums, (weights, weighted), origin)
        if not (squares.max() <= LARGEST**2 and np.abs(origin).max() <= LARGEST):
            rows.check_finite("X")
        varies = (cross != 0) | (sums != 0)
        tiny_constant = (origin != 0) & (origin**2 < SMALLEST**2.5) & (not self.transformed)
        if ((squares < SMALLEST**2.5) & (varies | tiny_constant)).any():
            raise too_small("X")
        super().__init__(y, weights, Spread.about(origin, sums, squares, weight), model)
        cross += (origin - self.transform.mean) * weighted.sum()
        self.first_correlation = cross / self.transform.scale

    def times(self, coef: Array) -> Array:
        return self.root * self.rows.times(coef / self.transform.scale, self.transform.mean)

    def correlate(self, vector: Array) -> Array:
        sums = self.rows.sum(_correlate, (self.root * vector,), self.transform.mean)
        return sums / self.transform.scale

    def times_many(self, coef: Array) -> Array:
        used = np.flatnonzero(coef.any(axis=1))
        unscaled = coef[used] / self.transform.scale[used, None]
        with threads.blas_limit(1):
            parts = self.rows.sum(_times_many, (), used, unscaled, self.transform.mean)
        return self.root[:, None] * np.concatenate(parts)

    def correlate_many(self, vectors: Array) -> Array:
        weighted, mean = self.root[:, None] * vectors, self.transform.mean
        if (X := self._blas_array) is None:
            with threads.blas_limit(1):
                sums = self.rows.sum(_correlate_many, (weighted,), mean)
        else:
            sums = (weighted.T @ X).T - np.outer(mean, weighted.sum(axis=0))
            sums[self.squares == 0] = 0
        return sums / self.transform.scale[:, None]

    def weighted_gram(self, which: Array, weights: Array) -> Array:
        root, transform = self.root * np.sqrt(weights), self.transform
        with threads.blas_limit(1):
            return self.rows.sum(_cross, (root,), which, 0, transform.mean, transform.scale)

    @lazy
    def _blas_array(self) -> Array | None:
        """X, if BLAS can read it as it is, and centring after the product costs few digits."""
        X = self.rows.array if isinstance(self.rows, ArrayRows) else None
        if X is None or X.dtype != float or not X.flags.forc:
            return None
        offsets = self.transform.weight * (self.transform.mean / self.transform.scale) ** 2
        return X if (offsets <= MODERATE_MEAN**2 * self.squares)[self.squares > 0].all() else None

    def quick_correlate(self, vector: Array) -> Array:
        if (X := self._blas_array) is None:
            return self.correlate(vector)
        weighted = self.root * vector
        sums = weighted @ X
        if self.transformed:
            sums -= weighted.sum() * self.transform.mean
            sums /= self.transform.scale
            sums[self.squares == 0] = 0
        return sums

    def correlate_rows(self, vectors: Array) -> Array:
        if (X := self._blas_array) is None:
            return super().correlate_rows(vectors)
        weighted = self.root * vectors
        sums = weighted @ X
        if self.transformed:
            scale = np.where(self.squares > 0, self.transform.scale, np.inf)
            dense.standardise(sums, weighted.sum(axis=1), self.transform.mean, 1 / scale)
        return sums

    def residual(self, coef: Array) -> tuple[Array, Array | None]:
        if not self.streamed and (self.n <= self.p or self.n * self.p < 2**20):
            return super().residual(coef)
        mean, scale = self.transform.mean, self.transform.scale
        parts, correlation = self.rows.sum(
            _residual, (self.response, self.root), coef / scale, mean
        )
        return joined(parts), correlation / scale

    def columns(self, which: Array, space: Array | None = None) -> Array:
        if len(self.cached) and np.isin(which, self.cached).all():
            return self.cache[np.searchsorted(self.cached, which)]
        mean, scale = self.transform.mean, self.transform.scale
        if isinstance(self.rows, ArrayRows):
            return _gather(self.rows.array, self.root, which, mean, scale, space)[0]
        return joined(self.rows.sum(_gather, (self.root,), which, mean, scale))

    def expect(self, which: Array, promise: Array) -> None:
        """Streaming costs a pass however few columns it takes, so it takes all that fit."""
        room = min(int(self.memory_budget / (4 * 8 * self.n)), self.p, 40 * len(which))
        if self.streamed and room > len(which) and not np.isin(which, self.cached).all():
            wanted = np.union1d(which, np.argsort(-promise)[: room - len(which)])
            self.cached, self.cache = wanted[:0], self.cache[:0].copy()
            self.cached, self.cache = wanted, self.columns(wanted)

    def cross(self, new: Array, old: Array) -> Array:
        which = np.concatenate([old, new])
        if self.known_gram is not None:
            return self.known_gram[np.ix_(new, which)]
        mean, scale = self.transform.mean, self.transform.scale
        is_tiny = self.n * len(which) ** 2 < UNTHREADED_PRODUCT
        with nullcontext() if is_tiny else threads.blas_limit(1):
            if len(new) == self.p:
                gram = self.rows.sum(_whole_gram, (self.root,), mean)
                gram /= scale
                gram /= scale[:, None]
                return gram[np.ix_(new, new)]
            return self.rows.sum(_cross, (self.root,), which, len(old), mean, scale)

    def rough_gram(self) -> Array | None:
        if self.known_gram is not None or self.streamed:
            return None
        # Columns of norm 1 are safely within single precision's range.
        inverse = 1 / np.where(self.norms > 0, self.norms * self.transform.scale, np.inf)
        with threads.blas_limit(1):
            unit = self.rows.sum(_rough_gram, (self.root,), self.transform.mean, inverse)
        return unit * np.outer(self.norms, self.norms)

    def triangle(self, which: Array, with_root: bool = False) -> Array:
        mean, scale = self.transform.mean, self.transform.scale
        with threads.blas_limit(1):
            return self.rows.sum(_triangle, (self.root,), which, mean, scale, with_root).upper

    def column_set(self, which: Array, budget: float) -> ColumnSet:
        return DenseColumns(self, which, max(1, int(budget / (8 * self.n))))


class DenseColumns:
    """Keeps a copy of the columns if `room` of them fit, and fetches them in turn otherwise."""

    def __init__(self, design: DenseDesign, which: Array, room: int) -> None:
        self.design, self.which, self.room = design, which, room
        self.kept = design.columns(which) if len(which) <= room else None
        self.work = float(design.n * len(which))

    def sweep(self, coef: Array, residual: Array, penalty: Array) -> float:
        change = 0.0
        step = len(self.which) if self.kept is not None else max(1, self.room // 4)
        for start in range(0, len(self.which), step):
            part = self.which[start : start + step]
            columns = self.design.columns(part) if self.kept is None else self.kept
            change += sweeps.dense_sweep(
                columns, part, coef, residual, self.design.squares, penalty
            )
        return change

    def times(self, values: Array) -> Array:
        if self.kept is not None:
            return values @ self.kept
        coef = np.zeros(self.design.p)
        coef[self.which] = values
        return self.design.times(coef)

    def correlate(self, vector: Array) -> Array:
        if self.kept is not None:
            return self.kept @ vector
        return self.design.correlate(vector)[self.which]
