"""From a sheet's columns to numbers: refusing text and gaps, or encoding and dropping them."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from l1solve.arrays import Array, is_sparse
from l1solve.errors import DataError
from l1solve.runtime import memory
from l1solve.runtime import progress as watch
from l1solve.tables.table import Sheet, as_text, name_key

# For each text column's name, its levels in order. The first is the baseline.
Encoding = dict[str, list[str]]


def transposed(sheet: Sheet) -> Sheet:
    """Row names become column names, and the header names the rows."""
    if sheet.names is None and sheet.label_column is None and not (sheet.levels or sheet.flaws):
        return Sheet(sheet.source, sheet.values.T, form=[*sheet.form, "transposed"])
    columns = data_columns(sheet, set())
    refuse_unusable(sheet, columns, "A transposed table can have text only in its row names.")
    names = sheet.row_names()
    labels = None if sheet.names is None else np.array([sheet.names[j] for j in columns], object)
    values, form = take(sheet, columns).T, [*sheet.form, "transposed"]
    return Sheet(
        sheet.source,
        values,
        None if names is None else as_text(names),
        row_labels=labels,
        form=form,
    )


def dropped(sheets: list[Sheet], names: Sequence[str]) -> list[set[int]]:
    """A name is dropped from each sheet that has it; a number only from the first."""
    result: list[set[int]] = [set() for _ in sheets]
    for name in names:
        searched = sheets[:1] if name.isdecimal() else sheets
        found = [
            sheet.matches(name) if sheet.names or sheet is sheets[0] else [] for sheet in searched
        ]
        if not any(found):
            sheets[0].find(name, "--drop")
        for columns, matching in zip(result, found):
            columns.update(matching)
    return result


def data_columns(sheet: Sheet, excluded: set[int]) -> list[int]:
    columns = [j for j in range(sheet.width) if j not in excluded and j != sheet.label_column]
    if not columns:
        raise DataError(
            f"{sheet.source} has no column left to use. Check --target, --drop and --delimiter."
        )
    return columns


def refuse_unusable(sheet: Sheet, columns: list[int], text_remedy: str | None) -> None:
    """Text is allowed if there is no `text_remedy`."""
    for column in sorted((sheet.flaws.keys() | sheet.levels.keys()) & set(columns)):
        if column in sheet.flaws:
            raise DataError(f"{sheet.source}: {sheet.flaws[column]}")
        if text_remedy:
            labels = sheet.labels(column)
            row = int(np.argmax(labels != ""))
            raise DataError(
                f"{sheet.source}: {sheet.place(row, column)} holds text, {labels[row]!r}. "
                f"{text_remedy}"
            )


def take(sheet: Sheet, columns: list[int]) -> Any:
    """A run of neighbouring columns is a view, not a copy."""
    matrix = sheet.matrix()
    if columns == list(range(columns[0], columns[0] + len(columns))):
        return matrix if len(columns) == sheet.width else matrix[:, columns[0] : columns[-1] + 1]
    return matrix[:, columns] if is_sparse(matrix) else matrix.take(columns, axis=1)


def missing_rows(values: Any) -> Array:
    if not is_sparse(values):
        return np.isnan(values.reshape(len(values), -1).min(axis=1))
    entries = values.tocoo()
    return np.bincount(entries.row[np.isnan(entries.data)], minlength=values.shape[0]) > 0


def refuse_gaps(sheet: Sheet, columns: list[int], values: Any, kept: Array | None) -> None:
    """Names the place as the file has it. Plain arrays are left to the solver's first pass."""
    if is_sparse(values) or values.dtype.kind != "f":
        return
    with np.errstate(all="ignore"):
        suspect = np.flatnonzero(~np.isfinite(values.sum(axis=1)))
    for row in suspect if kept is None else suspect[kept[suspect]]:
        for index in np.flatnonzero(~np.isfinite(values[row])):
            place, value = sheet.place(row, columns[index]), values[row, index]
            if np.isinf(value):
                raise DataError(
                    f"{sheet.source}: {place} is {value}. "
                    "Correct it, or write NA and add --drop-missing."
                )
            raise DataError(
                f"{sheet.source}: {place} has a missing value (NaN). "
                "Fill it in, or leave such rows out with --drop-missing."
            )


def observed_levels(sheet: Sheet, columns: list[int], values: Array) -> Encoding:
    encoding = {}
    for index, column in enumerate(columns if sheet.levels else ()):
        if column in sheet.levels:
            codes = np.unique(values[:, index]).astype(int)
            levels = encoding[sheet.name(column)] = sorted(
                sheet.levels[column][code] for code in codes
            )
            if len(levels) > max(20, len(values) / 2):
                watch.current().warn(
                    f"{sheet.source}: {sheet.title(column)} has {len(levels)} levels. "
                    "If it is an id or a date, leave it out with --drop."
                )
    return encoding


def one_hot(
    sheet: Sheet, columns: list[int], values: Array, levels: list[list[str] | None]
) -> Array:
    """Indicators take each text column's place, for every one of its `levels` but the first."""
    width = sum(1 if known is None else len(known) - 1 for known in levels)
    memory.require(
        16.0 * len(values) * width,
        f"{sheet.source}: {width} columns after --one-hot",
        "Leave out the text columns with many levels, by --drop.",
    )
    parts = []
    for index, (column, known) in enumerate(zip(columns, levels)):
        part = values[:, index : index + 1]
        if known is not None:
            codes = {label: code for code, label in enumerate(sheet.levels[column])}
            part = part == np.array([codes.get(level, -1) for level in known[1:]])
        parts.append(part)
    return np.hstack(parts, dtype=float)


def encoded_names(names: list[str], encoding: Encoding) -> list[str]:
    groups = (
        [f"{name}={level}" for level in encoding[name][1:]] if name in encoding else [name]
        for name in names
    )
    return [name for group in groups for name in group]


def _looks_like_id(sheet: Sheet, column: int, numbers: Array) -> bool:
    name = sheet.names[column] if sheet.names else "?"
    if (np.diff(numbers[:5]) == 1).all() and (np.diff(numbers) == 1).all():
        return True
    # What is left of a pandas index that was saved twice, or that had several levels.
    if name.startswith("Unnamed: ") or (not name and sheet.label_column == column - 1):
        return True
    named = re.search(r"(^|[\W_])(id|index|idx|no|nr|row|obs)\W*$", name_key(name))
    return bool(named or name.endswith(("Id", "ID"))) and len(np.unique(numbers)) == len(numbers)


def warn_of_ids(sheet: Sheet, columns: list[int], values: Any) -> None:
    if is_sparse(values) or len(values) < 5 or sheet.is_bare:
        return
    with np.errstate(invalid="ignore"):
        whole = np.flatnonzero((values[:5] % 1 == 0).all(axis=0))
    for index in whole:
        column = columns[index]
        if column not in sheet.levels and _looks_like_id(sheet, column, values[:, index]):
            option = repr(sheet.name(column)) if sheet.names else column + 1
            watch.current().warn(
                f"{sheet.source}: {sheet.title(column)} looks like a row number or id, and is "
                f"fitted as a feature. If it is one, add --drop {option}."
            )
