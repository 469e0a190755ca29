"""A matrix and its response, from one table or two."""

from dataclasses import replace
from typing import Any

import numpy as np

from l1solve.arrays import Array, is_sparse
from l1solve.errors import DataError, shape_text
from l1solve.runtime import progress
from l1solve.tables import columns as cols
from l1solve.tables import encoding
from l1solve.tables.table import Table

from .alignment import check_labels, complete_rows
from .record import Inputs, Part, Picking, Sources
from .sides import add_by_row, columns_in, part_values, parts_by_row

ENCODE_OR_DROP = "Turn that column into indicators with --one-hot, or leave it out with --drop."


def stand_upright(table: Table) -> None:
    """A response may be saved as one row."""
    if table.names is None and not (table.levels or table.flaws) and table.height == 1:
        row = table.matrix()
        table.values = (row.toarray() if is_sparse(row) else row).T
        table.lines = None


def response_part(
    table: Table, targets: tuple[str, ...], excluded: set[int], picking: Picking
) -> Part:
    family = picking.family
    columns = [table.find(name, "--target") for name in targets]
    columns = columns or cols.data_columns(table, excluded)
    if len(set(columns)) < len(columns):
        raise DataError(f"{table.source}: --target names the same column twice. Give it once.")
    takes_several = family is not None and (family.several_responses or family.has_events)
    if len(columns) > 1 and not (takes_several and (targets or table.height > 1)):
        raise DataError(
            f"{table.source} is {shape_text(table.values.shape)}, but the response must be one "
            "column. Pick one with --target."
        )
    remedy = "The response must be numbers: recode it, or pick another --target."
    if family and family.several_responses:
        remedy = "For classes, add --family binomial or multinomial; or pick another --target."
    cols.require_numbers(table, columns, None if family and family.has_classes else remedy)
    if len(columns) == 1:
        return Part(table, columns, table.column(columns[0])[:, None])
    return Part(table, columns, np.column_stack([table.column(j) for j in columns]))


def _feature_part(table: Table, excluded: set[int], picking: Picking) -> Part:
    """Columns that need no change may stay on disk. A bare array lists none."""
    changed = excluded or picking.drop_missing or picking.categorical
    if table.is_bare and not changed:
        return Part(table, [], table.values)
    coded = {table.find(name, "--categorical") for name in picking.categorical}
    if unused := coded & excluded:
        title = table.title(min(unused))
        raise DataError(f"{table.source}: {title} is no feature, so leave it out of --categorical.")
    if coded:
        _refuse_oversize(table, picking, "--categorical")
    table = encoding.with_levels(table, coded)
    columns = cols.data_columns(table, excluded)
    cols.require_numbers(table, sorted(coded), None)
    plain = [column for column in columns if column not in coded]
    cols.require_numbers(table, plain, None if picking.one_hot else ENCODE_OR_DROP)
    if picking.one_hot and table.label_column in table.levels and len(table.levels) == 1:
        progress.current().warn(
            f"{table.source}: --one-hot has nothing to encode. "
            "The first column has no repeats, so it names the rows."
        )
    encoded = not table.levels.keys().isdisjoint(columns)
    if table.is_stored and table.values.ndim == 2 and not (encoded or picking.drop_missing):
        return Part(table, columns, table.view(columns))
    _refuse_oversize(table, picking, "--one-hot" if encoded else "--drop-missing")
    return Part(table, columns, table.take(columns))


def _refuse_oversize(table: Table, picking: Picking, flag: str) -> None:
    """Picking rows or encoding columns needs the whole matrix, so say so before loading it."""
    if table.is_stored and picking.memory and table.values.nbytes > picking.memory:
        raise DataError(
            f"{table.source} exceeds --memory, and cannot stream with {flag}. "
            "Raise --memory, or save it without the need for that."
        )


def _check_ids(matrix: Table, other: Table, dropped: list[set[int]]) -> None:
    """A column that both tables have, and that is dropped, is an id."""
    if other is not matrix and matrix.names and other.names:
        for name in {matrix.name(j) for j in dropped[0]} & {other.name(j) for j in dropped[1]}:
            ids = (each.labels(each.find(name, "--drop")) for each in (matrix, other))
            check_labels(matrix, other, *ids)


