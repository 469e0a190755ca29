"""The data of options such as weights, folds, factors, bounds, a truth or an operator."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError, listing
from l1solve.runtime import progress
from l1solve.storage.sources import in_memory
from l1solve.tables import columns as cols
from l1solve.tables.table import Table, as_text, name_key

from .record import BY_ROW, LABELLED, Inputs, Part, Sources


def plain_values(table: Table) -> Any:
    if table.is_bare:
        return in_memory(table.values)
    columns = cols.data_columns(table, set())
    cols.require_numbers(table, columns, "It must hold numbers.")
    return table.take(columns)


def _named_part(sources: Sources, role: str, name: str) -> Part:
    """A column of the matrix's table, or else of the response's."""
    table = sources.matrix
    if sources.response and sources.response.names and not table.matches(name):
        table = sources.response if sources.response.matches(name) else table
    column = table.find(name, f"--{role}")
    remedy = None if role in LABELLED else f"--{role} needs numbers."
    cols.require_numbers(table, [column], remedy)
    return Part(table, [column], table.column(column)[:, None])


def _whole_part(table: Table, role: str) -> Part:
    last = table.width - 1
    if role not in LABELLED or table.is_bare or table.height == 1:
        return Part(table, [], plain_values(table))
    cols.require_numbers(table, [last], None)
    return Part(table, [last], table.column(last)[:, None])


def parts_by_row(sources: Sources) -> dict[str, Part]:
    sides = {role: side for role, side in sources.sides.items() if role in BY_ROW}
    return {
        role: _named_part(sources, role, side) if isinstance(side, str) else _whole_part(side, role)
        for role, side in sides.items()
    }


def tables_by_row(sources: Sources) -> list[Table]:
    sides = (side for role, side in sources.sides.items() if role in BY_ROW)
    return [side for side in sides if isinstance(side, Table)]


def columns_in(table: Table, parts: dict[str, Part]) -> set[int]:
    return {column for part in parts.values() if part.table is table for column in part.columns}


def part_values(part: Part, kept: Array | None = None) -> Any:
    """Text for a text column, and only the `kept` rows."""
    table, values = part.table, part.values
    if len(part.columns) == 1:
        values = values[:, 0]
        if part.columns[0] in table.levels:
            values = _checked_labels(table, part.columns[0], kept)
    if kept is None or kept.all():
        return values
    if values.shape[0] == len(kept):
        return values[np.flatnonzero(kept)]
    return values.ravel()[kept] if values.size == len(kept) else values


def _checked_labels(table: Table, column: int, kept: Array | None) -> Array:
    labels = table.labels(column)
    missing = labels == ""
    if kept is not None and len(kept) == len(labels):
        missing &= kept
    if missing.any():
        place = table.place(int(np.argmax(missing)), column)
        raise DataError(f"{table.source}: {place} has no label. Give every row one.")
    return labels


def add_by_row(inputs: Inputs, sources: Sources, parts: dict[str, Part]) -> None:
    for role, part in parts.items():
        values = inputs.extras[role] = part_values(part, inputs.kept)
        named = isinstance(sources.sides[role], str)
        inputs.describe(role, part.table, values, [part.table.name(*part.columns)] if named else ())


def _order(table: Table, names: Sequence[str] | None, features: Sequence[str]) -> list[int] | None:
    """Where each feature is among `names`. None if they are not the features' names at all."""
    if not names or len(set(names)) < len(names):
        return None
    position = {name_key(name): index for index, name in enumerate(names)}
    position |= {name: index for index, name in enumerate(names)}

    def find(feature: str) -> int | None:
        # A categorical column's value holds for each of its indicators.
        keys = (feature, name_key(feature), name_key(feature.partition("=")[0]))
        return next((position[key] for key in keys if key in position), None)

    found = [find(feature) for feature in features]
    absent = [feature for feature, index in zip(features, found) if index is None]
    if len(absent) == len(features):
        if not any(name.isdecimal() for name in names) and len(names) == len(features) > 1:
            progress.current().warn(
                f"{table.source}: its names ({listing(names, 3)}) are not the columns', "
                "so its values are taken in order."
            )
        return None
    if absent:
        raise DataError(
            f"{table.source} names its values, but has none for {listing(absent)}. Add them."
        )
    return [index for index in found if index is not None]


def _by_name(table: Table, values: Array, features: Sequence[str]) -> Array:
    """A value for each feature or pair of them, in the features' order if the table names them."""
    labels = table.row_names()
    rows = None if labels is None else as_text(labels)
    height, width = (*values.shape, 1)[:2]
    if width > 1 and height in (1, width):
        columns = _order(table, table.names and table.names[-width:], features)
        if columns and height == 1:
            return values[0, columns]
        if columns:
            return values[np.ix_(_order(table, rows, features) or columns, columns)]
    order = _order(table, rows, features)
    return values if order is None else values[order]


def _operator_by_name(table: Table, values: Any, features: Sequence[str]) -> Any:
    """Its columns belong to the features, one each. Its rows are differences, and stay."""
    names = table.names and table.names[-values.shape[1] :]
    if (columns := _order(table, names, features)) is None:
        return values
    if sorted(columns) != list(range(values.shape[1])):
        raise DataError(
            f"{table.source} must have one column for each feature, and no others. "
            f"The features are: {listing(features)}."
        )
    return values[:, columns]


def _group_labels(table: Table, count: int | None) -> Array:
    labels = np.ravel(part_values(_whole_part(table, "groups")))
    # A group of one column in the first line looks like a header, since it does not come again.
    if table.names and table.lines is not None and table.width == 1 and len(labels) + 1 == count:
        return np.array([*table.names, *as_text(labels)], object)
    return labels


def add_by_column(inputs: Inputs, sources: Sources) -> None:
    features = inputs.extras.get("feature_names")
    count = (*inputs.arrays[0].shape, None)[1]
    for role, table in sources.sides.items():
        if role in BY_ROW or isinstance(table, str):
            continue
        values = _group_labels(table, count) if role in LABELLED else plain_values(table)
        if features is not None and (table.names or table.row_names() is not None):
            match = _operator_by_name if role == "operator" else _by_name
            values = match(table, values, [str(name) for name in features])
        inputs.extras[role] = values
        inputs.describe(role, table, values)
