"""The Hessian H of a working set, known by its matrix or by columns whose Gram matrix it is.

Either way it has a line for each of the m rows of coefficients. The state after a step d is
−dᵀ·lines, with a row for each of d's K columns.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from l1solve.arrays import Array, Product
from l1solve.runtime.progress import patiently


class Hessian(ABC):
    is_gram: bool

    def __init__(self, lines: Array) -> None:
        self.lines = np.ascontiguousarray(lines)

    @abstractmethod
    def diagonal(self) -> Array: ...

    @abstractmethod
    def gram(self, rows: Array) -> Array:
        """H[rows, rows]"""

    @abstractmethod
    def ordered(self, order: Array) -> "Hessian":
        """With its rows in another order."""

    @abstractmethod
    def reduced(self, basis: Any) -> tuple[Array, Product]:
        """BHBᵀ and d ↦ HBᵀd, for a sparse B."""

    @abstractmethod
    def pull(self, state: Array) -> Array:
        """−Hd, for the step that has this state."""

    @abstractmethod
    def rise(self, step: Array, before: Array, after: Array) -> float:
        """How much ½dᵀHd changes over a further step, between these two states."""


class Matrix(Hessian):
    is_gram = True

    def diagonal(self) -> Array:
        return self.lines.diagonal()

    def gram(self, rows: Array) -> Array:
        return self.lines.take(rows, axis=0).take(rows, axis=1)

    def ordered(self, order: Array) -> Hessian:
        return Matrix(self.gram(order))

    def reduced(self, basis: Any) -> tuple[Array, Product]:
        sums = basis @ self.lines
        return basis @ sums.T, lambda step: step @ sums

    def pull(self, state: Array) -> Array:
        return state.T

    def rise(self, step: Array, before: Array, after: Array) -> float:
        return -float(np.einsum("ik,ki", step, before + after)) / 2


def _squared(lines: Array) -> Array:
    return patiently(lambda: lines @ lines.T, float(len(lines) * lines.size))


class Columns(Hessian):
    is_gram = False

    def diagonal(self) -> Array:
        return np.einsum("ij,ij->i", self.lines, self.lines)

    def gram(self, rows: Array) -> Array:
        return _squared(self.lines[rows])

    def ordered(self, order: Array) -> Hessian:
        return Columns(self.lines[order])

    def reduced(self, basis: Any) -> tuple[Array, Product]:
        sums = basis @ self.lines
        return _squared(sums), lambda step: self.lines @ (step @ sums)

    def pull(self, state: Array) -> Array:
        return self.lines @ state.T

    def rise(self, step: Array, before: Array, after: Array) -> float:
        return float(np.einsum("ki,ki", after - before, after + before)) / 2
