"""The files of a glob as one input, with the rows of each after those of the one before."""

from dataclasses import replace
from functools import partial

import numpy as np

from l1solve.arrays import is_sparse
from l1solve.errors import DataError, shape_text
from l1solve.io.container import Container, Entry
from l1solve.storage.shards import Stacked
from l1solve.tables.table import Sheet


def stacked(source: str, parts: list[Sheet | Container]) -> Sheet | Container:
    sheets = [part for part in parts if isinstance(part, Sheet)]
    containers = [part for part in parts if isinstance(part, Container)]
    if sheets and containers:
        raise DataError(f"{source} matches files of different kinds. Narrow the pattern.")
    if sheets:
        return _sheets(source, sheets)

    def read(key: str) -> Sheet:
        return _sheets(f"{source}:/{key}", [container.named(key) for container in containers])

    return Container(
        source, {key: Entry(None, partial(read, key)) for key in containers[0].entries}
    )


def _sheets(source: str, sheets: list[Sheet]) -> Sheet:
    first = sheets[0]
    for sheet in sheets:
        if (sheet.width, sheet.names, sheet.levels.keys()) != (
            first.width,
            first.names,
            first.levels.keys(),
        ):
            raise DataError(
                f"{sheet.source} ({shape_text(sheet.values.shape)}) does not have the columns of "
                f"{first.source}. Row shards need the same columns."
            )
    if all(sheet.is_stored for sheet in sheets):
        return Sheet(source, Stacked([sheet.values for sheet in sheets]), first.names)
    if any(is_sparse(sheet.values) for sheet in sheets):
        import scipy.sparse as sp

        return Sheet(
            source, sp.vstack([sp.csc_array(sheet.matrix()) for sheet in sheets], format="csc")
        )
    whole = replace(first, source=source, lines=None, row_labels=None, levels={})
    whole.values = np.concatenate([sheet.matrix() for sheet in sheets])
    whole.flaws = {
        j: f"in {sheet.source}, {flaw}" for sheet in sheets[::-1] for j, flaw in sheet.flaws.items()
    }
    for column in first.levels:
        labels = np.concatenate([sheet.labels(column) for sheet in sheets]).astype(str)
        levels, codes = np.unique(labels, return_inverse=True)
        whole.levels[column], whole.values[:, column] = (
            levels.tolist(),
            np.where(labels == "", np.nan, codes),
        )
    return whole
