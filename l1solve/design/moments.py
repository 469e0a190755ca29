"""Means and centred cross-products from one pass, merged so that large offsets do no harm."""

from functools import reduce

import numpy as np

from l1solve.arrays import EPS, LARGEST, Array
from l1solve.design.base import Spread, Transform
from l1solve.linalg.products import self_product
from l1solve.linalg.spectrum import safe_threads
from l1solve.runtime import threads
from l1solve.runtime.progress import checkpoint
from l1solve.runtime.records import frozen
from l1solve.storage.rows import Rows

# The relative error that a held-out score may have.
SCORE_ERROR = 1e-8
# A factor of fewer columns is done before BLAS's threads have paid for their waking.
THREADED_FACTOR = 500


@frozen
class Moments:
    """Of the columns of X, followed by y where there is one."""

    weight: float
    mean: Array
    scatter: Array

    def __add__(self, other: "Moments") -> "Moments":
        if not (self.mean.size and other.mean.size):
            return self if self.mean.size else other
        weight, apart = self.weight + other.weight, other.mean - self.mean
        share = other.weight / (weight or 1)
        lever = apart * np.sqrt(self.weight * share)
        scatter = np.outer(lever, lever)
        scatter += self.scatter
        scatter += other.scatter
        return Moments(weight, self.mean + apart * share if self.weight else other.mean, scatter)

    def spread(self) -> Spread:
        return Spread(self.weight, self.mean[:-1], self.scatter.diagonal()[:-1])

    def gram(self, transform: Transform) -> Array:
        """The Gram matrix of the transformed columns and response."""
        apart = self.mean - np.append(transform.mean, transform.offset)
        scale = np.append(transform.scale, 1)
        return (self.scatter + self.weight * np.outer(apart, apart)) / np.outer(scale, scale)

    def squared_error(self, coef: Array, intercept: float) -> float | None:
        """The weighted mean of (y − X coef − intercept)²; None if round-off would show in it."""
        signed = np.append(-coef, 1)
        squares = float(signed @ self.scatter @ signed)
        if EPS * (np.abs(signed) @ np.sqrt(self.scatter.diagonal())) ** 2 > SCORE_ERROR * squares:
            return None
        return squares / self.weight + float(signed @ self.mean - intercept) ** 2


NOTHING = Moments(0.0, np.zeros(0), np.zeros((0, 0)))


def merged(parts: list[Moments]) -> Moments:
    return reduce(Moments.__add__, parts, NOTHING)


def _chunk_moments(values: Array, extra: Array, weights: Array) -> Moments:
    if not len(values):
        return NOTHING
    width, weight = values.shape[1], float(weights.sum())
    first = np.argmax(weights)
    origin = np.append(values[first], extra[first]).astype(float)
    centred = np.empty((len(values), len(origin)))
    np.subtract(values, origin[:width], out=centred[:, :width])
    np.subtract(extra, origin[width:], out=centred[:, width:])
    mean = weights @ centred / (weight or 1)
    centred -= mean
    if (weights != 1).any():
        centred *= np.sqrt(weights)[:, None]
    return Moments(weight, origin + mean, self_product(centred))


def _block_moments(
    block: Array, extra: Array, weights: Array, groups: Array, count: int
) -> tuple[Moments, ...]:
    result = [NOTHING] * count
    whole = count == 1 and not groups.any()
    step = count * max(1024, 2**17 // block.shape[1])
    for start in range(0, len(block), step):
        checkpoint()
        rows: slice | Array = slice(start, start + step)
        for group in range(count):
            if not whole:
                rows = start + np.flatnonzero(groups[start : start + step] == group)
            with np.errstate(all="ignore"):
                result[group] += _chunk_moments(block[rows], extra[rows], weights[rows])
    return tuple(result)


def group_moments(
    rows: Rows, y: Array | None, weights: Array, groups: Array | None, role: str
) -> list[Moments]:
    """One pass gives the moments of each group of rows, and validates the matrix.

    Rows in group −1 are left out.
    """
    size = rows.shape[0]
    groups = np.zeros(size, np.int8) if groups is None else groups
    count = int(groups.max()) + 1
    extra = np.zeros((size, 0)) if y is None else y[:, None]
    with threads.blas_limit(1), np.errstate(all="ignore"):
        parts = list(rows.sum(_block_moments, (extra, weights, groups), count))
        if not all((part.scatter.diagonal() + part.mean**2 <= LARGEST**2).all() for part in parts):
            rows.check_finite(role)
    return parts


def square_root(gram: Array) -> Array:
    """Rows R with RᵀR = gram: a small data set that has the same least-squares problem."""
    norms = np.sqrt(gram.diagonal())
    live = np.flatnonzero(norms)
    unit = gram[np.ix_(live, live)] / np.outer(norms[live], norms[live])
    with threads.blas_limit(1) if len(unit) < THREADED_FACTOR else safe_threads(len(unit)):
        try:
            upper = np.linalg.cholesky(unit).T
        except np.linalg.LinAlgError:
            values, vectors = np.linalg.eigh(unit)
            upper = (vectors * np.sqrt(np.maximum(values, 0))).T
    result = np.zeros((max(len(live), 1), len(gram)))
    result[: len(live), live] = upper * norms[live]
    return result
