"""Parsing a table's rows: by numpy where a chunk is clean, and cell by cell where it is not."""

import re
import warnings
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError
from l1solve.io.formats.text.layout import Layout
from l1solve.io.formats.text.lines import SPACES, Chunk, Record, is_comment, records, split
from l1solve.io.formats.text.numbers import MISSING_LABELS, is_meant_as_number, is_missing, number
from l1solve.runtime import progress


class Levels(dict[str, int]):
    """Numbers each distinct label as it first appears."""

    def code(self, cell: str) -> float:
        label = cell.strip()
        return np.nan if label in MISSING_LABELS else self.setdefault(label, len(self))


class Rows(NamedTuple):
    values: Array
    lines: Array
    # The bytes of the file up to their end.
    position: int


class Body:
    def __init__(self, source: str, layout: Layout, mark: str) -> None:
        self.source = source
        self.layout = layout
        self.mark = mark
        self.levels = {column: Levels() for column in layout.text}
        # The first cell of each numeric column that is not a number, and how many there are.
        self.first_bad: dict[int, tuple[int, str]] = {}
        self.bad: Counter[int] = Counter()
        # Lines of words, which may only close the table.
        self.notes: list[Record] = []
        # Lines of bare delimiters: a spreadsheet's empty rows, or rows with every value missing.
        self.empty: list[int] = []

    def parse(self, chunk: Chunk) -> tuple[Array, Array]:
        """A chunk's rows, and the line of each."""
        skip = max(self.layout.first_line - chunk.first, 0)
        lines = chunk.lines[skip:]
        first = chunk.first + skip
        if not self.notes and (values := self._clean(lines, chunk.text)) is not None:
            return values, np.arange(first, first + len(values))
        found = [(r.line, row) for r in records(first, lines) if (row := self._row(r))]
        values = np.array([row for _, row in found], float).reshape(-1, self.layout.width)
        return values, np.array([line for line, _ in found], int)

    def _clean(self, lines: list[str], text: str) -> Array | None:
        delimiter = None if self.layout.delimiter == SPACES else self.layout.delimiter
        if self.levels and (
            "#" in text or '="' in text or (re.search(r'\s"|\\"', text) and delimiter)
        ):
            return None
        if self.mark == ",":
            if self.levels or "." in text or delimiter == ",":
                return None
            lines = [line.replace(",", ".") for line in lines]
        before = {column: len(levels) for column, levels in self.levels.items()}
        converters: Any = {column: levels.code for column, levels in self.levels.items()} or None
        try:
            with warnings.catch_warnings(action="ignore"):
                values = np.loadtxt(
                    lines, float, None, delimiter, converters, ndmin=2, quotechar='"'
                )
            if values.shape == (len(lines), self.layout.width):
                return values
        except (ValueError, IndexError):
            pass
        for column, levels in self.levels.items():
            while len(levels) > before[column]:
                levels.popitem()
        return None

    def _row(self, record: Record) -> list[float] | None:
        layout = self.layout
        cells = split(record.text, layout.delimiter)
        if is_comment(record.text) and not self._is_labelled_row(cells):
            return None
        remarked = layout.width - 1 not in self.levels and re.search(r"\d\s*#", cells[-1])
        if "#" in record.text and (len(cells) != layout.width or remarked):
            cells = split(re.sub(r"(?<=[\d\s])#(?!N/A).*", "", record.text), layout.delimiter)
        if len(cells) > 1 and not any(cells):
            self.empty.append(record.line)
            return None
        repeated = layout.header is not None and record.text == layout.header.text
        if repeated and not all(map(is_meant_as_number, cells)):
            return None
        if len(cells) > layout.width and not any(cells[layout.width :]):
            del cells[layout.width :]
        if self._is_note(cells):
            self.notes.append(record)
            return None
        if self.notes or len(cells) != layout.width:
            raise self._ragged(self.notes[0] if self.notes else record)
        return [self._value(record.line, column, cell) for column, cell in enumerate(cells)]

    def _is_labelled_row(self, cells: list[str]) -> bool:
        """A row whose name begins with #, such as "#12", rather than a comment."""
        if 0 not in self.levels or len(cells) != self.layout.width or cells[0].startswith("# "):
            return False
        numbers = [cell for column, cell in enumerate(cells) if column not in self.levels]
        if not all(is_meant_as_number(cell) or is_missing(cell) for cell in numbers):
            return False
        if not next(iter(self.levels[0]), "#").startswith("#"):
            progress.current().warn(
                f"{self.source}: rows whose names begin with # are read as data. "
                "Put a space after # to comment one out."
            )
        return True

    def _is_note(self, cells: list[str]) -> bool:
        present = [cell for cell in cells if cell]
        if self.layout.width == 1 or any(map(is_meant_as_number, present[:1])):
            return False
        if len(cells) == self.layout.width:
            return (
                len(present) == 1
                and present[0] == cells[0]
                and not is_missing(cells[0])
                and 0 not in self.levels
            )
        return (
            not any(map(is_meant_as_number, present))
            and re.search(r"\w\W+\w", " ".join(present)) is not None
        )

    def _ragged(self, record: Record) -> DataError:
        count = len(
            [cell for cell in split(record.text, self.layout.delimiter) if cell or not self.notes]
        )
        return DataError(
            f"{self.source}: line {record.line} has {count} {'field' if count == 1 else 'fields'}, "
            f"but the table has {self.layout.width}. If the file was cut short, copy it again; "
            "otherwise correct that line, or name the separator with --delimiter."
        )

    def _value(self, line: int, column: int, cell: str) -> float:
        if column in self.levels:
            return self.levels[column].code(cell)
        if (value := number(cell, self.mark)) is not None:
            return value
        if not is_missing(cell):
            self.first_bad.setdefault(column, (line, cell))
            if not is_meant_as_number(cell):
                self.bad[column] += 1
        return np.nan
