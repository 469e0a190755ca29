"""Keeping the rows of several tables together."""

from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError
from l1solve.runtime import progress
from l1solve.tables.columns import missing_rows
from l1solve.tables.table import Table, as_text


def _settle_header(longer: Table, shorter: Table) -> None:
    if longer.doubtful_header and longer.height == shorter.height + 1:
        assert longer.lines is not None
        longer.values, longer.lines = longer.values[1:], longer.lines[1:]
        progress.current().warn(
            f"{longer.source}: took the first line as a header, since the rows then match."
        )


def check_labels(first: Table, second: Table, ours: Array | None, theirs: Array | None) -> None:
    if ours is None or theirs is None or len(ours) != len(theirs):
        return
    for row, (one, other) in enumerate(zip(as_text(ours), as_text(theirs))):
        if one != other:
            raise DataError(
                f"The row names disagree: row {row + 1} is {one!r} in {first.source}, but "
                f"{other!r} in {second.source}. Sort both files the same way."
            )


def _warn_of_order(first: Table, second: Table) -> None:
    ours, theirs = first.row_names(), second.row_names()
    if (ours is None and theirs is None) or first.height != second.height:
        return
    # A frame without row labels has pandas' default ones.
    one, other = (as_text(np.arange(first.height) if x is None else x) for x in (ours, theirs))
    if one != other and sorted(one) == sorted(other):
        progress.current().warn(
            f"{first.source} and {second.source} have the same row labels in another order. "
            "Rows are matched by position, so sort both the same way."
        )


def align_frames(main: Table, others: list[Table]) -> None:
    for table in others:
        if all(each.names or each.row_labels is not None for each in (main, table)):
            _warn_of_order(main, table)


def align(main: Table, others: list[Table]) -> None:
    """Settles doubtful headers by the row counts, and checks that row names agree."""
    doubted = main.doubtful_header and all(table.doubtful_header for table in others)
    for table in others:
        _settle_header(table, main)
        _settle_header(main, table)
        main.doubtful_header = False
        check_labels(main, table, main.row_names(), table.row_names())
    if doubted:
        progress.current().warn(
            f"{main.source}: read the first line as data. "
            "If it is the header that pandas writes, add --header."
        )


def complete_rows(source: str, arrays: list[Any]) -> Array:
    """Which rows have no missing value in any array of the first one's height."""
    height = arrays[0].shape[0]
    gaps = [missing_rows(values) for values in arrays if values.shape[0] == height]
    kept = ~np.logical_or.reduce(gaps)
    if not kept.any():
        raise DataError(
            f"{source}: every row has a missing value. Leave out the emptiest columns with --drop."
        )
    if not kept.all():
        progress.current().warn(
            f"Left out {(~kept).sum()} of {height} rows for their missing values."
        )
    return kept
