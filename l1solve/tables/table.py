"""A matrix as it was read, with whatever names, text and flaws came with it."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import field
from typing import Any, NamedTuple

import numpy as np

from l1solve.arrays import Array, is_sparse
from l1solve.errors import DataError, listing, suggestion
from l1solve.runtime.records import mutable
from l1solve.storage.sources import in_memory
from l1solve.storage.stored import ChosenColumns, Stored
from l1solve.tables.views import CompleteColumns, recoded

# From here on, different whole numbers may be one float.
EXACT_INTEGERS = 2**53


def name_key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).split()).casefold()


@mutable
class Table:
    source: str
    # An array, a sparse matrix, or a Stored array that has not been loaded.
    values: Any
    names: list[str] | None = None
    # For each text column, the labels that its values index. A missing label is NaN.
    levels: dict[int, Sequence[str]] = field(default_factory=dict)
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

    def take(self, columns: Sequence[int]) -> Any:
        """These columns in memory. Others are not loaded, and a run of neighbours is not copied."""
        if self.is_stored and self.values.ndim == 2 and len(columns) < self.width:
            return ChosenColumns(self.values, columns).load()
        matrix = self.matrix()
        run = range(columns[0], columns[0] + len(columns))
        if list(columns) == list(run):
            return matrix if len(run) == self.width else matrix[:, run.start : run.stop]
        return matrix[:, columns] if is_sparse(matrix) else matrix.take(columns, axis=1)

    def view(self, columns: Sequence[int]) -> Stored:
        """These columns of a stored matrix, still on disk. Reading a gap in them is an error."""
        titles = [self.title(column) for column in columns]
        return CompleteColumns(self.values, columns, self.source, titles)

    def column(self, index: int) -> Array:
        values = self.take([index])
        return (values.toarray() if is_sparse(values) else values)[:, 0]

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


def _number_text(number: float) -> str:
    """A whole number keeps every digit, since it may be a code. Others lose their round-off."""
    is_exact = number.is_integer() and abs(number) < EXACT_INTEGERS
    return f"{number:.0f}" if is_exact else f"{number:.15g}"


def as_text(labels: Array) -> list[str]:
    return [
        _number_text(label) if isinstance(label, float) else str(label) for label in labels.tolist()
    ]


def date_labels(times: Array) -> Array:
    """Times of any unit as a CSV export would have them: no finer than some of them need."""
    known = times[~np.isnat(times)]
    for unit in ("D", "s", "ms", "us"):
        if (known.astype(f"datetime64[{unit}]") == known).all():
            times = times.astype(f"datetime64[{unit}]")
            break
    return np.char.replace(np.datetime_as_string(times), "T", " ").astype(object)


def decoded(value: Any) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


class Labels(NamedTuple):
    """A text column. `codes` index `levels`, and are NaN or negative where a label is missing."""

    codes: Array
    levels: Sequence[str]

    def tidied(self) -> "Labels":
        """With distinct levels in sorted order, and NaN for every missing or empty label."""
        levels = sorted(set(self.levels) - {""})
        return Labels(recoded(self.codes, self.levels, levels), levels)


class Flaw(NamedTuple):
    """A column that cannot be used. `reason` continues a sentence that starts with its title."""

    reason: str


# Numbers are a vector, or a sparse matrix of one column.
Column = Array | Labels | Flaw


def not_numbers(kind: object) -> Flaw:
    return Flaw(f"holds {kind}, not numbers. Convert it, or leave it out with --drop.")


def labels_of(texts: Iterable[str]) -> Labels:
    code_of: dict[str, int] = {}
    codes = [code_of.setdefault(text, len(code_of)) for text in texts]
    return Labels(np.array(codes, int), list(code_of))


def column_of(values: Array) -> Column:
    if values.ndim == 1 and values.dtype.kind in "fiub":
        return values
    if values.ndim == 1 and values.dtype.kind in "SUO":
        return labels_of(map(decoded, values))
    return not_numbers(values.dtype)


def from_columns(
    source: str, names: list[str] | None, columns: Iterable[Column], rows: int, sparse: bool = False
) -> Table:
    """Without `names` there is one column. Columns are taken one at a time, to save memory."""
    width = 1 if names is None else len(names)
    table = Table(source, np.empty((0 if sparse else rows, width), order="F"), names)
    sparse_parts = []
    for index, column in enumerate(columns):
        if isinstance(column, Flaw):
            table.flaws[index] = f"{table.title(index)} {column.reason}"
            column = np.full(rows, np.nan)
        elif isinstance(column, Labels):
            column, levels = column.tidied()
            table.levels[index] = levels
        if sparse:
            sparse_parts.append(column)
        else:
            table.values[:, index] = column
    if sparse:
        table.values = _side_by_side(sparse_parts)
    return table


def _side_by_side(columns: list[Any]) -> Any:
    import scipy.sparse as sp

    parts = [sp.csc_array(part if is_sparse(part) else part[:, None]) for part in columns]
    return sp.hstack(parts, format="csc", dtype=float)


def with_row_names(table: Table) -> Table:
    """In a file, a first column of text with no repeats names the rows."""
    unnamed = table.row_labels is None
    if unnamed and table.width > 1 and len(table.levels.get(0, ())) == table.height:
        table.label_column = 0
    return table


def from_array(source: str, values: Any) -> Table:
    if values.dtype.names:
        records = in_memory(values).ravel()
        names = list(records.dtype.names)
        columns = (column_of(records[name]) for name in names)
        return with_row_names(from_columns(source, names, columns, len(records)))
    if values.dtype.kind in "SUO" and values.ndim == 1:
        return from_columns(source, [""], [column_of(in_memory(values))], values.shape[0])
    if values.dtype.kind not in "fiub":
        raise DataError(f"{source} holds {values.dtype}, not real numbers. Save it as floats.")
    return Table(source, values)
