"""Reading a text table into a table."""

import io
import os
import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from typing import BinaryIO

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError, listing
from l1solve.io.formats.text.body import Body
from l1solve.io.formats.text.dialect import (
    DELIMITERS,
    find_delimiter,
    find_mark,
    refuse_grouped_counts,
)
from l1solve.io.formats.text.layout import Layout, find_layout
from l1solve.io.formats.text.lines import (
    Record,
    chunks,
    is_comment,
    marked_encoding,
    records,
    split,
)
from l1solve.io.formats.text.numbers import Marks
from l1solve.io.formats.text.triangle import completed, may_be_triangle
from l1solve.io.reading import Reading
from l1solve.runtime import memory, progress
from l1solve.tables.table import Table, name_key

HEAD = 300
# What pandas and R call their row names once they have been through a file.
INDEX_NAMES = {"", "unnamed: 0", "rownames", "row.names", "row_names"}


def read_table(source: str, file: BinaryIO, reading: Reading) -> Table:
    file.seek(0)
    start = file.read(4096)
    known = reading.encoding or marked_encoding(start)
    if known is None and b"\0" in start:
        raise DataError(
            f"{source} is in no format that l1solve reads. Save it as CSV, .npy or HDF5."
        )
    for encoding in [known] if known else ["utf-8", "cp1252", "latin-1"]:
        try:
            table = _Reader(source, file, encoding, reading).table()
        except UnicodeError:
            continue
        if encoding != "utf-8":
            table.form.append(encoding)
        if encoding != "utf-8" and not known:
            progress.current().warn(
                f"{source} is not UTF-8, and was read as {encoding}. "
                "If names look wrong, give --encoding."
            )
        return table
    raise DataError(f"{source} is not valid {known}. Copy it again, or give its --encoding.")


class _Reader:
    def __init__(self, source: str, file: BinaryIO, encoding: str, reading: Reading) -> None:
        self.source = source
        self.file = file
        self.encoding = encoding
        self.reading = reading
        self.size = file.seek(0, os.SEEK_END)

    def _records(self) -> Iterator[Record]:
        with closing(chunks(self.file, self.encoding)) as pieces:
            for chunk in pieces:
                yield from records(chunk.first, chunk.lines)

    def _head(self) -> tuple[list[Record], str | None]:
        """The first records, and the delimiter that an Excel sep= line declares."""
        head, length = [], 0
        for record in self._records():
            head.append(record)
            length += len(record.text) * (not is_comment(record.text))
            if (len(head) >= HEAD and length > 20 * HEAD) or (len(head) >= 8 and length > 100_000):
                break
        declared = head and re.fullmatch(r'"?sep=(.)"?\W*', head[0].text)
        if len(head) == bool(declared):
            raise DataError(f"{self.source} is empty. Check that it was saved completely.")
        return (head[1:], declared[1]) if declared else (head, None)

    def _mark(self, head: list[Record], layout: Layout) -> str:
        def numeric_cells(some: Iterator[Record]) -> Iterator[str]:
            for line, text in some:
                if (
                    line >= layout.first_line
                    and not is_comment(text)
                    and ("," in text or "." in text)
                ):
                    cells = split(text, layout.delimiter)
                    yield from (cell for j, cell in enumerate(cells) if j not in layout.text)

        marks = Marks(islice(numeric_cells(iter(head)), 500))
        if not marks.certain() and self._could_hold_commas(layout):
            marks = Marks(numeric_cells(self._records()), until_certain=True)
        mark = find_mark(self.source, marks, layout.delimiter)
        if mark == "." and layout.delimiter == ";":
            rows = [split(text, ";") for line, text in head if line >= layout.first_line]
            refuse_grouped_counts(self.source, [row for row in rows if len(row) == layout.width])
        return mark

    def _could_hold_commas(self, layout: Layout) -> bool:
        sign = '"' if layout.delimiter == "," else ","
        with closing(chunks(self.file, self.encoding)) as pieces:
            return any(sign in chunk.text for chunk in pieces)

    def _rows(self, body: Body) -> tuple[Array, Array]:
        """Grows one array in place, so that the peak is little more than the result."""
        values, lines, count = np.empty((0, body.layout.width)), [], 0
        with closing(chunks(self.file, self.encoding)) as pieces:
            for chunk in pieces:
                rows, numbers = body.parse(chunk)
                if count + len(rows) > len(values):
                    expected = int((count + len(rows)) * self.size / self.file.tell() * 1.02) + 1
                    need = 8.0 * (expected - count) * body.layout.width
                    remedy = "Convert it to .npy or HDF5, which lasso can stream."
                    memory.require(need, f"{self.source}: a table of about {expected} rows", remedy)
                    values.resize((expected, body.layout.width), refcheck=False)
                values[count : count + len(rows)] = rows
                count += len(rows)
                lines.append(numbers)
        values.resize((count, body.layout.width), refcheck=False)
        return values, np.concatenate(lines)

    def table(self) -> Table:
        head, declared = self._head()
        delimiter = self.reading.delimiter or declared
        mirrored = self._mirrored(head, delimiter) if self.reading.symmetric else None
        return mirrored or self._rectangle(head, delimiter)

    def _mirrored(self, head: list[Record], delimiter: str | None) -> Table | None:
        if self.reading.vector or not may_be_triangle(head, delimiter):
            return None
        if (triangle := completed(list(self._records()), delimiter)) is None:
            return None
        reading = replace(self.reading, symmetric=False, delimiter=triangle.delimiter)
        table = _Reader(self.source, io.BytesIO(triangle.text.encode()), "utf-8", reading).table()
        table.form.append(f"{triangle.side} triangle")
        return table

    def _rectangle(self, head: list[Record], delimiter: str | None) -> Table:
        source = self.source
        reading = self.reading
        delimiter = delimiter or find_delimiter(source, head, reading)
        layout = find_layout(source, head, delimiter, reading)
        layout.text |= _label_columns(layout, reading)
        mark = reading.decimal or self._mark(head, layout)
        values, lines = self._rows(body := Body(source, layout, mark))
        if late := _late_text(body, values, reading):
            layout.text |= late
            values, lines = self._rows(body := Body(source, layout, mark))
        if not len(values):
            raise DataError(f"{source} has no rows of numbers. Check that it was saved completely.")
        table = Table(
            source, values, layout.names, lines=lines, doubtful_header=layout.doubtful_header
        )
        table.levels = {column: list(levels) for column, levels in body.levels.items()}
        _describe(table, body)
        _drop_margins(table, layout.blank)
        _find_row_names(table)
        return table