def _warn_of_copies(matrix: Table, excluded: set[int], response: Part) -> None:
    """A response that was cut out of its table is easily left in it too."""
    if not (matrix.names and response.table.names):
        return
    for column in response.columns:
        name = response.table.name(column)
        for namesake in cols.named(matrix, [name]) - excluded:
            if np.array_equal(matrix.labels(namesake), response.table.labels(column)):
                progress.current().warn(
                    f"{matrix.source}: {matrix.title(namesake)} is the response itself, and is "
                    f"fitted as a feature. To leave it out, add --target {name!r}."
                )


def _main_parts(sources: Sources, picking: Picking, sides: dict[str, Part]) -> list[Part]:
    matrix, other = sources.matrix, sources.response or sources.matrix
    excluded, others = dropped = cols.dropped([matrix, other], picking.drop)
    _check_ids(matrix, other, dropped)
    excluded |= columns_in(matrix, sides) | cols.named(matrix, picking.ignored)
    if sources.response is None:
        return [_feature_part(matrix, excluded, picking)]
    others |= columns_in(other, sides) | cols.named(other, picking.ignored)
    response = response_part(other, sources.targets, others, picking)
    for role in ("weights", "offset", "event"):
        side = sides.get(role)
        if side and side.table is other and set(side.columns) & set(response.columns):
            raise DataError(
                f"{other.source}: --{role} names the response's own column. Name another."
            )
    if other is matrix:
        excluded.update(response.columns)
    elif sources.targets and matrix.names:
        names = [other.name(column) for column in response.columns]
        excluded.update(matrix.names.index(name) for name in names if name in matrix.names)
    else:
        _warn_of_copies(matrix, excluded, response)
    return [_feature_part(matrix, excluded, picking), response]


def _rows_to_keep(parts: list[Part], sides: dict[str, Part], picking: Picking) -> Array | None:
    if len({part.values.shape[0] for part in parts}) > 1:
        return None  # the fit reports the mismatch
    kept = None
    if picking.drop_missing:
        everything = [part.values for part in (*parts, *sides.values())]
        kept = complete_rows(parts[0].table.source, everything)
        if picking.kept is not None and len(picking.kept) == len(kept):
            kept &= picking.kept
    for part in parts:
        if part.columns and not cols.is_stored(part.values):
            cols.refuse_gaps(part.table, part.columns, part.values, kept)
    return kept


def _encoded(inputs: Inputs, part: Part, picking: Picking) -> Part:
    table, columns = part.table, part.columns
    if inputs.kept is not None and not inputs.kept.all():
        part = replace(part, values=part.values[np.flatnonzero(inputs.kept)])
    if not columns:
        return part
    names = [table.name(column) for column in columns]
    levels = encoding.observed_levels(table, columns, part.values)
    if levels:
        known = [levels[table.name(j)] if j in table.levels else None for j in columns]
        part = replace(part, values=encoding.one_hot(table, columns, part.values, known))
    inputs.columns = {"names": names, "levels": levels}
    inputs.columns |= {"named": table.names is not None, "width": table.width}
    inputs.extras["feature_names"] = encoding.encoded_names(names, levels)
    if picking.group_levels:
        inputs.extras["groups"] = np.array(encoding.source_names(names, levels), object)
    return part


def _first_rows(part: Part) -> Any:
    """All of them, unless they are on disk."""
    if cols.is_stored(part.values):
        return part.values.read(0, min(part.table.height, max(5, 10**5 // len(part.columns))))
    return part.values


def read_matrix(sources: Sources, picking: Picking) -> Inputs:
    sides = parts_by_row(sources)
    features, *responses = parts = _main_parts(sources, picking, sides)
    if sources.from_files and features.columns and not features.table.is_bare:
        cols.warn_of_ids(features.table, features.columns, _first_rows(features))
    inputs = Inputs(kept=_rows_to_keep(parts, sides, picking))
    inputs.arrays = [_encoded(inputs, features, picking).values]
    inputs.describe(sources.roles[0], features.table, inputs.arrays[0])
    if picking.feature_names is not None:
        inputs.extras["feature_names"] = picking.feature_names
    for part in responses:
        inputs.arrays.append(part_values(part, inputs.kept))
        names = [part.table.name(column) for column in part.columns]
        inputs.describe(sources.roles[1], part.table, inputs.arrays[1], sources.targets and names)
        several = picking.family and picking.family.several_responses and len(names) > 1
        if several and part.table.names:
            inputs.extras["response_names"] = names
    add_by_row(inputs, sources, sides)
    return inputs
