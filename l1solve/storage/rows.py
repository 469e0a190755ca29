"""A dense matrix as blocks of rows, wherever they are kept."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from l1solve.arrays import Array, joined, total
from l1solve.kernels import dense
from l1solve.runtime import progress, threads
from l1solve.validation import first_unusable, refuse_value

Task = Callable[..., Any]


class Rows(ABC):
    shape: tuple[int, int]
    # Bytes that a solver may spend on its own copies of columns and on Gram matrices.
    memory_budget: float
    in_memory = False
    passes = 0

    @abstractmethod
    def sum(self, task: Task, by_row: tuple[Array, ...], *shared: Any) -> Any:
        """One pass: task(block, *slices of by_row, *shared) for each block, merged in row order."""

    @abstractmethod
    def row(self, index: int) -> Array: ...

    def begin_pass(self) -> str:
        self.passes += 1
        name = f"pass {self.passes}"
        progress.current().stage(name, 0, self.shape[0])
        return name

    def times(self, coef: Array, mean: Array) -> Array:
        """(X − mean) coef"""
        return joined(self.sum(_times, (), coef, mean))

    def check_finite(self, role: str) -> None:
        start = 0
        for height, found in self.sum(_unusable, ()):
            if found:
                value, (row, column) = found
                raise refuse_value(value, (start + row, column), role)
            start += height


def _times(block: Array, coef: Array, mean: Array) -> list[Array]:
    return [dense.times(block, coef, mean)]


def _unusable(block: Array) -> list[tuple[int, Any]]:
    return [(len(block), first_unusable(block))]


class ArrayRows(Rows):
    """An array in memory, with one block for each thread."""

    in_memory = True

    def __init__(self, array: Array) -> None:
        self.array = array
        self.shape = array.shape
        # With the temporaries, this keeps the peak within 1.3 times X plus 100 MB.
        self.memory_budget = 0.2 * array.nbytes + 36e6

    def sum(self, task: Task, by_row: tuple[Array, ...], *shared: Any) -> Any:
        n, p = self.shape
        # Short columns would be cut into runs too brief to read at full speed.
        short_columns = self.array.strides[0] < self.array.strides[1] and n <= p
        if short_columns or self.array.size < 2 * threads.LEAST_WORK:
            return task(self.array, *by_row, *shared)

        def run(rows: slice) -> Any:
            return task(self.array[rows], *(values[rows] for values in by_row), *shared)

        return total(threads.parallel(run, threads.slices(self.shape[0], self.array.size)))

    def row(self, index: int) -> Array:
        return self.array[index].astype(float)
