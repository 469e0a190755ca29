"""The values that a Python caller passes, as tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from l1solve import validation
from l1solve.arrays import is_sparse
from l1solve.errors import DataError
from l1solve.options.kinds import gives_splits
from l1solve.tables.frames import is_frame, table_of
from l1solve.tables.response import checked_labels
from l1solve.tables.table import Table, column_of, from_columns

from .record import BY_ROW, LABELLED, Sources

# The options whose values belong to the features, and are matched by name where they have names.
BY_COLUMN = ("penalty_factors", "lower", "upper", "truth", "warm_start", "groups", "operator")


def _is_mapping(value: Any) -> bool:
    """scipy's DOK matrices are dictionaries too."""
    return isinstance(value, Mapping) and not is_sparse(value)


def has_names(value: Any) -> bool:
    return isinstance(value, Table) or _is_mapping(value) or is_frame(value)


def needs_tables(values: tuple[Any, ...], given: dict[str, Any]) -> bool:
    """Whether anything is named, or has its rows or columns picked."""
    sides = [given[role] for role in given.keys() & {*BY_ROW, *BY_COLUMN}]
    if any(
        value is None or isinstance(value, str) or has_names(value) for value in (*values, *sides)
    ):
        return True
    return not given.keys().isdisjoint(("target", "drop", "drop_missing", "categorical"))


def as_table(value: Any, role: str, labelled: bool = False) -> Table:
    """With `labelled`, the values may be labels of any type."""
    if isinstance(value, Table):
        return value
    if _is_mapping(value):
        table = as_table(list(value.values()), role, labelled)
        table.row_labels = np.array([str(name) for name in value], object)
        return table
    if is_frame(value):
        table = table_of(value, role)
        if not (labelled and table.flaws and table.width == 1):
            return table
    if labelled and np.asarray(value).dtype.kind not in "fiub":
        labels = checked_labels(value, role, allow_missing=True)
        return from_columns(role, None, [column_of(labels)], len(labels))
    on_disk = hasattr(value, "chunks") and hasattr(value, "dtype")
    if is_sparse(value) and value.ndim == 2:
        return Table(role, value if value.format in ("csr", "csc") else value.tocsc())
    return Table(role, value if on_disk else validation.real_array(value, role))


def _column_names(matrix: Table, y: Any) -> tuple[str, ...]:
    """y itself, if it names columns."""
    if isinstance(y, str):
        return (y,)
    texts = isinstance(y, list | tuple) and y and all(isinstance(name, str) for name in y)
    named = texts and matrix.names and (len(y) < matrix.height or {*y} <= {*matrix.names})
    return tuple(y) if named and len(set(y)) == len(y) else ()


def _side(role: str, value: Any) -> Table | str | None:
    if role in BY_ROW and not gives_splits(value):
        return value if isinstance(value, str) else as_table(value, role, role in LABELLED)
    if role in BY_COLUMN and has_names(value):
        return as_table(value, role, role in LABELLED)
    return None


def sides_of(given: dict[str, Any]) -> dict[str, Table | str]:
    found = {role: _side(role, value) for role, value in given.items() if value is not None}
    return {role: side for role, side in found.items() if side is not None}


def sources_of(
    roles: tuple[str, ...], values: tuple[Any, ...], given: dict[str, Any], has_classes: bool
) -> Sources:
    matrix = as_table(values[0], roles[0])
    from_files = isinstance(values[0], Table) and values[0].source not in roles
    sources = Sources(roles, matrix, None, given.get("target", ()), sides_of(given), from_files)
    if len(roles) == 1:
        return sources
    y = values[1]
    sources.targets = _column_names(matrix, y) or sources.targets
    if y is not None and not _column_names(matrix, y):
        sources.response = as_table(y, roles[1], has_classes)
    elif sources.targets:
        sources.response = matrix
    else:
        raise DataError(f"There is no response. Give {roles[1]}, as values or a column's name.")
    return sources
