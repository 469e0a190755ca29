"""The files that options name: weights, folds, factors, bounds, a truth or an operator."""

import os
from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError, listing
from l1solve.io.files import Files, split_name
from l1solve.io.inputs.record import Inputs
from l1solve.storage.sources import in_memory
from l1solve.tables import columns as cols
from l1solve.tables.table import Sheet, as_text, name_key


def open_side(files: Files, name: str, role: str, problem: str) -> Sheet:
    vector = role != "operator" and (problem != "glasso" or role == "folds")
    if (
        role in ("weights", "folds")
        and name != "-"
        and not os.path.exists(split_name(name)[0])
        and "." not in name
    ):
        raise DataError(f"{name} does not exist. --{role} takes a file, not a column's name.")
    return files.sheet(name, [role, "coef"] if role == "truth" else [role], vector)


def plain_values(sheet: Sheet) -> Any:
    if sheet.is_bare:
        return in_memory(sheet.values)
    columns = cols.data_columns(sheet, set())
    cols.refuse_unusable(sheet, columns, "It must hold numbers.")
    return cols.take(sheet, columns)


def group_labels(sheet: Sheet, column: int) -> Array:
    cols.refuse_unusable(sheet, [column], None)
    labels = sheet.labels(column) if sheet.height > 1 else plain_values(sheet)
    if column in sheet.levels and (labels == "").any():
        place = sheet.place(int(np.argmax(labels == "")), column)
        raise DataError(f"{sheet.source}: {place} has no label. Give every row one.")
    return labels


def _order(sheet: Sheet, names: list[str] | None, features: list[str]) -> list[int] | None:
    """Where each feature is among `names`. None if they are not the features' names at all."""
    position = {name_key(name): index for index, name in enumerate(names or ())}
    absent = [name for name in features if name_key(name) not in position]
    if len(absent) == len(features) or len(position) < len(names or ()):
        return None
    if absent:
        raise DataError(
            f"{sheet.source} names its values, but has none for {listing(absent)}. Add them."
        )
    return [position[name_key(name)] for name in features]


def _by_name(sheet: Sheet, values: Array, features: list[str]) -> Array:
    """A value for each feature or pair of them, in the features' order if the file names them."""
    labels = sheet.row_names()
    rows = None if labels is None else as_text(labels)
    if values.size == len(values):
        order = _order(sheet, rows, features)
    else:
        order = _order(sheet, sheet.names and sheet.names[-values.shape[1] :], features)
        if order and len(values) == values.shape[1]:
            return values[np.ix_(_order(sheet, rows, features) or order, order)]
    return values if order is None or values.size != max(values.shape) else values.ravel()[order]


def side_values(inputs: Inputs, role: str, sheet: Sheet) -> Any:
    last = sheet.width - 1
    labelled = role == "folds" and last in sheet.levels
    values = group_labels(sheet, last) if labelled else plain_values(sheet)
    if role in ("weights", "folds"):
        if inputs.kept is not None and values.size == len(inputs.kept):
            return values.ravel()[inputs.kept]
    elif (sheet.names or sheet.row_names() is not None) and "feature_names" in inputs.extras:
        return _by_name(sheet, values, inputs.extras["feature_names"])
    return values
