"""HDF5: plain datasets, MATLAB v7.3 (stored transposed) and pandas' fixed layout."""

import json
from functools import partial
from typing import Any, BinaryIO

import h5py
import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError
from l1solve.io.container import Container, Entry
from l1solve.io.formats.npy import require_sparse, sparse_table
from l1solve.storage.shards import hdf5_shard, open_hdf5
from l1solve.storage.sources import in_memory
from l1solve.tables.table import (
    Column,
    Flaw,
    Table,
    as_text,
    column_of,
    decoded,
    from_array,
    from_columns,
)

PROBLEM_FORMAT = "l1solve-problem"
PICKLED = "is stored as pickled objects, which are never loaded. Use --drop, or save CSV."


def attribute(node: Any, name: str) -> str:
    return decoded(node.attrs.get(name, ""))


def read_hdf5(source: str, file: BinaryIO, path: str | None) -> Container:
    root = open_hdf5(path) if path else h5py.File(file, "r")
    container = Container(source, {})
    _collect(container, root, "", set())
    if attribute(root, "format") == PROBLEM_FORMAT:
        container.generated = json.loads(attribute(root, "recipe"))
    return container


def _collect(container: Container, group: Any, prefix: str, seen: set[Any]) -> None:
    for name in group:
        node, key = group.get(name), prefix + name
        source = f"{container.source}:/{key}"
        if node is None or name in ("#refs#", "#subsystem#"):
            continue
        if isinstance(node, h5py.Dataset):
            if (
                node.shape is not None
                and "MATLAB_empty" not in node.attrs
                and attribute(node, "MATLAB_class") not in ("char", "cell")
            ):
                flipped = "MATLAB_class" in node.attrs
                shape = node.shape[:: -1 if flipped else 1]
                container.entries[key] = Entry(shape, partial(_dataset, source, node, flipped))
        elif "pandas_type" in node.attrs:
            container.entries[key] = Entry(None, partial(_pandas, source, node))
        elif "MATLAB_sparse" in node.attrs:
            shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
            container.entries[key] = Entry(shape, partial(_matlab_sparse, source, node, shape))
        elif isinstance(node, h5py.Group) and node.id not in seen:
            _collect(container, node, key + "/", seen | {group.id, node.id})


def _dataset(source: str, node: Any, transposed: bool) -> Table:
    if node.dtype.names == ("real", "imag"):
        raise DataError(f"{source} holds complex numbers. Save its real part.")
    table = from_array(source, hdf5_shard(node, transposed))
    names = node.parent.get("feature_names")
    if (
        node.ndim == 2
        and isinstance(names, h5py.Dataset)
        and names.shape == (table.width,)
        and table.width > 1
    ):
        table.names = [decoded(name) for name in names[()]]
    return table


def _matlab_sparse(source: str, group: Any, shape: tuple[int, int]) -> Table:
    import scipy.sparse as sp

    if "data" not in group:
        return sparse_table(source, sp.csc_array(shape))
    require_sparse(source, shape, group["data"].size)
    rows, starts = (group[name][()].astype(np.int64) for name in ("ir", "jc"))
    return sparse_table(source, sp.csc_array((group["data"][()], rows, starts), shape=shape))


def _labels(node: Any) -> Array | None:
    if node is None or node.dtype.kind == "O":
        return None
    values = in_memory(node)
    return (
        np.array([decoded(value) for value in values], object)
        if values.dtype.kind == "S"
        else values
    )


def _pandas(source: str, group: Any) -> Table:
    kind = attribute(group, "pandas_type")
    if kind == "series" and group["values"].dtype.kind != "O":
        return Table(source, in_memory(group["values"]), row_labels=_labels(group.get("index")))
    names = _labels(group.get("axis0"))
    if kind != "frame" or names is None:
        raise DataError(
            f"{source} is in a pandas layout that needs unpickling, which is never done. Save it "
            "with format='fixed' and plain column names, or as CSV."
        )
    columns: dict[str, Column] = {}
    for block in range(int(group.attrs["nblocks"])):
        items, node = _labels(group[f"block{block}_items"]), group[f"block{block}_values"]
        if items is None:
            raise DataError(f"{source} has column names of mixed types. Make them all text.")
        if node.dtype.kind == "O" or "value_type" in node.attrs:
            reason = PICKLED if node.dtype.kind == "O" else "holds dates. Leave it out with --drop."
            columns |= dict.fromkeys(as_text(items), Flaw(reason))
        else:
            values = in_memory(node)
            values = values.T if node.attrs.get("transposed", 0) else values
            columns |= zip(as_text(items), map(column_of, values))
    rows = max(
        (len(column) for column in columns.values() if isinstance(column, np.ndarray)), default=0
    )
    table = from_columns(source, as_text(names), map(columns.__getitem__, as_text(names)), rows)
    table.row_labels = _labels(group.get("axis1"))
    return table
