"""Feather, which is Arrow's file format, and Arrow's stream format."""

from typing import Any

from pyarrow import ipc

from l1solve.io.formats.opened import Opened
from l1solve.runtime import memory
from l1solve.tables.arrow import table_of
from l1solve.tables.table import Table, with_row_names

REMEDY = "Save it as Parquet, which can stream."


def read_file(opened: Opened) -> Table:
    return _table(opened, ipc.open_file(opened.file))


def read_stream(opened: Opened) -> Table:
    return _table(opened, ipc.open_stream(opened.file))


def _table(opened: Opened, reader: Any) -> Table:
    memory.require(2 * opened.size, opened.source, REMEDY)
    frame = reader.read_all()
    # Arrow trusts the offsets and indices in the file unless it is told to check them.
    frame.validate(full=True)
    memory.require(8.0 * frame.num_rows * frame.num_columns, opened.source, REMEDY)
    return with_row_names(table_of(frame, opened.source))
