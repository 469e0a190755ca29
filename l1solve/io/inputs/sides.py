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
from l1solve.tables.table import Table, as_text, name_key


def open_side(files: Files, name: str, role: str, problem: str) -> Table:
    vector = role != "operator" and (problem != "glasso" or role == "folds")
    if (
        role in ("weights", "folds")
        and name != "-"
        and not os.path.exists(split_name(name)[0])
        and "." not in name
    ):
        raise DataError(f"{name} does not exist. --{role} takes a file, not a column's name.")
    return files.table(name, [role, "coef"] if role == "truth" else [role], vector)


def plain_values(table: Table) -> Any:
    if table.is_bare:
        return in_memory(table.values)
    columns = cols.data_columns(table, set())
    cols.refuse_unusable(table, columns, "It must hold numbers.")
    return cols.take(table, columns)


def group_labels(table: Table, column: int) -> Array:
    cols.refuse_unusable(table, [column], None)
    labels = table.labels(column) if table.height > 1 else plain_values(table)
    if column in table.levels and (labels == "").any():
        place = table.place(int(np.argmax(labels == "")), column)
        raise DataError(f"{table.source}: {place} has no label. Give every row one.")
    return labels


def _order(table: Table, names: list[str] | None, features: list[str]) -> list[int] | None:
    """Where each feature is among `names`. None if they are not the features' names at all."""
    position = {name_key(name): index for index, name in enumerate(names or ())}
    absent = [name for name in features if name_key(name) not in position]
    if len(absent) == len(features) or len(position) < len(names or ()):
        return None
    if absent:
        raise DataError(
            f"{table.source} names its values, but has none for {listing(absent)}. Add them."
        )
    return [position[name_key(name)] for name in features]


def _by_name(table: Table, values: Array, features: list[str]) -> Array:
    """A value for each feature or pair of them, in the features' order if the file names them."""
    labels = table.row_names()
    rows = None if labels is None else as_text(labels)
    if values.size == len(values):
        order = _order(table, rows, features)
    else:
        order = _order(table, table.names and table.names[-values.shape[1] :], features)
        if order and len(values) == values.shape[1]:
            return values[np.ix_(_order(table, rows, features) or order, order)]
    return values if order is None or values.size != max(values.shape) else values.ravel()[order]


def side_values(inputs: Inputs, role: str, table: Table) -> Any:
    last = table.width - 1
    labelled = role == "folds" and last in table.levels
    values = group_labels(table, last) if labelled else plain_values(table)
    if role in ("weights", "folds"):
        if inputs.kept is not None and values.size == len(inputs.kept):
            return values.ravel()[inputs.kept]
    elif (table.names or table.row_names() is not None) and "feature_names" in inputs.extras:
        return _by_name(table, values, inputs.extras["feature_names"])
    return values
