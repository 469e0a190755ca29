"""Views of a stored table that know its columns' names and levels."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError
from l1solve.runtime.lazy import lazy
from l1solve.storage.stored import ChosenColumns, Columns, Stored, View


class LazyLevels(Sequence[str]):
    """A text column's levels, found on first use, so that a dropped column is never read."""

    def __init__(self, find: Callable[[], list[str]]) -> None:
        self.find = find

    @lazy
    def found(self) -> list[str]:
        return self.find()

    def __getstate__(self) -> dict[str, Any]:
        return {"find": self.find}

    def __getitem__(self, index: Any) -> Any:
        return self.found[index]

    def __iter__(self) -> Iterator[str]:
        return iter(self.found)

    def __len__(self) -> int:
        return len(self.found)


def looked_up(codes: Array, values: Sequence[float]) -> Array:
    """values[code], and NaN where the code is NaN or negative."""
    return np.array([*values, np.nan], float)[np.where(codes >= 0, codes, -1).astype(int)]


def recoded(codes: Array, levels: Sequence[str], new_levels: Sequence[str]) -> Array:
    """Codes into `new_levels`. A label that is missing, or is not among them, is NaN."""
    code_of = {level: code for code, level in enumerate(new_levels)}
    return looked_up(codes, [code_of.get(level, np.nan) for level in levels])


class AsNumbers(View):
    """With the codes of one text column replaced by the numbers that its labels spell."""

    def __init__(self, source: Stored, column: int, numbers: list[float]) -> None:
        super().__init__(source)
        self.column = column
        self.numbers = numbers

    def changed(self, block: Array, start: int, columns: Columns) -> Array:
        for position, column in enumerate(range(self.shape[1]) if columns is None else columns):
            if column == self.column:
                block[:, position] = looked_up(block[:, position], self.numbers)
        return block


class Recoded(View):
    """A shard whose text columns use the levels that it shares with the other shards."""

    def __init__(
        self, source: Stored, own: Mapping[int, Sequence[str]], shared: Mapping[int, Sequence[str]]
    ) -> None:
        super().__init__(source)
        self.own = own
        self.shared = shared

    def changed(self, block: Array, start: int, columns: Columns) -> Array:
        for position, column in enumerate(range(self.shape[1]) if columns is None else columns):
            if column in self.own:
                codes = block[:, position]
                block[:, position] = recoded(codes, self.own[column], self.shared[column])
        return block


class CompleteColumns(ChosenColumns):
    """Refuses a missing or infinite value as it is read, by its place in the file."""

    def __init__(
        self, source: Stored, columns: Sequence[int], name: str, titles: list[str]
    ) -> None:
        super().__init__(source, columns)
        self.name = name
        self.titles = titles

    def whole(self) -> Array:
        return self.changed(self.source.whole(), 0, None) if self.unchanged else super().whole()

    def changed(self, block: Array, start: int, columns: Columns) -> Array:
        for row, position in unusable_places(block):
            title = self.titles[position if columns is None else columns[position]]
            place = f"{self.name}: row {start + row + 1}, {title}"
            raise unusable_value(place, block[row, position])
        return block


def unusable_places(values: Array, kept: Array | None = None) -> Iterator[tuple[int, int]]:
    """The row and column of each NaN or infinity, in the `kept` rows."""
    if values.dtype.kind != "f":
        return
    with np.errstate(all="ignore"):
        suspect = ~np.isfinite(values.sum(axis=1))
    for row in np.flatnonzero(suspect if kept is None else suspect & kept).tolist():
        for column in np.flatnonzero(~np.isfinite(values[row])).tolist():
            yield row, column


def unusable_value(place: str, value: float) -> DataError:
    if np.isinf(value):
        return DataError(f"{place} is {value}. Correct it, or write NA and add --drop-missing.")
    return DataError(
        f"{place} has a missing value (NaN). "
        "Fill it in, or leave such rows out with --drop-missing."
    )
