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
from l1solve.tables.table import Sheet


def _groups(by: str, first: Sheet | Container, sheet: Sheet, files: Files) -> tuple[Sheet, int]:
    """Where the labels are: a file, a dataset beside the signal, or a column of its table."""
    if os.path.exists(by) and not sheet.matches(by):
        groups = files.sheet(by, ["by"])
        return groups, groups.width - 1
    if isinstance(first, Container) and len(first.entries) > 1:
        return first.named(by), 0
    return sheet, sheet.find(by, "--by")


def _values(sheet: Sheet, target: str | None, dropped: set[int]) -> Any:
    if target is None and not dropped and sheet.is_bare:
        return in_memory(sheet.values)
    columns = (
        cols.data_columns(sheet, dropped) if target is None else [sheet.find(target, "--target")]
    )
    cols.refuse_unusable(sheet, columns, "Pick the signal's column with --target.")
    return cols.take(sheet, columns)


def read_signal(first: Sheet | Container, files: Files, by_row: list[Sheet]) -> Inputs:
    reading, inputs, target = files.reading, Inputs(), files.reading.target
    if isinstance(first, Sheet):
        sheet = first
    elif target and len(first.entries) > 1:
        sheet, target = first.named(target), None
    else:
        sheet = first.pick(("y", "b"))
    sheet = cols.transposed(sheet) if reading.transpose else sheet
    align(sheet, by_row)
    (dropped,) = cols.dropped([sheet], reading.drop)
    if reading.by is not None:
        groups, column = _groups(reading.by, first, sheet, files)
        dropped |= {column} if groups is sheet else set()
        inputs.extras["by"] = group_labels(groups, column)
    inputs.arrays = [_values(sheet, target, dropped)]
    inputs.describe("y", sheet, inputs.arrays[0])
    return inputs