def _label_columns(layout: Layout, reading: Reading) -> set[int]:
    """Chromosomes run 1, 2, ... X, so a column of groups is text whatever its first rows say."""
    columns = Table("", np.empty((0, layout.width)), layout.names)
    return {j for name in (reading.by, *reading.labels) if name for j in columns.matches(name)}


def _late_text(body: Body, values: Array, reading: Reading) -> set[int]:
    """Columns that began with numbers or gaps, but are mostly words, or levels such as 1, 2, 3+."""
    late = set()
    for column, words in body.bad.items():
        numbers = values[np.isfinite(values[:, column]), column]
        if words > len(numbers) or (reading.one_hot and words > 2 and len(np.unique(numbers)) < 25):
            late.add(column)
    return late


def _describe(table: Table, body: Body) -> None:
    layout, lines = body.layout, table.lines
    assert lines is not None
    for column, (line, cell) in body.first_bad.items():
        row = int(np.searchsorted(lines, line))
        remedy = "Correct it, or leave that column out with --drop"
        if row == 0 and layout.header is None:
            remedy = "Correct it, or add --header if that line names the columns"
        elif "," in cell or "." in cell:
            remedy += f" (the decimal mark was taken as {body.mark!r}; --decimal sets it)"
        table.flaws[column] = (
            f"{cell!r} at {table.place(row, column)} is not a plain number. {remedy}."
        )
    if body.notes:
        progress.current().warn(
            f"{table.source}: ignored the text below the table, from line {body.notes[0].line}."
        )
    if inner := [line for line in body.empty if lines[0] < line < lines[-1]]:
        progress.current().warn(
            f"{table.source}: skipped the empty rows at line {listing(inner, 5)}. "
            "Write NA to keep a row."
        )
    if layout.width == 1 and lines[-1] - lines[0] >= len(lines):
        progress.current().warn(
            f"{table.source}: skipped empty or comment lines. Write NA for a missing value."
        )
    table.form += (
        [DELIMITERS[layout.delimiter]]
        if layout.delimiter in DELIMITERS and layout.width > 1
        else []
    )
    table.form += ["decimal commas"] * (body.mark == ",")
    table.form.append(f"header on line {layout.header.line}" if layout.header else "no header")


def _drop_margins(table: Table, blank: set[int]) -> None:
    """Nameless, empty columns at either side come from stray cells or a closing delimiter."""

    def empty(column: int) -> bool:
        nameless = not (table.names and table.names[column]) and column not in table.flaws
        return nameless and column in blank and bool(np.isnan(table.values[:, column]).all())

    first, stop = 0, table.width
    while stop > 1 and empty(stop - 1):
        stop -= 1
    while first < stop - 1 and empty(first):
        first += 1
    table.values, table.names = table.values[:, first:stop], table.names and table.names[first:stop]
    table.levels = {j - first: value for j, value in table.levels.items() if first <= j < stop}
    table.flaws = {j - first: value for j, value in table.flaws.items()}


def _is_marked_as_index(table: Table) -> bool:
    if table.names is None or table.width < 2 or name_key(table.names[0]) not in INDEX_NAMES:
        return False
    first = table.values[:, 0]
    if 0 in table.levels or table.names[0]:
        return True
    # R leaves a bare matrix's columns nameless too, so then only counting marks the row names.
    if "" in table.names[1:]:
        return bool(first[0] in (0, 1) and (np.diff(first) == 1).all())
    if (first % 1 != 0).any():
        progress.current().warn(
            f"{table.source}: the first column has no name, so it was taken as row names. "
            "If it is a feature, name it."
        )
    return True


def _find_row_names(table: Table) -> None:
    marked = _is_marked_as_index(table)
    labels = table.levels.get(0, [])
    if table.width > 1 and (marked or len(labels) == len(table.values)):
        table.label_column = 0
        table.form.append("row names")
        if labels and re.fullmatch(
            r"(grand )?(totals?|sum|summe|mean|average)\W*", name_key(labels[-1])
        ):
            progress.current().warn(
                f"{table.source}: the last row, {labels[-1]!r}, is fitted as a sample. "
                "Delete it if it is a summary."
            )
