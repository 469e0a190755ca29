"""A matrix and its response, from one table, one container or two files."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from l1solve.arrays import is_sparse
from l1solve.errors import DataError, UsageError, listing, shape_text
from l1solve.io.container import Container
from l1solve.io.files import Files
from l1solve.io.inputs.alignment import align, check_labels, complete_rows
from l1solve.io.inputs.record import Inputs
from l1solve.io.inputs.sides import plain_values
from l1solve.io.reading import Reading
from l1solve.runtime import memory, progress
from l1solve.tables import columns as cols
from l1solve.tables.table import Table

MATRIX_NAMES = {"lasso": ("X", "A"), "l1l1": ("A", "X"), "glasso": ("S", "X", "A")}
RESPONSE_NAMES = {"lasso": ("y", "b"), "l1l1": ("b", "y")}
ENCODE_OR_DROP = "Turn that column into indicators with --one-hot, or leave it out with --drop."


@dataclass
class Part:
    """Some columns of a table."""

    table: Table
    columns: list[int]
    values: Any


def _matrix_table(problem: str, first: Table | Container, samples: bool) -> Table:
    if isinstance(first, Table):
        return first
    if problem == "glasso" and not samples and len(first.entries) > 1 and not first.lookup(["S"]):
        raise DataError(
            f"{first.source} has no dataset S. It holds: {first.contents()}. "
            "If X holds samples, add --data."
        )
    return first.pick(("X", "A", "S") if samples else MATRIX_NAMES[problem])


def _response_table(
    problem: str, first: Table | Container, matrix: Table, more: Sequence[str], files: Files
) -> tuple[Table, str | None]:
    """The table that holds the response, and the name of its column there."""
    target = files.reading.target
    if more:
        return files.table(more[0], RESPONSE_NAMES[problem], vector=True), target
    if isinstance(first, Container) and len(first.entries) > 1:
        if target is None:
            response = first.pick(RESPONSE_NAMES[problem])
            if matrix.source.rpartition("/")[0] != response.source.rpartition("/")[0]:
                raise first.ambiguous(RESPONSE_NAMES[problem][0])
            return response, None
        if first.lookup([target]):
            return first.named(target), None
    if target is None:
        known = f" It has: {listing(filter(None, matrix.names), 30)}." if matrix.names else ""
        raise UsageError(
            f"{matrix.source} is one table, so name its response with --target, or give a second "
            f"file.{known}"
        )
    return matrix, target


def _stand_upright(table: Table) -> None:
    """A response may be saved as one row."""
    if table.names is None and not (table.levels or table.flaws) and table.height == 1:
        row = table.matrix()
        table.values, table.lines = (row.toarray() if is_sparse(row) else row).T, None


def _response(table: Table, target: str | None, dropped: set[int]) -> Part:
    columns = (
        cols.data_columns(table, dropped) if target is None else [table.find(target, "--target")]
    )
    if len(columns) > 1:
        raise DataError(
            f"{table.source} is {shape_text(table.values.shape)}, but the response must be one "
            "column. Pick one with --target."
        )
    cols.refuse_unusable(
        table, columns, "The response must be numbers: recode it, or pick another --target."
    )
    return Part(table, columns, table.column(columns[0])[:, None])


def _features(table: Table, excluded: set[int], reading: Reading) -> Part:
    """An array that needs no change may stay on disk, and lists columns only if it names them."""
    if (table.is_bare or table.is_stored) and not (excluded or reading.drop_missing):
        return Part(table, list(range(table.width)) if table.names else [], table.values)
    columns = cols.data_columns(table, excluded)
    cols.refuse_unusable(table, columns, None if reading.one_hot else ENCODE_OR_DROP)
    if reading.one_hot and table.label_column in table.levels and len(table.levels) == 1:
        progress.current().warn(
            f"{table.source}: --one-hot has nothing to encode. "
            "The first column has no repeats, so it names the rows."
        )
    part = Part(table, columns, cols.take(table, columns))
    cols.warn_of_ids(table, columns, part.values)
    return part


def _without_gaps(inputs: Inputs, parts: list[Part], by_row: list[Table], drop: bool) -> None:
    if len({part.values.shape[0] for part in parts}) > 1:
        return  # the fit reports the mismatch
    if drop:
        others = [plain_values(table) for table in by_row if not table.levels]
        inputs.kept = complete_rows(parts[0].table.source, [part.values for part in parts] + others)
    for part in parts:
        if part.columns and not part.table.is_stored:
            cols.refuse_gaps(part.table, part.columns, part.values, inputs.kept)
        if inputs.kept is not None and not inputs.kept.all():
            part.values = part.values[np.flatnonzero(inputs.kept)]


def _encode(inputs: Inputs, part: Part) -> None:
    table, columns = part.table, part.columns
    names = [table.name(column) for column in columns]
    encoding = cols.observed_levels(table, columns, part.values)
    if encoding:
        levels = [encoding[table.name(j)] if j in table.levels else None for j in columns]
        part.values = cols.one_hot(table, columns, part.values, levels)
    inputs.columns = {"names": names, "levels": encoding}
    inputs.columns |= {"named": table.names is not None, "width": table.width}
    inputs.extras["feature_names"] = cols.encoded_names(names, encoding)


def _parts(matrix: Table, table: Table, target: str | None, reading: Reading) -> list[Part]:
    excluded, others = cols.dropped([matrix, table], reading.drop)
    response = _response(table, target, others)
    if table is not matrix and matrix.names and table.names:
        # A column that both files have, and that is dropped, is an id.
        for name in {matrix.name(j) for j in excluded} & {table.name(j) for j in others}:
            ids = (each.labels(each.find(name, "--drop")) for each in (matrix, table))
            check_labels(matrix, table, *ids)
    if table is matrix:
        excluded.update(response.columns)
    elif target and matrix.names and (name := table.name(response.columns[0])) in matrix.names:
        excluded.add(matrix.names.index(name))
    return [_features(matrix, excluded, reading), response]


def _refuse_oversize(matrix: Table, reading: Reading, in_table: bool) -> None:
    """Picking rows or columns needs the whole matrix, so say so before loading it."""
    asked = {"--target": in_table, "--drop": reading.drop, "--drop-missing": reading.drop_missing}
    flags = [flag for flag, given in asked.items() if given]
    if (
        flags
        and matrix.is_stored
        and reading.memory
        and matrix.values.nbytes > memory.parse_size(reading.memory)
    ):
        raise DataError(
            f"{matrix.source} exceeds --memory, and cannot stream with {flags[0]}. "
            "Raise --memory, or save X and y apart, without the unwanted rows and columns."
        )


def read_matrix(
    problem: str,
    first: Table | Container,
    more: Sequence[str],
    files: Files,
    by_row: list[Table],
    samples: bool,
) -> Inputs:
    reading, inputs, matrix = files.reading, Inputs(), _matrix_table(problem, first, samples)
    matrix = cols.transposed(matrix) if reading.transpose else matrix
    if problem == "glasso":
        _refuse_oversize(matrix, reading, False)
        align(matrix, by_row)
        parts = [_features(matrix, cols.dropped([matrix], reading.drop)[0], reading)]
    else:
        table, target = _response_table(problem, first, matrix, more, files)
        _refuse_oversize(matrix, reading, table is matrix)
        if target is None:
            _stand_upright(table)
        align(matrix, by_row if table is matrix else [table, *by_row])
        parts = _parts(matrix, table, target, reading)
    _without_gaps(inputs, parts, by_row, reading.drop_missing)
    if parts[0].columns:
        _encode(inputs, parts[0])
    inputs.arrays = [parts[0].values, *(part.values[:, 0] for part in parts[1:])]
    roles = MATRIX_NAMES[problem][:1] + RESPONSE_NAMES.get(problem, ())[:1]
    for role, part, values in zip(roles, parts, inputs.arrays):
        inputs.describe(role, part.table, values)
    return inputs
