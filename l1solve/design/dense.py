"""The design over blocks of dense rows: in memory, streamed from files or on a cluster."""

from collections.abc import Iterator

import numpy as np

from ..kernels import dense, sweeps
from ..options import Model
from ..runtime import threads
from ..runtime.watch import checkpoint
from .arrays import LARGEST, SMALLEST, Array, too_small
from .base import Design, Panel, Spread, Triangle, weighted_mean
from .moments import Moments
from .rows import Rows, joined, total


def row_chunks(height: int, width: int) -> Iterator[slice]:
    """Pieces that are small as copies and still deep enough for a fast matrix product."""
    step = max(256, 2**18 // max(width, 1))
    for start in range(0, height, step):
        checkpoint()
        yield slice(start, start + step)


def _gather(block: Array, root: Array, which: Array, mean: Array, scale: Array) -> list[Array]:
    return [dense.gather(block, root, which, mean, scale)]


def _residual(block: Array, *arguments: Array) -> tuple[list[Array], Array]:
    residual, correlation = dense.residual_pass(block, *arguments)
    return [residual], correlation


def _cross(block: Array, root: Array, which: Array, old: int, mean: Array, scale: Array) -> Array:
    result = np.zeros((len(which) - old, len(which)))
    for rows in row_chunks(len(block), len(which)):
        columns = dense.gather(block[rows], root[rows], which, mean, scale)
        new = columns[old:]
        result[:, :old] += new @ columns[:old].T
        result[:, old:] += new @ new.T
    return result


def _whole_gram(block: Array, root: Array, mean: Array) -> Array:
    weighted = bool((root != 1).any())
    as_stored = block.dtype == float and not weighted and not mean.any()

    def product(rows: slice) -> Array:
        part = block[rows] if as_stored else block[rows] - mean
        if weighted:
            part *= root[rows, None]
        return part.T @ part

    return total(map(product, row_chunks(len(block), block.shape[1] // 4)))


def _triangle(block: Array, root: Array, which: Array, mean: Array, scale: Array) -> Triangle:
    chunks = row_chunks(len(block), len(which) // 4)
    return total(
        Triangle(dense.gather(block[rows], root[rows], which, mean, scale).T) for rows in chunks
    )


class DenseDesign(Design):
    def __init__(
        self, rows: Rows, y: Array, weights: Array, model: Model, moments: Moments | None = None
    ) -> None:
        self.rows, self.spare, self.streamed = rows, rows.spare, not rows.in_memory
        self.known_gram: Array | None = None
        self.cached, self.cache = np.zeros(0, np.intp), np.zeros((0, len(y)))
        if moments is None:
            self._scan(y, weights, model)
        else:
            super().__init__(y, weights, moments.spread(), model)
            gram = moments.gram(self.transform)
            self.known_gram, self.first_correlation = gram[:-1, :-1], gram[-1, :-1].copy()

    def _scan(self, y: Array, weights: Array, model: Model) -> None:
        """One pass validates X and gives its statistics and the first correlations."""
        rows, weight = self.rows, float(weights.sum())
        origin = np.zeros(rows.shape[1])
        if model.intercept or model.standardize:
            origin = rows.row(int(np.argmax(weights)))
        weighted = weights * (y - weighted_mean(y, weights) if model.intercept else y)
        sums, squares, cross = rows.sum(dense.sums, (weights, weighted), origin)
        if not max(squares.max(), np.square(origin).max()) <= LARGEST**2:
            rows.check_finite("X")
        if ((squares < SMALLEST**2.5) & ((cross != 0) | (sums != 0))).any():
            raise too_small("X")
        if model.intercept or model.standardize:
            spread = Spread.about(origin, sums, squares, weight)
        else:
            spread = Spread(weight, origin, squares)
        super().__init__(y, weights, spread, model)
        cross += (origin - self.transform.mean) * weighted.sum()
        self.first_correlation = cross / self.transform.scale

    def times(self, coef: Array) -> Array:
        return self.root * self.rows.times(coef / self.transform.scale, self.transform.mean)

    def correlate(self, vector: Array) -> Array:
        sums = self.rows.sum(dense.correlate, (self.root * vector,), self.transform.mean)
        return sums / self.transform.scale

    def residual(self, coef: Array) -> tuple[Array, Array | None]:
        if not self.streamed and self.n < self.p:
            return super().residual(coef)
        mean, scale = self.transform.mean, self.transform.scale
        parts, correlation = self.rows.sum(
            _residual, (self.response, self.root), coef / scale, mean
        )
        return joined(parts), correlation / scale

    def columns(self, which: Array) -> Array:
        if len(self.cached) and np.isin(which, self.cached).all():
            return self.cache[np.searchsorted(self.cached, which)]
        mean, scale = self.transform.mean, self.transform.scale
        return joined(self.rows.sum(_gather, (self.root,), which, mean, scale))

    def expect(self, which: Array, promise: Array) -> None:
        """Streaming costs a pass however few columns it takes, so it takes all that fit."""
        room = min(int(self.spare / (4 * 8 * self.n)), self.p, 40 * len(which))
        if self.streamed and room > len(which) and not np.isin(which, self.cached).all():
            wanted = np.union1d(which, np.argsort(-promise)[: room - len(which)])
            self.cached, self.cache = wanted[:0], self.cache[:0].copy()
            self.cached, self.cache = wanted, self.columns(wanted)

    def cross(self, new: Array, old: Array) -> Array:
        which = np.concatenate([old, new])
        if self.known_gram is not None:
            return self.known_gram[np.ix_(new, which)]
        mean, scale = self.transform.mean, self.transform.scale
        with threads.blas_limit(1):
            if len(new) == self.p:
                gram = self.rows.sum(_whole_gram, (self.root,), mean)
                gram /= scale
                gram /= scale[:, None]
                return gram[np.ix_(new, new)]
            return self.rows.sum(_cross, (self.root,), which, len(old), mean, scale)

    def triangle(self, which: Array) -> Array:
        mean, scale = self.transform.mean, self.transform.scale
        with threads.blas_limit(1):
            return self.rows.sum(_triangle, (self.root,), which, mean, scale).upper

    def panel(self, which: Array, spare: float) -> Panel:
        return DensePanel(self, which, max(1, int(spare / (8 * self.n))))


class DensePanel:
    """Keeps a copy of the columns if `room` of them fit, and fetches them in turn otherwise."""

    def __init__(self, design: DenseDesign, which: Array, room: int) -> None:
        self.design, self.which, self.room = design, which, room
        self.kept = design.columns(which) if len(which) <= room else None
        self.work = float(design.n * len(which))

    def sweep(self, coef: Array, residual: Array, penalty: Array) -> float:
        change, step = 0.0, len(self.which) if self.kept is not None else max(1, self.room // 4)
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
