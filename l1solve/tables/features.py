"""New rows as the features of an earlier fit: matched by name, and encoded the same way."""

from typing import Any

import numpy as np

from l1solve import validation
from l1solve.arrays import is_sparse
from l1solve.errors import DataError, listing
from l1solve.runtime import progress as watch
from l1solve.tables import columns as cols
from l1solve.tables.table import Sheet, as_text, name_key


def _positions(sheet: Sheet, fitted: dict[str, Any], count: int) -> list[int]:
    names = fitted.get("names")
    if names and (
        sheet.names is not None if fitted["named"] else sheet.width == fitted["width"] != len(names)
    ):
        if len(set(names)) == len(names) and not any(
            name.isdecimal() and name not in (sheet.names or ()) for name in names
        ):
            return [sheet.find(name, "the fit") for name in names]
        same = [j for j in range(sheet.width) if sheet.name(j) in names]
        if [sheet.name(j) for j in same] != names:
            raise DataError(f"{sheet.source} does not have the fit's columns: {listing(names)}.")
        return same
    columns, count = cols.data_columns(sheet, set()), len(names) if names else count
    if len(columns) != count:
        remedy = (
            "Add --transpose."
            if sheet.values.shape[0] == count
            else "Leave out the others with --drop."
        )
        raise DataError(
            f"{sheet.source} has {len(columns)} columns, but the fit has {count}, with no names to "
            f"match. {remedy}"
        )
    return columns


def _as_labels(sheet: Sheet, column: int, levels: list[str]) -> None:
    """Checks a column against the fit's levels. It may have come as numbers, if they all are."""
    if column not in sheet.levels:
        values = sheet.column(column)
        found, codes = np.unique(values, return_inverse=True)
        sheet.levels[column] = as_text(found)
        sheet.values[:, column] = np.where(np.isnan(values), np.nan, codes)
    labels = sheet.labels(column)
    if (unknown := ~np.isin(labels, [*levels, ""])).any():
        row = int(np.argmax(unknown))
        raise DataError(
            f"{sheet.source}: {sheet.place(row, column)} has {labels[row]!r}, a level that the fit "
            f"never saw. It knows: {listing(levels)}."
        )


def _without(sheet: Sheet, drop: tuple[str, ...]) -> Sheet:
    kept = cols.data_columns(sheet, cols.dropped([sheet], drop)[0])
    levels = {k: sheet.levels[j] for k, j in enumerate(kept) if j in sheet.levels}
    flaws = {k: sheet.flaws[j] for k, j in enumerate(kept) if j in sheet.flaws}
    names = sheet.names and [sheet.names[j] for j in kept]
    return Sheet(sheet.source, cols.take(sheet, kept), names, levels, flaws, lines=sheet.lines)


def features(
    sheet: Sheet, fitted: dict[str, Any], count: int, drop: tuple[str, ...], drop_missing: bool
) -> Any:
    """With `drop_missing`, a row with a gap is all NaN, so that each row still has a prediction."""
    # In a few rows a text feature may have no repeats, and then looks like row names.
    first = sheet.names[0] if sheet.names else fitted.get("names", [""])[0]
    if name_key(first) in map(name_key, fitted.get("levels", ())):
        sheet.label_column = None
    sheet = _without(sheet, drop) if drop else sheet
    if "LIBSVM" in sheet.form and sheet.width < count:
        sheet.values.resize((sheet.values.shape[0], count))
    elif sheet.values.ndim == 1 and count > 1:
        sheet.values = sheet.matrix().T
    columns, encoding = _positions(sheet, fitted, count), fitted.get("levels", {})
    known = [encoding.get(name) for name in fitted.get("names", [""] * count)]
    cols.refuse_unusable(
        sheet,
        [j for j, levels in zip(columns, known) if levels is None],
        "The fit had numbers there.",
    )
    for column, levels in zip(columns, known):
        if levels is not None:
            cols.refuse_unusable(sheet, [column], None)
            _as_labels(sheet, column, levels)
    X = cols.take(sheet, columns)
    gaps = cols.missing_rows(X)
    cols.refuse_gaps(sheet, columns, X, ~gaps if drop_missing else None)
    if is_sparse(X) and not drop_missing:
        validation.check_finite(X, sheet.source)
    if gaps.any():
        watch.current().warn(f"{gaps.sum()} rows have a missing value. Their prediction is nan.")
    if encoding:
        X = cols.one_hot(sheet, columns, X, known)
        X[gaps] = np.nan
    return X
