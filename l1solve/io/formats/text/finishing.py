"""A text table once it is parsed: its flaws, its empty margins and its row names."""

import re

import numpy as np

from l1solve.errors import listing
from l1solve.io.formats.text.body import Body
from l1solve.io.formats.text.dialect import DELIMITERS
from l1solve.runtime import progress
from l1solve.tables.table import Table, name_key

# What pandas and R call their row names once they have been through a file.
INDEX_NAMES = {"", "unnamed: 0", "rownames", "row.names", "row_names"}


def describe(table: Table, body: Body) -> None:
    layout = body.layout
    lines = table.lines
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
    if layout.delimiter in DELIMITERS and layout.width > 1:
        table.form.append(DELIMITERS[layout.delimiter])
    if body.mark == ",":
        table.form.append("decimal commas")
    table.form.append(f"header on line {layout.header.line}" if layout.header else "no header")


def drop_margins(table: Table, blank: set[int]) -> None:
    """Nameless, empty columns at either side come from stray cells or a closing delimiter."""

    def empty(column: int) -> bool:
        nameless = not (table.names and table.names[column]) and column not in table.flaws
        return nameless and column in blank and bool(np.isnan(table.values[:, column]).all())

    first = 0
    stop = table.width
    while stop > 1 and empty(stop - 1):
        stop -= 1
    while first < stop - 1 and empty(first):
        first += 1
    table.values = table.values[:, first:stop]
    table.names = table.names and table.names[first:stop]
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


def find_row_names(table: Table) -> None:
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
