"""The signal of a fused lasso, and its groups."""

import os
from typing import Any

from l1solve.io.container import Container
from l1solve.io.files import Files
from l1solve.io.inputs.alignment import align
from l1solve.io.inputs.record import Inputs
from l1solve.io.inputs.sides import group_labels
from l1solve.storage.sources import in_memory
from l1solve.tables import columns as cols
from l1solve.tables.table import Table


def _groups(by: str, first: Table | Container, table: Table, files: Files) -> tuple[Table, int]:
    """Where the labels are: a file, a dataset beside the signal, or a column of its table."""
    if os.path.exists(by) and not table.matches(by):
        groups = files.table(by, ["by"])
        return groups, groups.width - 1
    if isinstance(first, Container) and len(first.entries) > 1:
        return first.named(by), 0
    return table, table.find(by, "--by")


def _values(table: Table, target: str | None, dropped: set[int]) -> Any:
    if target is None and not dropped and table.is_bare:
        return in_memory(table.values)
    columns = (
        cols.data_columns(table, dropped) if target is None else [table.find(target, "--target")]
    )
    cols.refuse_unusable(table, columns, "Pick the signal's column with --target.")
    return cols.take(table, columns)


def read_signal(first: Table | Container, files: Files, by_row: list[Table]) -> Inputs:
    reading, inputs, target = files.reading, Inputs(), files.reading.target
    if isinstance(first, Table):
        table = first
    elif target and len(first.entries) > 1:
        table, target = first.named(target), None
    else:
        table = first.pick(("y", "b"))
    table = cols.transposed(table) if reading.transpose else table
    align(table, by_row)
    (dropped,) = cols.dropped([table], reading.drop)
    if reading.by is not None:
        groups, column = _groups(reading.by, first, table, files)
        dropped |= {column} if groups is table else set()
        inputs.extras["by"] = group_labels(groups, column)
    inputs.arrays = [_values(table, target, dropped)]
    inputs.describe("y", table, inputs.arrays[0])
    return inputs
