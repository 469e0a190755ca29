"""The files of a glob as one input, with the rows of each after those of the one before."""

from dataclasses import replace
from functools import partial

import numpy as np

from l1solve.arrays import is_sparse
from l1solve.errors import DataError, shape_text
from l1solve.io.container import Container, Entry
from l1solve.storage.shards import Stacked
from l1solve.tables.table import Table


def stacked(source: str, parts: list[Table | Container]) -> Table | Container:
    tables = [part for part in parts if isinstance(part, Table)]
    containers = [part for part in parts if isinstance(part, Container)]
    if tables and containers:
        raise DataError(f"{source} matches files of different kinds. Narrow the pattern.")
    if tables:
        return _tables(source, tables)

    def read(key: str) -> Table:
        return _tables(f"{source}:/{key}", [container.named(key) for container in containers])

    return Container(
        source, {key: Entry(None, partial(read, key)) for key in containers[0].entries}
    )


def _tables(source: str, tables: list[Table]) -> Table:
    first = tables[0]
    for table in tables:
        if (table.width, table.names, table.levels.keys()) != (
            first.width,
            first.names,
            first.levels.keys(),
        ):
            raise DataError(
                f"{table.source} ({shape_text(table.values.shape)}) does not have the columns of "
                f"{first.source}. Row shards need the same columns."
            )
    if all(table.is_stored for table in tables):
        return Table(source, Stacked([table.values for table in tables]), first.names)
    if any(is_sparse(table.values) for table in tables):
        import scipy.sparse as sp

        return Table(
            source, sp.vstack([sp.csc_array(table.matrix()) for table in tables], format="csc")
        )
    whole = replace(first, source=source, lines=None, row_labels=None, levels={})
    whole.values = np.concatenate([table.matrix() for table in tables])
    whole.flaws = {
        j: f"in {table.source}, {flaw}" for table in tables[::-1] for j, flaw in table.flaws.items()
    }
    for column in first.levels:
        labels = np.concatenate([table.labels(column) for table in tables]).astype(str)
        levels, codes = np.unique(labels, return_inverse=True)
        whole.levels[column], whole.values[:, column] = (
            levels.tolist(),
            np.where(labels == "", np.nan, codes),
        )
    return whole
