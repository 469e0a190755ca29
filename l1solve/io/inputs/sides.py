"""The files that options name: weights, folds, factors, bounds, a truth or an operator."""

from typing import Any

import numpy as np

from ...design.arrays import Array
from ...design.sources import in_memory
from ...errors import DataError, listing
from .. import columns as cols
from ..files import Files
from ..sheet import Sheet, as_text, name_key
from .record import Inputs


def open_side(files: Files, name: str, role: str, problem: str) -> Sheet:
    vector = role != "operator" and (problem != "glasso" or role == "folds")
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


def _by_name(sheet: Sheet, values: Array, features: list[str]) -> Array:
    """One value for each feature, in the features' order if the file names them."""
    if values.shape[1:] == (1,) and sheet.label_column in sheet.levels:
        names = as_text(sheet.labels(0))
    elif values.shape[0] == 1 < values.size and sheet.names:
        names = sheet.names[-values.size :]
    else:
        return values
    position = {name_key(name): index for index, name in enumerate(names)}
    absent = [name for name in features if name_key(name) not in position]
    if len(absent) == len(features) or len(position) < len(names):
        return values
    if absent:
        raise DataError(
            f"{sheet.source} names its values, but has none for {listing(absent)}. Add them."
        )
    return values.ravel()[[position[name_key(name)] for name in features]]


def side_values(inputs: Inputs, role: str, sheet: Sheet) -> Any:
    last = sheet.width - 1
    labelled = role == "folds" and last in sheet.levels
    values = group_labels(sheet, last) if labelled else plain_values(sheet)
    if role in ("weights", "folds"):
        if inputs.kept is not None and values.size == len(inputs.kept):
            return values.ravel()[inputs.kept]
    elif not sheet.is_bare and "feature_names" in inputs.extras:
        return _by_name(sheet, values, inputs.extras["feature_names"])
    return values
