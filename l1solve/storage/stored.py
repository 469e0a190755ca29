"""Arrays that stay on disk until some of their rows are asked for, and views of them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from math import prod
from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError, shape_text
from l1solve.runtime import memory

# Some columns of a matrix, by number, or None for all of them.
Columns = Sequence[int] | None

# Bytes of whole rows that are held at a time while a few columns are picked from them.
PICKING_BLOCK = 4e6


class Stored(ABC):
    """It pickles as a path, so that the workers of a cluster can read it."""

    path: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    # Whether columns are contiguous, rather than rows.
    by_column: bool

    @property
    def nbytes(self) -> int:
        return prod(self.shape) * self.dtype.itemsize

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def T(self) -> "Stored":
        raise DataError(f"{self.path} cannot be transposed. Save it with one sample a row.")

    @abstractmethod
    def read(self, start: int, stop: int, columns: Columns = None) -> Array:
        """The rows start:stop of a matrix."""

    def whole(self) -> Array:
        return self.read(0, self.shape[0])

    def blocks(self, span: range, height: int, columns: Columns = None) -> Iterator[Array]:
        """The rows of `span` in order, at most `height` at a time."""
        for start in span[::height]:
            yield self.read(start, min(start + height, span.stop), columns)

    def row_alignment(self) -> int:
        """Reading a multiple of this many rows wastes nothing."""
        return 1

    def next_start(self, row: int) -> int:
        """The first row from this one on that can be read without reading those before it."""
        return row

    def check_shareable(self) -> None:  # noqa: B027
        """Raises if another process would not find these numbers at the path."""

    def load(self) -> Array:
        what = f"{self.path}: an array of {shape_text(self.shape)}"
        memory.require(self.nbytes, what, "Use fewer rows, or a larger machine.")
        return self.whole()

    def _picked(self, start: int, stop: int, columns: Sequence[int]) -> Array:
        """For files in which reading some columns means reading whole rows."""
        chunk = self.row_alignment()
        chunks = int(PICKING_BLOCK / (chunk * self.shape[1] * self.dtype.itemsize))
        blocks = self.blocks(range(start, stop), max(chunks, 1) * chunk)
        index = np.asarray(columns)
        picked = (block.take(index, axis=1) for block in blocks)
        return filled((stop - start, len(columns)), self.dtype, picked)


def filled(
    shape: tuple[int, ...], dtype: np.dtype[Any], blocks: Iterable[Array], order: Any = "C"
) -> Array:
    """The blocks one below another, without holding more than one of them."""
    result = np.empty(shape, dtype, order)
    start = 0
    for block in blocks:
        result[start : start + len(block)] = block
        start += len(block)
    return result


class View(Stored):
    """Another stored array, with each block changed as it is read."""

    def __init__(self, source: Stored) -> None:
        self.source = source
        self.path = source.path
        self.shape = source.shape
        self.dtype = source.dtype
        self.by_column = source.by_column

    def source_columns(self, columns: Columns) -> Columns:
        return columns

    def changed(self, block: Array, start: int, columns: Columns) -> Array:
        """`block` holds the rows from `start` on."""
        return block

    def read(self, start: int, stop: int, columns: Columns = None) -> Array:
        block = self.source.read(start, stop, self.source_columns(columns))
        return self.changed(block, start, columns)

    def blocks(self, span: range, height: int, columns: Columns = None) -> Iterator[Array]:
        start = span.start
        for block in self.source.blocks(span, height, self.source_columns(columns)):
            yield self.changed(block, start, columns)
            start += len(block)

    def row_alignment(self) -> int:
        return self.source.row_alignment()

    def next_start(self, row: int) -> int:
        return self.source.next_start(row)

    def check_shareable(self) -> None:
        self.source.check_shareable()


class ChosenColumns(View):
    def __init__(self, source: Stored, columns: Sequence[int]) -> None:
        super().__init__(source)
        self.columns = list(columns)
        self.shape = (source.shape[0], len(columns))
        self.unchanged = self.columns == list(range(source.shape[1]))

    def source_columns(self, columns: Columns) -> Columns:
        if self.unchanged:
            return columns
        return self.columns if columns is None else [self.columns[j] for j in columns]


class Stacked(Stored):
    """Row shards, one after another."""

    def __init__(self, shards: list[Stored]) -> None:
        first = shards[0]
        for shard in shards:
            if shard.shape[1:] != first.shape[1:] or not shard.shape:
                raise DataError(
                    f"{shard.path} is {shape_text(shard.shape)}, but {first.path} is "
                    f"{shape_text(first.shape)}. Row shards need the same columns."
                )
        self.shards = shards
        self.path = first.path
        self.by_column = any(shard.by_column for shard in shards)
        self.shape = (sum(shard.shape[0] for shard in shards), *first.shape[1:])
        self.dtype = np.result_type(*{shard.dtype for shard in shards})

    @property
    def T(self) -> Stored:
        raise DataError("Row shards cannot be transposed. Save them with one sample a row.")

    def _overlapping(self, start: int, stop: int) -> Iterator[tuple[Stored, range]]:
        """Each shard that holds some of these rows, with their numbers in that shard."""
        first = 0
        for shard in self.shards:
            if own := range(max(start - first, 0), min(stop - first, shard.shape[0])):
                yield shard, own
            first += shard.shape[0]

    def whole(self) -> Array:
        return filled(self.shape, self.dtype, (shard.whole() for shard in self.shards))

    def read(self, start: int, stop: int, columns: Columns = None) -> Array:
        width = self.shape[1] if columns is None else len(columns)
        overlapping = self._overlapping(start, stop)
        parts = (shard.read(own.start, own.stop, columns) for shard, own in overlapping)
        return filled((stop - start, width), self.dtype, parts)

    def blocks(self, span: range, height: int, columns: Columns = None) -> Iterator[Array]:
        """Short shards share a block, since each block has its fixed cost."""
        waiting: list[Array] = []
        count = 0
        for shard, own in self._overlapping(span.start, span.stop):
            for block in shard.blocks(own, height, columns):
                if count + len(block) > height:
                    yield _emptied(waiting)
                    count = 0
                waiting.append(block)
                count += len(block)
        yield _emptied(waiting)

    def next_start(self, row: int) -> int:
        for shard, own in self._overlapping(row, row + 1):
            return row - own.start + shard.next_start(own.start)
        return row

    def check_shareable(self) -> None:
        for shard in self.shards:
            shard.check_shareable()


def _emptied(blocks: list[Array]) -> Array:
    joined = blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
    blocks.clear()
    return joined
