"""Parsing a large table by Arrow, on several threads.

Arrow gets a piece only where it must agree with `Body`: rows of the right width that hold finite
numbers, plain labels and the usual words for a gap. Any other piece goes to `Body`, so the values
and the messages do not depend on whether Arrow is installed.
"""

import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv

from l1solve.arrays import Array
from l1solve.io.formats.text.body import Body, Rows
from l1solve.io.formats.text.lines import LONGEST_CELL, SPACES, chunks
from l1solve.runtime import threads
from l1solve.tables import arrow
from l1solve.tables.table import Labels

PIECE = 2**21
# The first piece holds the header, so `Body` parses it.
FIRST_PIECE = 2**14
# With more columns, Arrow spends longer on setting up each column than on its few cells.
WIDE = 200
GAPS = ["NA", "NaN", "nan", "N/A", "NULL"]
# What `Body` treats in a way of its own inside a label.
_SPECIAL = re.compile('["#\\\\\n\r\ufeff\x1a]')


class _Parsed(NamedTuple):
    # The text columns are still to be filled in.
    values: Array
    labels: dict[int, Labels]


def parse(file: BinaryIO, body: Body) -> Iterator[Rows]:
    """The rows of a UTF-8 file, piece by piece."""
    parser = _Parser(body)
    pieces = _pieces(file)
    line = 1
    position = 0
    while batch := list(islice(pieces, 2 * threads.count())):
        for piece, parsed in zip(batch, threads.parallel(parser.attempt, batch)):
            position += len(piece)
            if parsed and line > body.layout.first_line and not body.notes:
                values = _with_codes(parsed, body)
                yield Rows(values, np.arange(line, line + len(values)), position)
                line += len(values)
                continue
            for chunk in chunks(io.BytesIO(piece), "utf-8", line):
                yield Rows(*body.parse(chunk), position)
                line = chunk.first + len(chunk.lines)


def _pieces(file: BinaryIO) -> Iterator[bytes]:
    """Whole lines, and not ending inside a quoted cell."""
    file.seek(0)
    size = FIRST_PIECE
    while piece := file.read(size) + file.readline():
        if b'"' in piece and _count(piece, b'"') % 2:
            for more in islice(file, LONGEST_CELL):
                piece += more
                if more.count(b'"') % 2:
                    break
        yield piece
        size = PIECE


def _with_codes(parsed: _Parsed, body: Body) -> Array:
    for column, labels in parsed.labels.items():
        codes = np.array([body.levels[column].code(label) for label in labels.levels], float)
        parsed.values[:, column] = codes[labels.codes.astype(int)]
    return parsed.values


class _Parser:
    def __init__(self, body: Body) -> None:
        layout = body.layout
        self.width = layout.width
        self.text = set(layout.text)
        self.delimiter = layout.delimiter
        self.mark = body.mark
        # Between spaces, an empty cell is only more space.
        self.gaps = GAPS if layout.delimiter == SPACES else ["", *GAPS]
        # A header of numbers that comes again would pass for a row.
        names = layout.names or []
        is_numeric = not any(re.search("[^\\d.,+eE-]", name) for name in names[1:])
        self.header = layout.header.text.encode() if layout.header and is_numeric else None

    def attempt(self, piece: bytes) -> _Parsed | None:
        if self.header and self.header in piece:
            return None
        as_one_column = self.width > WIDE and self.text <= {0}
        try:
            parsed = self._as_one_column(piece) if as_one_column else self._by_columns(piece)
        except (pa.ArrowInvalid, UnicodeError):
            return None
        return parsed if parsed and self._is_plain(parsed) else None

    def _is_plain(self, parsed: _Parsed) -> bool:
        if any(_SPECIAL.search("".join(labels.levels)) for labels in parsed.labels.values()):
            return False
        # A row without any number may be an empty row, or a note.
        numeric = next(j for j in range(self.width) if j not in self.text)
        suspects = parsed.values[np.isnan(parsed.values[:, numeric])]
        return not np.isnan(suspects).all(axis=1).any()

    def _read(self, content: bytes | memoryview, types: list[Any]) -> Any:
        names = list(map(str, range(len(types))))
        return csv.read_csv(
            pa.BufferReader(content),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(content) + 1),
            csv.ParseOptions(
                delimiter=self.delimiter,
                quote_char=False if self.delimiter == SPACES else '"',
                ignore_empty_lines=False,
            ),
            csv.ConvertOptions(
                column_types=dict(zip(names, types)), null_values=self.gaps, decimal_point=self.mark
            ),
            # Arrow's own pool would keep tens of megabytes for each thread.
            memory_pool=pa.system_memory_pool(),
        )

    def _by_columns(self, piece: bytes) -> _Parsed | None:
        types = [pa.string() if j in self.text else pa.float64() for j in range(self.width)]
        table = self._read(piece, types)
        values = np.empty((table.num_rows, self.width), order="F")
        labels = {}
        gaps = 0
        for j, column in enumerate(table.columns):
            if j in self.text:
                labels[j] = arrow.labels(column)
                values[:, j] = np.nan
                gaps += table.num_rows
            else:
                arrow.numbers(column, values[:, j])
                gaps += column.null_count
        return _Parsed(np.ascontiguousarray(values), labels) if _finite_but(values, gaps) else None

    def _as_one_column(self, piece: bytes) -> _Parsed | None:
        """With a line for each cell. Row names, if there are any, are cut off first."""
        delimiter = self.delimiter.encode()
        lines = piece.removesuffix(b"\n").split(b"\n")
        if any(_count(line, delimiter) != self.width - 1 for line in lines):
            return None
        labels = {}
        if self.text:
            cut = [line.partition(delimiter) for line in lines]
            names = self._read(b"".join(name + b"\n" for name, _, _ in cut), [pa.string()])
            if names.num_rows != len(lines):
                return None
            labels[0] = arrow.labels(names.column(0))
            piece = b"".join(b"NA" + delimiter + rest + b"\n" for _, _, rest in cut)
        cells = self._read(_with_line_ends(piece, delimiter), [pa.float64()]).column(0)
        if len(cells) != len(lines) * self.width:
            return None
        values = arrow.numbers(cells).reshape(len(lines), self.width)
        return _Parsed(values, labels) if _finite_but(values, cells.null_count) else None


def _count(text: bytes, byte: bytes) -> int:
    """Several times faster than bytes.count."""
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord(byte)))


def _with_line_ends(text: bytes, delimiter: bytes) -> memoryview:
    """Unlike bytes.replace, this lets other threads run."""
    codes = np.frombuffer(text, np.uint8)
    shift = np.uint8((ord("\n") - ord(delimiter)) % 256)
    return (codes + (codes == ord(delimiter)) * shift).data


def _finite_but(values: Array, gaps: int) -> bool:
    """Arrow has spellings of its own for NaN and infinity."""
    return np.count_nonzero(np.isfinite(values)) == values.size - gaps
