"""Reading a text table: its encoding, then its dialect and layout, and then its rows."""

import io
import os
import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import BinaryIO

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError
from l1solve.io.formats.text.body import Body
from l1solve.io.formats.text.dialect import (
    find_delimiter,
    find_mark,
    refuse_grouped_counts,
)
from l1solve.io.formats.text.filling import all_rows
from l1solve.io.formats.text.finishing import describe, drop_margins, find_row_names
from l1solve.io.formats.text.layout import Layout, find_layout
from l1solve.io.formats.text.lines import (
    CHUNK,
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
from l1solve.runtime import progress
from l1solve.tables.table import Table

HEAD = 300


def read_table(source: str, file: BinaryIO, reading: Reading) -> Table:
    file.seek(0)
    start = file.read(4096)
    known = reading.encoding or marked_encoding(start)
    if known is None and b"\0" in start:
        raise DataError(
            f"{source} is in no format that l1solve reads. Save it as CSV, Parquet, .npy or HDF5."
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
        head = []
        length = 0
        for record in self._records():
            head.append(record)
            if not is_comment(record.text):
                length += len(record.text)
            if (len(head) >= HEAD and length > 20 * HEAD) or (len(head) >= 8 and length > 100_000):
                break
        declared = head and re.fullmatch(r'"?sep=(.)"?\W*', head[0].text)
        if len(head) == (1 if declared else 0):
            raise DataError(f"{self.source} is empty. Check that it was saved completely.")
        return (head[1:], declared[1]) if declared else (head, None)

    def _mark(self, head: list[Record], layout: Layout) -> str:
        delimiting_commas = layout.width - 1 if layout.delimiter == "," else 0

        def numeric_cells(some: Iterator[Record]) -> Iterator[str]:
            for line, text in some:
                has_mark = "." in text or text.count(",") > delimiting_commas
                if has_mark and line >= layout.first_line and not is_comment(text):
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
        if self.encoding != "utf-8":
            with closing(chunks(self.file, self.encoding)) as pieces:
                return any(sign in chunk.text for chunk in pieces)
        # Quotes or commas among the names say nothing about the numbers.
        self.file.seek(0)
        start = self.file.read(CHUNK).splitlines()[layout.first_line - 1 :]
        rest = iter(partial(self.file.read, CHUNK), b"")
        return any(sign.encode() in piece for piece in chain(start, rest))

    def _rows(self, layout: Layout, mark: str) -> tuple[Body, Array, Array]:
        body = Body(self.source, layout, mark)
        return body, *all_rows(self.file, self.encoding, self.size, body)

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
        body, values, lines = self._rows(layout, mark)
        if late := _late_text(body, values, reading):
            layout.text |= late
            body, values, lines = self._rows(layout, mark)
        if not len(values):
            raise DataError(f"{source} has no rows of numbers. Check that it was saved completely.")
        table = Table(
            source, values, layout.names, lines=lines, doubtful_header=layout.doubtful_header
        )
        table.levels = {column: list(levels) for column, levels in body.levels.items()}
        describe(table, body)
        drop_margins(table, layout.blank)
        find_row_names(table)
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
