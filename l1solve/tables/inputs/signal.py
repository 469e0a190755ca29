"""A signal or an image, with its groups and positions."""

from typing import Any

from l1solve.storage.sources import in_memory
from l1solve.tables import columns as cols
from l1solve.tables.table import Table

from .record import Inputs, Picking, Sources
from .sides import add_by_row, columns_in, parts_by_row


def _values(table: Table, targets: tuple[str, ...], excluded: set[int]) -> Any:
    if not (targets or excluded) and table.is_bare:
        return in_memory(table.values)
    columns = [table.find(name, "--target") for name in targets]
    columns = columns or cols.data_columns(table, excluded)
    cols.require_numbers(table, columns, "Pick the signal's column with --target.")
    return table.take(columns)


def read_signal(sources: Sources, picking: Picking) -> Inputs:
    table = sources.matrix
    sides = parts_by_row(sources)
    (excluded,) = cols.dropped([table], picking.drop)
    excluded |= columns_in(table, sides) | cols.named(table, picking.ignored)
    inputs = Inputs([_values(table, sources.targets, excluded)])
    inputs.describe(sources.roles[0], table, inputs.arrays[0], sources.targets)
    add_by_row(inputs, sources, sides)
    return inputs
