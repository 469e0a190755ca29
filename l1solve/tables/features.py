"""New rows as the features of an earlier fit: matched by name, and encoded the same way."""

from dataclasses import field, replace
from typing import Any

import numpy as np

from l1solve import validation
from l1solve.arrays import is_sparse
from l1solve.errors import DataError, listing
from l1solve.runtime.records import frozen
from l1solve.tables import columns as cols
from l1solve.tables import encoding
from l1solve.tables.table import Table, name_key


@frozen
class Fitted:
    """The columns that a fit's features were made from, as its result records them."""

    count: int
    names: list[str] = field(default_factory=list)
    levels: encoding.Encoding = field(default_factory=dict)
    # Whether the names came from a header, and how many columns their table had.
    named: bool = False
    width: int = 0


def _by_name(table: Table, names: list[str]) -> list[int]:
    # `find` would take a name such as "3" for a number.
    like_numbers = any(name.isdecimal() and name not in (table.names or ()) for name in names)
    if len(set(names)) == len(names) and not like_numbers:
        position = {name: column for column, name in enumerate(table.names or ())}
        if len(position) == table.width and position.keys() >= set(names):
            return [position[name] for name in names]
        return [table.find(name, "the fit") for name in names]
    same = sorted(cols.named(table, names))
    if [table.name(column) for column in same] != names:
        raise DataError(f"{table.source} does not have the fit's columns: {listing(names)}.")
    return same


def _positions(table: Table, fitted: Fitted, excluded: set[int]) -> list[int]:
    if fitted.named and table.names is not None:
        return _by_name(table, fitted.names)
    # A table without a header, with its response and all, has the fit's own layout.
    same_layout = table.width == fitted.width != len(fitted.names)
    if fitted.names and not fitted.named and same_layout:
        return _by_name(table, fitted.names)
    columns = cols.data_columns(table, excluded)
    count = len(fitted.names) or fitted.count
    if len(columns) != count:
        turned = table.height == count
        remedy = "Add --transpose." if turned else "Leave out the others with --drop."
        raise DataError(
            f"{table.source} has {len(columns)} columns, but the fit has {count}, with no names to "
            f"match. {remedy}"
        )
    return columns


def _refuse_unknown(table: Table, column: int, levels: list[str]) -> None:
    labels = table.labels(column)
    if (unknown := ~np.isin(labels, [*levels, ""])).any():
        row = int(np.argmax(unknown))
        raise DataError(
            f"{table.source}: {table.place(row, column)} has {labels[row]!r}, a level that the fit "
            f"never saw. It knows: {listing(levels)}."
        )


def _as_fitted(table: Table, fitted: Fitted) -> Table:
    # In a few rows a text feature may have no repeats, and then looks like row names.
    first = (table.names or fitted.names or [""])[0]
    if name_key(first) in map(name_key, fitted.levels):
        return replace(table, label_column=None)
    labels = table.row_labels
    if (
        fitted.named
        and labels is not None
        and {*fitted.names} <= {*map(str, labels)} - {*(table.names or ())}
    ):
        return cols.transposed(table)  # one row as a series, or a dict of columns
    if table.values.ndim == 1 and fitted.count > 1 and not table.levels:
        return replace(table, values=table.matrix().T)
    return table


def features(table: Table, fitted: Fitted, excluded: set[int], drop_missing: bool) -> Any:
    """With `drop_missing`, a row with a gap is all NaN, so that each row still has a prediction."""
    table = _as_fitted(table, fitted)
    columns = _positions(table, fitted, excluded)
    known = [fitted.levels.get(name) for name in fitted.names] or [None] * len(columns)
    coded = {column: levels for column, levels in zip(columns, known) if levels is not None}
    table = encoding.with_levels(table, set(coded))
    cols.require_numbers(table, list(coded), None)
    cols.require_numbers(
        table, [j for j in columns if j not in coded], "The fit had numbers there."
    )
    for column, levels in coded.items():
        _refuse_unknown(table, column, levels)
    X = table.take(columns)
    gaps = cols.missing_rows(X)
    cols.refuse_gaps(table, columns, X, ~gaps if drop_missing else None)
    if is_sparse(X) and not drop_missing:
        validation.check_finite(X, table.source)
    if coded:
        X = encoding.one_hot(table, columns, X, known)
        X[gaps] = np.nan
    return X
