"""Gathering a table's rows into one array."""

from collections.abc import Iterator
from contextlib import closing, suppress
from typing import BinaryIO

import numpy as np

from l1solve.arrays import Array
from l1solve.io.formats.text.body import Body, Rows
from l1solve.io.formats.text.lines import SPACES, chunks
from l1solve.runtime import memory

# Arrow and its pieces take about 50 MB, which only an array of this many bytes justifies.
BULK_BYTES = 36e6
# Room for a few more rows than the lines so far suggest.
MARGIN = 1.02


def all_rows(file: BinaryIO, encoding: str, size: int, body: Body) -> tuple[Array, Array]:
    """The values, and each row's line. One array grows in place, so the peak is little more."""
    width = body.layout.width
    values = np.empty((0, width))
    lines = []
    count = 0
    for rows in _parsed(file, encoding, size, body):
        filled = count + len(rows.values)
        if filled > len(values):
            expected = int(filled * size / rows.position * MARGIN) + 1
            what = f"{body.source}: a table of about {expected} rows"
            remedy = "Convert it to Parquet, .npy or HDF5, which lasso can stream."
            memory.require(8.0 * (expected - count) * width, what, remedy)
            values.resize((expected, width), refcheck=False)
        values[count:filled] = rows.values
        lines.append(rows.lines)
        count = filled
    values.resize((count, width), refcheck=False)
    return values, np.concatenate(lines)


def _parsed(file: BinaryIO, encoding: str, size: int, body: Body) -> Iterator[Rows]:
    if encoding == "utf-8" and _suits_bulk(body) and _array_bytes(file, size, body) >= BULK_BYTES:
        with suppress(ImportError):
            from l1solve.io.formats.text.bulk import parse

            return parse(file, body)
    return _chunk_by_chunk(file, encoding, body)


def _suits_bulk(body: Body) -> bool:
    layout = body.layout
    if layout.delimiter == SPACES:
        return not layout.text
    is_one_byte = len(layout.delimiter.encode()) == 1 and layout.delimiter not in '"#\n\r'
    return is_one_byte and len(layout.text) < layout.width


def _array_bytes(file: BinaryIO, size: int, body: Body) -> float:
    """Estimated from the lines in the middle of the file."""
    file.seek(size // 2)
    sample = file.read(2**21)
    return 8.0 * body.layout.width * sample.count(b"\n") * size / max(len(sample), 1)


def _chunk_by_chunk(file: BinaryIO, encoding: str, body: Body) -> Iterator[Rows]:
    with closing(chunks(file, encoding)) as pieces:
        for chunk in pieces:
            yield Rows(*body.parse(chunk), file.tell())
