"""Stata's .dta and SPSS's .sav. Each kind of missing value that they declare is NaN."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyreadstat

from l1solve.errors import listing
from l1solve.io.formats.opened import Opened
from l1solve.runtime import memory, progress
from l1solve.tables.frames import objects_column
from l1solve.tables.table import Column, Labels, Table, from_columns, with_row_names

# A Python float and its place in a list, and then the double.
BYTES_PER_CELL = 40.0


def read_stata(opened: Opened) -> Table:
    return _table(opened, pyreadstat.read_dta)


def read_spss(opened: Opened) -> Table:
    return _table(opened, pyreadstat.read_sav)


def _table(opened: Opened, read: Callable[..., Any]) -> Table:
    settings = {"output_format": "dict", "encoding": opened.reading.encoding}
    _, claimed = read(opened.file, metadataonly=True, **settings)
    need = BYTES_PER_CELL * (claimed.number_rows or 0) * claimed.number_columns
    memory.require(need, opened.source, "Save it as Parquet, which can stream.")
    opened.file.seek(0)
    cells, description = read(opened.file, **settings)
    rows = len(next(iter(cells.values()), ()))
    value_labels = description.variable_value_labels
    columns = (_column(values, value_labels.get(name, {})) for name, values in cells.items())
    table = from_columns(opened.source, list(cells), columns, rows)
    _warn_of_codes(table, value_labels)
    return with_row_names(table)


def _column(cells: list[object], label_of: dict[Any, str]) -> Column:
    """Numbers that all have a label are a factor."""
    column = objects_column(cells)
    if not (label_of and isinstance(column, np.ndarray)):
        return column
    present = ~np.isnan(column)
    used = np.unique(column[present])
    labels = [label_of.get(value, "") for value in used.tolist()]
    if not labels or "" in labels:
        return column
    # Two codes may share a label, and are still two levels.
    if len(set(labels)) < len(labels):
        labels = [f"{label} ({value:g})" for label, value in zip(labels, used)]
    return Labels(np.where(present, np.searchsorted(used, column), -1), labels)


def _warn_of_codes(table: Table, value_labels: dict[str, dict[Any, str]]) -> None:
    """Labels on only some numbers often mark answers such as 99 for "refused"."""
    found = []
    for column, name in enumerate(table.names or ()):
        if name in value_labels and column not in table.levels:
            used = set(table.column(column).tolist()) & value_labels[name].keys()
            found += [f"{code:g} for {value_labels[name][code]!r} in {name}" for code in used]
    if found:
        progress.current().warn(
            f"{table.source}: labelled codes stand among plain numbers, and are read as numbers: "
            f"{listing(found, 3)}. If they mean no answer, declare them missing."
        )
