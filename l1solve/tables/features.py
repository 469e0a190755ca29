"""New rows as the features of an earlier fit: matched by name, and encoded the same way."""

from typing import Any

import numpy as np

from l1solve import validation
from l1solve.arrays import is_sparse
from l1solve.errors import DataError, listing
from l1solve.runtime import progress
from l1solve.tables import columns as cols
from l1solve.tables.table import Table, as_text, name_key


def _positions(table: Table, fitted: dict[str, Any], count: int) -> list[int]:
    names = fitted.get("names")
    if names and (
        table.names is not None if fitted["named"] else table.width == fitted["width"] != len(names)
    ):
        if len(set(names)) == len(names) and not any(
            name.isdecimal() and name not in (table.names or ()) for name in names
        ):
            return [table.find(name, "the fit") for name in names]
        same = [j for j in range(table.width) if table.name(j) in names]
        if [table.name(j) for j in same] != names:
            raise DataError(f"{table.source} does not have the fit's columns: {listing(names)}.")
        return same
    columns, count = cols.data_columns(table, set()), len(names) if names else count
    if len(columns) != count:
        remedy = (
            "Add --transpose."
            if table.values.shape[0] == count
            else "Leave out the others with --drop."
        )
        raise DataError(
            f"{table.source} has {len(columns)} columns, but the fit has {count}, with no names to "
            f"match. {remedy}"
        )
    return columns


def _as_labels(table: Table, column: int, levels: list[str]) -> None:
    """Checks a column against the fit's levels. It may have come as numbers, if they all are."""
    if column not in table.levels:
        values = table.column(column)
        found, codes = np.unique(values, return_inverse=True)
        table.levels[column] = as_text(found)
        table.values[:, column] = np.where(np.isnan(values), np.nan, codes)
    labels = table.labels(column)
    if (unknown := ~np.isin(labels, [*levels, ""])).any():
        row = int(np.argmax(unknown))
        raise DataError(
            f"{table.source}: {table.place(row, column)} has {labels[row]!r}, a level that the fit "
            f"never saw. It knows: {listing(levels)}."
        )


def _without(table: Table, drop: tuple[str, ...]) -> Table:
    kept = cols.data_columns(table, cols.dropped([table], drop)[0])
    levels = {k: table.levels[j] for k, j in enumerate(kept) if j in table.levels}
    flaws = {k: table.flaws[j] for k, j in enumerate(kept) if j in table.flaws}
    names = table.names and [table.names[j] for j in kept]
    return Table(table.source, cols.take(table, kept), names, levels, flaws, lines=table.lines)


def features(
    table: Table, fitted: dict[str, Any], count: int, drop: tuple[str, ...], drop_missing: bool
) -> Any:
    """With `drop_missing`, a row with a gap is all NaN, so that each row still has a prediction."""
    # In a few rows a text feature may have no repeats, and then looks like row names.
    first = table.names[0] if table.names else fitted.get("names", [""])[0]
    if name_key(first) in map(name_key, fitted.get("levels", ())):
        table.label_column = None
    table = _without(table, drop) if drop else table
    if "LIBSVM" in table.form and table.width < count:
        table.values.resize((table.values.shape[0], count))
    elif table.values.ndim == 1 and count > 1:
        table.values = table.matrix().T
    columns, encoding = _positions(table, fitted, count), fitted.get("levels", {})
    known = [encoding.get(name) for name in fitted.get("names", [""] * count)]
    cols.refuse_unusable(
        table,
        [j for j, levels in zip(columns, known) if levels is None],
        "The fit had numbers there.",
    )
    for column, levels in zip(columns, known):
        if levels is not None:
            cols.refuse_unusable(table, [column], None)
            _as_labels(table, column, levels)
    X = cols.take(table, columns)
    gaps = cols.missing_rows(X)
    cols.refuse_gaps(table, columns, X, ~gaps if drop_missing else None)
    if is_sparse(X) and not drop_missing:
        validation.check_finite(X, table.source)
    if gaps.any():
        progress.current().warn(f"{gaps.sum()} rows have a missing value. Their prediction is nan.")
    if encoding:
        X = cols.one_hot(table, columns, X, known)
        X[gaps] = np.nan
    return X
