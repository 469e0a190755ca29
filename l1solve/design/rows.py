"""A dense matrix as blocks of rows, wherever they are kept."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ..kernels import dense
from ..runtime import threads
from .arrays import Array, first_unusable, refuse_value

Task = Callable[..., Any]


class Rows(ABC):
    shape: tuple[int, int]
    # Bytes that a solver may spend on its own copies of columns and on Gram matrices.
    spare: float
    in_memory = False

    @abstractmethod
    def map(self, task: Task, by_row: tuple[Array, ...], *shared: Any) -> Iterator[Any]:
        """task(block, *slices of by_row, *shared) for each block, in row order: one pass."""

    @abstractmethod
    def row(self, index: int) -> Array: ...

    def times(self, coef: Array, mean: Array) -> Array:
        """(X − mean) coef"""
        return joined(self.map(dense.times, (), coef, mean))

    def check_finite(self, role: str) -> None:
        start = 0
        for height, found in self.map(_unusable, ()):
            if found:
                value, (row, column) = found
                raise refuse_value(value, (start + row, column), role)
            start += height


def joined(parts: Iterable[Array]) -> Array:
    pieces = list(parts)
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def _unusable(block: Array) -> tuple[int, Any]:
    return len(block), first_unusable(block)


class ArrayRows(Rows):
    """An array in memory, with one block for each thread."""

    in_memory = True

    def __init__(self, array: Array) -> None:
        self.array = array
        self.shape = array.shape
        self.spare = 0.25 * array.nbytes + 45e6

    def map(self, task: Task, by_row: tuple[Array, ...], *shared: Any) -> Iterator[Any]:
        def run(rows: slice) -> Any:
            return task(self.array[rows], *(values[rows] for values in by_row), *shared)

        if self.array.size < 2 * threads.LEAST_WORK:
            return iter([task(self.array, *by_row, *shared)])
        return iter(threads.parallel(run, threads.slices(self.shape[0], self.array.size)))

    def row(self, index: int) -> Array:
        return self.array[index].astype(float)
