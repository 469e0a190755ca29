"""A matrix as it was read, with whatever names, text and flaws came with it."""

import unicodedata
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from l1solve.arrays import Array, is_sparse
from l1solve.errors import DataError, listing, suggestion
from l1solve.storage.shards import Stored
from l1solve.storage.sources import in_memory


def name_key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).split()).casefold()


@dataclass
class Table:
    source: str
    # An array, a sparse matrix, or a Stored array that has not been loaded.
    values: Any
    names: list[str] | None = None
    # For each text column, the labels that its values index. A missing label is NaN.
    levels: dict[int, list[str]] = field(default_factory=dict)
    # For each column that cannot be used, what is wrong with it.
    flaws: dict[int, str] = field(default_factory=dict)
    # The column that names the rows, or else the names themselves.
    label_column: int | None = None
    row_labels: Array | None = None
    # Each row's line, for a text file.
    lines: Array | None = None
    # Whether the first row could as well be the header 0, 1, ... that pandas writes.
    doubtful_header: bool = False
    # What was detected, for the summary.
    form: list[str] = field(default_factory=list)

    @property
    def is_bare(self) -> bool:
        """Only numbers, from a binary file."""
        return self.lines is None and self.names is None and not (self.levels or self.flaws)

    @property
    def is_stored(self) -> bool:
        return isinstance(self.values, Stored)

    @property
    def height(self) -> int:
        return self.values.shape[0] if self.values.ndim else 1

    @property
    def width(self) -> int:
        return self.values.shape[1] if self.values.ndim > 1 else 1

    def matrix(self) -> Any:
        """The values in memory, with two dimensions."""
        self.values = in_memory(self.values)
        if self.values.ndim > 2:
            raise DataError(f"{self.source} has {self.values.ndim} dimensions. Give a matrix.")
        return self.values.reshape(-1, 1) if self.values.ndim < 2 else self.values

    def column(self, index: int) -> Array:
        matrix = self.matrix()
        return matrix[:, [index]].toarray().ravel() if is_sparse(matrix) else matrix[:, index]

    def labels(self, index: int) -> Array:
        """A column as it was written: text, with "" where it is missing, or else numbers."""
        values = self.column(index)
        if index not in self.levels:
            return values
        return np.array([*self.levels[index], ""], object)[
            np.nan_to_num(values, nan=-1).astype(int)
        ]

    def row_names(self) -> Array | None:
        return self.row_labels if self.label_column is None else self.labels(self.label_column)

    def name(self, index: int) -> str:
        return (self.names[index] if self.names else "") or f"x{index + 1}"

    def title(self, index: int) -> str:
        named = self.names and self.names[index]
        return f"column {named!r}" if named else f"column {index + 1}"

    def place(self, row: int, index: int) -> str:
        line = "" if self.lines is None else f" (line {self.lines[row]})"
        return f"row {row + 1}{line}, {self.title(index)}"

    def matches(self, wanted: str) -> list[int]:
        """By name, forgiving case and spaces; failing that, by number from 1."""
        names = self.names or [self.name(index) for index in range(self.width)]
        exact = [index for index, name in enumerate(names) if name == wanted.strip()]
        key = name_key(wanted)
        found = exact or [index for index, name in enumerate(names) if name_key(name) == key]
        numbered = key.isdecimal() and 1 <= int(key) <= self.width
        return found or ([int(key) - 1] if numbered else [])

    def find(self, wanted: str, option: str) -> int:
        found = self.matches(wanted)
        if len(found) > 1:
            numbers = listing(index + 1 for index in found)
            raise DataError(
                f"{self.source}: columns {numbers} are all called {wanted!r}. "
                f"Give {option} a number."
            )
        if found:
            return found[0]
        labels = self.row_names()
        if labels is not None and name_key(wanted) in map(name_key, as_text(labels)):
            remedy = "A row has that name: if the samples are the columns, add --transpose."
        elif self.names is None:
            remedy = f"It has no header, so give a number from 1 to {self.width}."
        else:
            known = listing(filter(None, self.names))
            remedy = f"{suggestion(wanted, self.names)} It has: {known}.".strip()
        raise DataError(f"{self.source} has no column {wanted!r} for {option}. {remedy}")


def as_text(labels: Array) -> list[str]:
    return [
        f"{label:.15g}" if isinstance(label, float) else str(label) for label in labels.tolist()
    ]


def decoded(value: Any) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def from_columns(source: str, columns: list[tuple[str, Array | str]], rows: int) -> Table:
    """From named columns of numbers or text. A string in place of one says why it is unusable."""
    table = Table(source, np.full((rows, len(columns)), np.nan), [name for name, _ in columns])
    for index, (_, column) in enumerate(columns):
        if isinstance(column, str):
            table.flaws[index] = f"{table.title(index)} {column}"
        elif column.dtype.kind in "fiub" and column.ndim == 1:
            table.values[:, index] = column
        elif column.dtype.kind in "SUO" and column.ndim == 1:
            levels, table.values[:, index] = np.unique(
                [decoded(c) for c in column], return_inverse=True
            )
            table.levels[index] = levels.tolist()
        else:
            table.flaws[index] = (
                f"{table.title(index)} holds {column.dtype}, not numbers. Add --drop."
            )
    if len(columns) > 1 and len(table.levels.get(0, ())) == rows:
        table.label_column = 0
    return table


def from_array(source: str, values: Any) -> Table:
    if values.dtype.names:
        records = in_memory(values).ravel()
        return from_columns(
            source, [(name, records[name]) for name in records.dtype.names], len(records)
        )
    if values.dtype.kind in "SUO" and values.ndim == 1:
        return from_columns(source, [("", in_memory(values))], values.shape[0])
    if values.dtype.kind not in "fiub":
        raise DataError(f"{source} holds {values.dtype}, not real numbers. Save it as floats.")
    return Table(source, values)
