"""The operator Z = diag(√w) (X − mean) diag(1/scale) that the lasso's solvers see."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

import numpy as np

from l1solve.arrays import Array, inner
from l1solve.options import Model
from l1solve.runtime.records import frozen


@frozen
class Spread:
    """Weighted column statistics: the mean, and the sum of squares about it."""

    weight: float
    mean: Array
    squares: Array

    @classmethod
    def about(cls, origin: Array, sums: Array, squares: Array, weight: float) -> "Spread":
        """From sums about an origin within the data, so a constant column gives exactly 0."""
        return cls(weight, origin + sums / weight, np.maximum(squares - sums * sums / weight, 0))

    @property
    def deviation(self) -> Array:
        return np.sqrt(self.squares / self.weight)


@frozen
class Transform:
    """What was done to X and y, and so how to get back to the input's units."""

    weight: float
    mean: Array
    scale: Array
    offset: float
    # Standardising charges each coefficient its column's deviation, so these go unpenalised.
    flat: Array

    @classmethod
    def of(cls, spread: Spread, y_mean: float, model: Model) -> "Transform":
        size = len(spread.mean)
        scale, flat = np.ones(size), np.zeros(size, bool)
        if model.standardize:
            flat = spread.squares == 0
            scale = np.where(flat, 1, spread.deviation)
        if model.intercept:
            return cls(spread.weight, spread.mean, scale, y_mean, flat)
        return cls(spread.weight, np.zeros(size), scale, 0.0, flat)

    def squares(self, spread: Spread) -> Array:
        """The squared norms of the transformed columns."""
        return (spread.squares + spread.weight * (spread.mean - self.mean) ** 2) / self.scale**2


def weighted_mean(values: Array, weights: Array) -> float:
    """Exact for constant values."""
    origin = values[np.argmax(weights)]
    return float(origin + (weights * (values - origin)).sum() / weights.sum())


class ColumnSet(Protocol):
    """Chosen columns of a design, laid out for coordinate descent."""

    work: float  # multiply-adds in one product

    def sweep(self, coef: Array, residual: Array, penalty: Array) -> float:
        """Updates `coef` and `residual` in place; returns the squared changes of the fit."""

    def times(self, values: Array) -> Array: ...

    def correlate(self, vector: Array) -> Array: ...


class Design(ABC):
    """Without a response it is the operator alone, Z = (X − mean) diag(1/scale).

    The weights then give only the means, the scales and `squares`, and `sweep` does not apply.
    """

    # X as it was given: a CSC matrix or `Rows`.
    matrix: Any
    sparse = False
    streamed = False
    # Bytes that the default solver may spend.
    memory_budget: float
    # Zᵀ response, where the pass for the statistics gave it.
    first_correlation: Array | None = None

    def __init__(self, y: Array | None, weights: Array, spread: Spread, model: Model) -> None:
        self.n, self.p = len(weights), len(spread.mean)
        self.spread = spread
        self.centred = model.intercept
        self.root = np.ones(self.n) if y is None else np.sqrt(weights)
        y = np.zeros(self.n) if y is None else y
        self.transform = Transform.of(spread, weighted_mean(y, weights), model)
        self.response = self.root * (y - self.transform.offset)
        self.squares = self.transform.squares(spread)
        self.norms = np.sqrt(self.squares)

    @abstractmethod
    def times(self, coef: Array) -> Array:
        """Z coef"""

    @abstractmethod
    def correlate(self, vector: Array) -> Array:
        """Zᵀ vector"""

    @abstractmethod
    def times_many(self, coef: Array) -> Array:
        """Z coef for a p × K matrix, in one pass"""

    @abstractmethod
    def correlate_many(self, vectors: Array) -> Array:
        """Zᵀ vectors for an n × K matrix, in one pass"""

    @abstractmethod
    def weighted_gram(self, which: Array, weights: Array) -> Array:
        """Z[:, which].T @ diag(weights) @ Z[:, which], for weights of 0 or more"""

    @abstractmethod
    def columns(self, which: Array, space: Array | None = None) -> Array:
        """Z[:, which].T as a dense array, for which `space` may be used"""

    @abstractmethod
    def cross(self, new: Array, old: Array) -> Array:
        """Z[:, new].T @ Z[:, old + new]"""

    @abstractmethod
    def triangle(self, which: Array, with_root: bool = False) -> Array:
        """R of the QR decomposition of Z[:, which], after a first column √w if `with_root`"""

    @abstractmethod
    def column_set(self, which: Array, budget: float) -> ColumnSet: ...

    def quick_correlate(self, vector: Array) -> Array:
        """The same by the fastest route, which may lose two digits to centring."""
        return self.correlate(vector)

    def correlate_rows(self, vectors: Array) -> Array:
        """vectors @ Z for a K × n matrix, as `quick_correlate` would give each row."""
        return np.ascontiguousarray(self.correlate_many(np.ascontiguousarray(vectors.T)).T)

    def without_level(self, vector: Array) -> Array:
        """Less the part that the intercept can fit, if there is one."""
        if not self.centred:
            return vector
        return vector - inner(self.root, vector) / inner(self.root, self.root) * self.root

    def gram(self, which: Array) -> Array:
        return self.cross(which, which[:0])

    def rough_gram(self) -> Array | None:
        """The whole Gram matrix in single precision, where that saves time."""
        return None

    def residual(self, coef: Array) -> tuple[Array, Array | None]:
        """response − Z coef, and its correlations where the same pass can give them."""
        return self.response - self.times(coef), None

    def expect(self, which: Array, promise: Array) -> None:
        """A hint before `columns(which)`: columns with a high `promise` may be wanted next."""
        return
