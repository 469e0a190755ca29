"""Parquet, as a stored table: only the row groups and columns that are asked for are read."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from l1solve.arrays import Array
from l1solve.errors import DataError
from l1solve.io.failures import damaged, explained
from l1solve.io.formats.opened import Opened
from l1solve.runtime import threads
from l1solve.storage.shards import KnownFile
from l1solve.storage.stored import Columns, Stored, filled
from l1solve.tables import arrow
from l1solve.tables.table import Table, not_numbers, with_row_names
from l1solve.tables.views import LazyLevels, recoded

# Bytes read from each column at a time. Without a limit, Arrow holds a whole row group.
BUFFER = 2**16
# Bytes of numbers that are decoded at a time when many rows are loaded.
BATCH = 16e6
# A first column of text names the rows if this many of them have no repeats.
ROWS_JUDGED = 100_000


def read(opened: Opened) -> Table:
    if opened.path is None:
        frame = pq.ParquetFile(opened.file, page_checksum_verification=True).read()
        return with_row_names(arrow.table_of(frame, opened.source))
    file = ParquetFile(opened.source, KnownFile.at(opened.path, opened.file.fileno()))
    schema = file.metadata.schema.to_arrow_schema()
    if len(set(schema.names)) < len(schema.names):
        raise DataError(f"{opened.source} has several columns of one name. Rename them.")
    index = [schema.names[position] for position in arrow.index_fields(schema)]
    fields = [field for field in schema if field.name not in index]
    shard = ParquetShard(file, fields)
    table = Table(opened.source, shard, [field.name for field in fields], dict(shard.levels))
    table.flaws = {
        column: f"{table.title(column)} {not_numbers(field.type).reason}"
        for column, field in enumerate(fields)
        if column not in shard.readable
    }
    if index:
        table.row_labels = arrow.row_labels([file.column(name) for name in index])
    elif table.width > 1 and 0 in table.levels and file.begins_distinct(fields[0].name):
        table.label_column = 0
    return table


class ParquetFile:
    """Opened anew for each read, so that threads and workers can read at once."""

    def __init__(self, source: str, known: KnownFile) -> None:
        self.source = source
        self.known = known
        with self._opened(None) as file:
            self.metadata = file.metadata
        groups = range(self.metadata.num_row_groups)
        # The first row of each row group, and then the number of rows.
        self.starts = [0, *accumulate(self.metadata.row_group(k).num_rows for k in groups)]

    @contextmanager
    def _opened(self, metadata: Any) -> Iterator[Any]:
        with explained(self.source), self.known.open(), pa.OSFile(self.known.path) as file:
            yield pq.ParquetFile(
                file,
                metadata=metadata,
                buffer_size=BUFFER,
                pre_buffer=False,
                page_checksum_verification=True,
            )

    def batches(self, span: range, height: int, names: list[str]) -> Iterator[Any]:
        """Exactly the rows of `span`. Those before it in its first row group are decoded too."""
        first = bisect_right(self.starts, span.start) - 1
        row = self.starts[first]
        with self._opened(self.metadata) as file:
            for group in range(first, bisect_left(self.starts, span.stop)):
                for batch in file.iter_batches(height, [group], names, threads.count() > 1):
                    skipped = max(span.start - row, 0)
                    if skipped < len(batch):
                        yield batch.slice(skipped, span.stop - row - skipped)
                    row += len(batch)
                    if row >= span.stop:
                        return
        if span:
            raise damaged(self.source, EOFError(f"it ends after row {row}"))

    def column(self, name: str) -> Any:
        with self._opened(self.metadata) as file:
            return file.read([name]).column(name)

    def levels(self, name: str, rows: int) -> list[str]:
        """The labels in the first `rows` rows of a text column."""
        found: set[str] = set()
        for batch in self.batches(range(rows), ROWS_JUDGED, [name]):
            found.update(arrow.labels(batch.column(name)).levels)
        return sorted(found - {""})

    def begins_distinct(self, name: str) -> bool:
        rows = min(self.starts[-1], ROWS_JUDGED)
        return len(self.levels(name, rows)) == rows


class ParquetShard(Stored):
    """Nulls are NaN, text is codes into `levels`, and a column of any other type is all NaN."""

    dtype = np.dtype(float)
    by_column = False

    def __init__(self, file: ParquetFile, fields: list[Any]) -> None:
        self.file = file
        self.path = file.known.path
        self.names = [field.name for field in fields]
        self.shape = (file.starts[-1], len(fields))
        self.levels = {
            column: LazyLevels(partial(file.levels, field.name, self.shape[0]))
            for column, field in enumerate(fields)
            if arrow.is_text(field.type)
        }
        numeric = {column for column, field in enumerate(fields) if arrow.is_number(field.type)}
        self.readable = numeric | self.levels.keys()

    def next_start(self, row: int) -> int:
        return self.file.starts[bisect_left(self.file.starts, row)]

    def read(self, start: int, stop: int, columns: Columns = None) -> Array:
        width = self.shape[1] if columns is None else len(columns)
        height = max(1, min(stop, int(BATCH / (8 * max(width, 1)))))
        blocks = self.blocks(range(start, stop), height, columns)
        return filled((stop - start, width), self.dtype, blocks, order="F")

    def blocks(self, span: range, height: int, columns: Columns = None) -> Iterator[Array]:
        chosen = range(self.shape[1]) if columns is None else columns
        names = list(dict.fromkeys(self.names[j] for j in chosen if j in self.readable))
        if not names:
            yield np.full((len(span), len(chosen)), np.nan)
            return
        for batch in self.file.batches(span, height, names):
            with explained(self.file.source):
                block = self._block(batch, chosen)
            yield block

    def _block(self, batch: Any, columns: Sequence[int]) -> Array:
        block = np.empty((len(batch), len(columns)), order="F")
        for column, out in zip(columns, block.T):
            if column not in self.readable:
                out[:] = np.nan
            elif column in self.levels:
                labels = arrow.labels(batch.column(self.names[column]))
                out[:] = recoded(labels.codes, labels.levels, self.levels[column])
            else:
                arrow.numbers(batch.column(self.names[column]), out)
        return block
