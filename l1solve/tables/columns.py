"""From a table's columns to numbers: picking them, and refusing text and gaps."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from l1solve.arrays import Array, is_sparse
from l1solve.errors import DataError
from l1solve.runtime import progress
from l1solve.tables.table import Table, as_text, name_key
from l1solve.tables.views import AsNumbers, looked_up, unusable_places, unusable_value


def transposed(table: Table) -> Table:
    """Row names become column names, and the header names the rows."""
    if table.names is None and table.label_column is None and not (table.levels or table.flaws):
        return Table(table.source, table.values.T, form=[*table.form, "transposed"])
    columns = data_columns(table, set())
    require_numbers(table, columns, "A transposed table can have text only in its row names.")
    names = table.row_names()
    labels = None if table.names is None else np.array([table.names[j] for j in columns], object)
    return Table(
        table.source,
        table.take(columns).T,
        None if names is None else as_text(names),
        row_labels=labels,
        form=[*table.form, "transposed"],
    )


def dropped(tables: list[Table], names: Sequence[str]) -> list[set[int]]:
    """A name is dropped from each table that has it; a number only from the first."""
    result: list[set[int]] = [set() for _ in tables]
    for name in names:
        searched = tables[:1] if name.isdecimal() else tables
        found = [
            table.matches(name) if table.names or table is tables[0] else [] for table in searched
        ]
        if not any(found):
            tables[0].find(name, "--drop")
        for columns, matching in zip(result, found):
            columns.update(matching)
    return result


def data_columns(table: Table, excluded: set[int]) -> list[int]:
    columns = [j for j in range(table.width) if j not in excluded and j != table.label_column]
    if not columns:
        raise DataError(
            f"{table.source} has no column left to use. Check --target, --drop and --delimiter."
        )
    return columns


def named(table: Table, names: Sequence[str]) -> set[int]:
    """The columns that have these names, if any do."""
    return {column for column in range(table.width) if names and table.name(column) in names}


def is_stored(values: Any) -> bool:
    return not (isinstance(values, np.ndarray) or is_sparse(values))


def _levels_to_numbers(table: Table, column: int) -> bool:
    """Turns labels that are all numbers, as a categorical's may be, into those numbers."""
    try:
        numbers = [float(level) for level in table.levels[column]]
    except ValueError:
        return False
    if is_sparse(table.values):
        return False
    if table.is_stored:
        table.values = AsNumbers(table.values, column, numbers)
    else:
        table.values[:, column] = looked_up(table.column(column), numbers)
    del table.levels[column]
    return True


def require_numbers(table: Table, columns: list[int], text_remedy: str | None) -> None:
    """Text is allowed if there is no `text_remedy`."""
    for column in sorted((table.flaws.keys() | table.levels.keys()) & set(columns)):
        if column in table.flaws:
            raise DataError(f"{table.source}: {table.flaws[column]}")
        if text_remedy and not _levels_to_numbers(table, column):
            labels = table.labels(column)
            row = int(np.argmax(labels != ""))
            raise DataError(
                f"{table.source}: {table.place(row, column)} holds text, {labels[row]!r}. "
                f"{text_remedy}"
            )


def missing_rows(values: Any) -> Array:
    if not is_sparse(values):
        return np.isnan(values.reshape(len(values), -1).min(axis=1))
    entries = values.tocoo()
    return np.bincount(entries.row[np.isnan(entries.data)], minlength=values.shape[0]) > 0


def refuse_gaps(table: Table, columns: list[int], values: Any, kept: Array | None) -> None:
    """Names the place as the file has it. Plain arrays are left to the solver's first pass."""
    if is_sparse(values):
        return
    for row, index in unusable_places(values, kept):
        place = f"{table.source}: {table.place(row, columns[index])}"
        raise unusable_value(place, values[row, index])


def _looks_like_id(table: Table, column: int, numbers: Array) -> bool:
    name = table.names[column] if table.names else "?"
    if (np.diff(numbers[:5]) == 1).all() and (np.diff(numbers) == 1).all():
        return True
    # What is left of a pandas index that was saved twice, or that had several levels.
    if name.startswith("Unnamed: ") or (not name and table.label_column == column - 1):
        return True
    named = re.search(r"(^|[\W_])(id|index|idx|no|nr|row|obs)\W*$", name_key(name))
    return bool(named or name.endswith(("Id", "ID"))) and len(np.unique(numbers)) == len(numbers)


def warn_of_ids(table: Table, columns: list[int], values: Any) -> None:
    if not isinstance(values, np.ndarray) or len(values) < 5 or table.is_bare:
        return
    with np.errstate(invalid="ignore"):
        whole = np.flatnonzero((values[:5] % 1 == 0).all(axis=0))
    for index in whole:
        column = columns[index]
        if column not in table.levels and _looks_like_id(table, column, values[:, index]):
            option = repr(table.name(column)) if table.names else column + 1
            progress.current().warn(
                f"{table.source}: {table.title(column)} looks like a row number or id, and is "
                f"fitted as a feature. If it is one, add --drop {option}."
            )
