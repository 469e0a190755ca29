"""AnnData: matrices that `obs` and `var` name, and those two frames with their columns."""

from functools import partial
from typing import Any

import h5py
import numpy as np

from l1solve.arrays import Array
from l1solve.io.container import Entry
from l1solve.io.formats.hdf5.nodes import attribute, labels
from l1solve.io.formats.sparse import require_sparse, sparse_table
from l1solve.storage.datasets import hdf5_shard
from l1solve.storage.sources import in_memory
from l1solve.tables.table import (
    Column,
    Labels,
    Table,
    as_text,
    column_of,
    decoded,
    from_array,
    from_columns,
    not_numbers,
)


def is_frame(node: Any) -> bool:
    return node is not None and attribute(node, "encoding-type") == "dataframe"


def entry(source: str, node: Any) -> Entry | None:
    """None for a node that AnnData gives no meaning of its own."""
    if is_frame(node):
        return Entry(None, partial(_frame, source, node))
    if is_frame(node.parent):
        if node.name.endswith("/__categories"):
            return None
        return Entry(None, partial(_series, source, node))
    if _sparse_layout(node):
        return Entry(_sparse_shape(node), partial(_matrix, source, node))
    if isinstance(node, h5py.Dataset) and node.ndim == 2 and is_frame(_variables(node)):
        return Entry(node.shape, partial(_matrix, source, node))
    return None


def _variables(node: Any) -> Any:
    """The frame with a row for each column of X, of raw/X or of a layer."""
    if node.parent.name.endswith("/layers"):
        return node.parent.parent.get("var")
    return node.parent.get("var") if node.name.endswith("/X") else None


def _sparse_layout(node: Any) -> str | None:
    layout = (attribute(node, "encoding-type") or attribute(node, "h5sparse_format"))[:3]
    return layout if layout in ("csr", "csc") else None


def _sparse_shape(group: Any) -> tuple[int, ...]:
    return tuple(map(int, group.attrs.get("shape", group.attrs.get("h5sparse_shape"))))


def _sparse(source: str, group: Any) -> Table:
    import scipy.sparse as sp

    shape = _sparse_shape(group)
    require_sparse(source, shape, group["data"].size)
    parts = tuple(in_memory(group[name]) for name in ("data", "indices", "indptr"))
    build = sp.csr_array if _sparse_layout(group) == "csr" else sp.csc_array
    return sparse_table(source, build(parts, shape=shape))


def _matrix(source: str, node: Any) -> Table:
    table = _sparse(source, node) if _sparse_layout(node) else from_array(source, hdf5_shard(node))
    variables = _variables(node)
    if not is_frame(variables):
        return table
    if len(names := _index(variables)) == table.width:
        table.names = as_text(names)
    # raw has its own var, but shares obs.
    observations = variables.parent.get("obs", variables.parent.parent.get("obs"))
    if is_frame(observations):
        table.row_labels = _row_labels(observations)
    return table


def _index(frame: Any) -> Array:
    node = frame[attribute(frame, "_index")]
    if "codes" in _parts(node):
        return labels(node["categories"])[in_memory(node["codes"])]
    return labels(node["values"] if "values" in _parts(node) else node)


def _row_labels(frame: Any) -> Array | None:
    """Rows that were given no names are called "0", "1" and so on."""
    index = _index(frame)
    return None if all(label == str(row) for row, label in enumerate(index)) else index


def _parts(node: Any) -> list[str]:
    return list(node) if isinstance(node, h5py.Group) else []


def _column(node: Any) -> Column:
    if "codes" in _parts(node):
        return Labels(in_memory(node["codes"]), as_text(labels(node["categories"])))
    if "mask" in _parts(node):
        column = column_of(in_memory(node["values"]))
        missing = in_memory(node["mask"]) != 0
        if isinstance(column, Labels):
            return Labels(np.where(missing, -1, column.codes), column.levels)
        return np.where(missing, np.nan, column) if isinstance(column, np.ndarray) else column
    if not isinstance(node, h5py.Dataset):
        return not_numbers(attribute(node, "encoding-type") or "a group")
    # Before version 0.8, a column of codes pointed to its categories.
    if "categories" in node.attrs:
        return Labels(in_memory(node), as_text(labels(node.file[node.attrs["categories"]])))
    return column_of(in_memory(node))


def _table(source: str, frame: Any, names: list[str]) -> Table:
    columns = (_column(frame[name]) for name in names)
    table = from_columns(source, names, columns, len(_index(frame)))
    table.row_labels = _row_labels(frame)
    return table


def _frame(source: str, frame: Any) -> Table:
    return _table(source, frame, [decoded(name) for name in frame.attrs["column-order"]])


def _series(source: str, node: Any) -> Table:
    return _table(source, node.parent, [node.name.rpartition("/")[2]])
