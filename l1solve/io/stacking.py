"""The files of a glob as one input, with the rows of each after those of the one before."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from l1solve.arrays import Array, is_sparse
from l1solve.errors import DataError, shape_text
from l1solve.io.container import Container, Content, Entry
from l1solve.io.reading import LIBSVM
from l1solve.storage.stored import Stacked
from l1solve.tables.table import Table
from l1solve.tables.views import LazyLevels, Recoded, recoded

Levels = dict[int, Sequence[str]]


def stacked(source: str, parts: list[Content]) -> Content:
    containers = [part for part in parts if isinstance(part, Container)]
    if not containers:
        return _tables(source, [part for part in parts if isinstance(part, Table)])
    if len(containers) < len(parts):
        containers = [_as_libsvm(source, part, containers[0]) for part in parts]

    def read(key: str) -> Table:
        return _tables(f"{source}:/{key}", [container.named(key) for container in containers])

    entries = {key: Entry(None, partial(read, key)) for key in containers[0].entries}
    return Container(source, entries)


def _as_libsvm(source: str, part: Content, example: Container) -> Container:
    """A LIBSVM shard whose rows are all zero looks like a column of numbers."""
    from l1solve.io.formats.libsvm import rows_of_zeros

    if isinstance(part, Container):
        return part
    is_libsvm = "X" in example.entries and LIBSVM in example.named("X").form
    if not is_libsvm or part.width > 1 or part.lines is None or part.names or part.levels:
        raise DataError(f"{source} matches files of different kinds. Narrow the pattern.")
    return rows_of_zeros(part.source, part.column(0))


def _tables(source: str, tables: list[Table]) -> Table:
    if all(LIBSVM in table.form for table in tables):
        from l1solve.io.formats.libsvm import with_shared_columns

        tables = with_shared_columns(tables)
    first = tables[0]
    for table in tables:
        if _columns(table) != _columns(first):
            raise DataError(
                f"{table.source} ({shape_text(table.values.shape)}) does not have the columns of "
                f"{first.source}. Row shards need the same columns."
            )
    levels: Levels = {
        column: LazyLevels(partial(_union, [table.levels[column] for table in tables]))
        for column in first.levels
    }
    flaws = {
        column: f"in {table.source}, {flaw}"
        for table in reversed(tables)
        for column, flaw in table.flaws.items()
    }
    whole = Table(source, _values(tables, levels), first.names, levels, flaws, form=first.form)
    # A short shard's text may have no repeats by chance, and then only looks like row names.
    if all(table.label_column == first.label_column for table in tables):
        whole.label_column = first.label_column
    return whole


def _columns(table: Table) -> tuple[int, list[str] | None, set[int]]:
    return table.width, table.names, set(table.levels)


def _union(levels: list[Sequence[str]]) -> list[str]:
    return sorted(set().union(*levels))


def _values(tables: list[Table], levels: Levels) -> Any:
    if all(table.is_stored for table in tables):
        return Stacked(
            [
                Recoded(each.values, each.levels, levels) if levels else each.values
                for each in tables
            ]
        )
    if any(is_sparse(table.values) for table in tables):
        import scipy.sparse as sp

        return sp.vstack([sp.csc_array(table.matrix()) for table in tables], format="csc")
    values: Array = np.concatenate([table.matrix() for table in tables])
    for column, shared in levels.items():
        parts = [recoded(table.column(column), table.levels[column], shared) for table in tables]
        values[:, column] = np.concatenate(parts)
    return values
