"""Categorical columns as indicators."""

from dataclasses import replace
from typing import Any

import numpy as np

from l1solve.arrays import Array, is_sparse
from l1solve.errors import DataError
from l1solve.runtime import memory, progress
from l1solve.tables.table import EXACT_INTEGERS, Labels, Table, as_text

# For each categorical column's name, its levels in order. The first is the baseline.
Encoding = dict[str, list[str]]
# A column with more levels than this, and than half of its rows, is probably no category.
MANY_LEVELS = 20


def are_codes(levels: list[str]) -> bool:
    """Whether the levels are numbers, written as `with_levels` writes them."""
    try:
        return as_text(np.array(levels, float)) == levels
    except ValueError:
        return False


def _as_labels(table: Table, column: int, numbers: Array) -> Labels:
    if (too_long := np.isfinite(numbers) & (np.abs(numbers) >= EXACT_INTEGERS)).any():
        raise DataError(
            f"{table.source}: the code at {table.place(int(np.argmax(too_long)), column)} has more "
            "digits than a number keeps. Make the codes text, as by a letter before each."
        )
    found, codes = np.unique(numbers + 0.0, return_inverse=True)
    return Labels(np.where(np.isnan(numbers), -1, codes), as_text(found)).tidied()


def with_levels(table: Table, columns: set[int]) -> Table:
    """A table in which these columns are labels, even if they came as numbers."""
    numeric = columns - table.levels.keys() - table.flaws.keys()
    label_column = None if table.label_column in columns else table.label_column
    if not numeric:
        return replace(table, label_column=label_column) if columns else table
    matrix = table.matrix()
    values = matrix.toarray().astype(float) if is_sparse(matrix) else matrix.astype(float)
    levels = dict(table.levels)
    for column in numeric:
        values[:, column], levels[column] = _as_labels(table, column, values[:, column])
    return replace(table, values=values, levels=levels, label_column=label_column)


def observed_levels(table: Table, columns: list[int], values: Any) -> Encoding:
    encoding = {}
    for index, column in enumerate(columns):
        if column not in table.levels:
            continue
        codes = values[:, [index]]
        codes = np.unique(codes.toarray() if is_sparse(codes) else codes).astype(int)
        levels = [table.levels[column][code] for code in codes]
        encoding[table.name(column)] = sorted(levels, key=float if are_codes(levels) else str)
        if len(levels) > max(MANY_LEVELS, values.shape[0] / 2):
            progress.current().warn(
                f"{table.source}: {table.title(column)} has {len(levels)} levels. "
                "If it is an id or a date, leave it out with --drop."
            )
    return encoding


def one_hot(table: Table, columns: list[int], values: Any, levels: list[list[str] | None]) -> Array:
    """Indicators take each text column's place, for every one of its `levels` but the first."""
    width = sum(1 if known is None else len(known) - 1 for known in levels)
    memory.require(
        16.0 * values.shape[0] * width,
        f"{table.source}: {width} columns after --one-hot",
        "Leave out the text columns with many levels, by --drop.",
    )
    values = values.toarray() if is_sparse(values) else values
    parts = []
    for index, (column, known) in enumerate(zip(columns, levels)):
        part = values[:, index : index + 1]
        if known is not None:
            codes = {label: code for code, label in enumerate(table.levels[column])}
            part = part == np.array([codes.get(level, -1) for level in known[1:]])
        parts.append(part)
    return np.hstack(parts, dtype=float)


def encoded_names(names: list[str], encoding: Encoding) -> list[str]:
    groups = (
        [f"{name}={level}" for level in encoding[name][1:]] if name in encoding else [name]
        for name in names
    )
    return [name for group in groups for name in group]


def source_names(names: list[str], encoding: Encoding) -> list[str]:
    """For each encoded feature, the column that it came from."""
    counts = [len(encoding[name]) - 1 if name in encoding else 1 for name in names]
    return np.repeat(names, counts).tolist()
