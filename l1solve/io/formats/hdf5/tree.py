"""Finding the tables and arrays in an HDF5 file."""

import json
from functools import partial
from typing import Any

import h5py
import numpy as np

from l1solve.errors import DataError
from l1solve.io.container import Container, Entry
from l1solve.io.formats.hdf5 import PROBLEM_FORMAT, anndata, pandas_store
from l1solve.io.formats.hdf5.nodes import attribute, labels
from l1solve.io.formats.opened import Opened
from l1solve.io.formats.sparse import require_sparse, sparse_table
from l1solve.storage.datasets import hdf5_shard
from l1solve.storage.shards import open_hdf5
from l1solve.tables.table import Table, as_text, from_array

MATLAB_INTERNALS = ("#refs#", "#subsystem#")
# The other classes, such as string and datetime, are stored as integers that point elsewhere.
MATLAB_NUMBERS = {"double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
NETCDF_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


def read(opened: Opened) -> Container:
    root = open_hdf5(opened.path) if opened.path else h5py.File(opened.file, "r")
    container = Container(opened.source, {})
    _collect(container, root, "", set())
    if attribute(root, "format") == PROBLEM_FORMAT:
        container.generated = json.loads(attribute(root, "recipe"))
    return container


def is_result(path: str) -> bool:
    """Whether a fit or a comparison wrote this file."""
    with open_hdf5(path) as root:
        mark = attribute(root, "format")
    return mark.startswith("l1solve-") and mark != PROBLEM_FORMAT


def _collect(container: Container, group: Any, prefix: str, above: set[Any]) -> None:
    """`above` holds the enclosing groups, to which a link may lead back."""
    for name in group:
        if name in MATLAB_INTERNALS:
            continue
        node = group.get(name)
        key = prefix + name
        entry = _entry(f"{container.source}:/{key}", node)
        if entry is not None:
            container.entries[key] = entry
        is_open_group = isinstance(node, h5py.Group) and (entry is None or anndata.is_frame(node))
        if is_open_group and node.id not in (enclosing := above | {group.id}):
            _collect(container, node, key + "/", enclosing)


def _entry(source: str, node: Any) -> Entry | None:
    if node is None:
        # It keeps its name, or else a namesake in another group would be taken for it.
        return Entry(None, partial(_broken_link, source))
    if entry := anndata.entry(source, node):
        return entry
    if isinstance(node, h5py.Dataset):
        return _dataset_entry(source, node)
    if "pandas_type" in node.attrs:
        return Entry(None, partial(pandas_store.read, source, node))
    if "MATLAB_sparse" in node.attrs:
        shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
        return Entry(shape, partial(_matlab_sparse, source, node, shape))
    return None


def _broken_link(source: str) -> Table:
    raise DataError(f"{source} is a link to a file or dataset that is not there. Restore it.")


def _dataset_entry(source: str, node: Any) -> Entry | None:
    if node.shape is None or attribute(node, "NAME").startswith(NETCDF_DIMENSION):
        return None
    if "MATLAB_class" not in node.attrs:
        return Entry(node.shape, partial(_dataset, source, node, transposed=False))
    if "MATLAB_empty" in node.attrs or attribute(node, "MATLAB_class") not in MATLAB_NUMBERS:
        return None
    return Entry(node.shape[::-1], partial(_dataset, source, node, transposed=True))


def _dataset(source: str, node: Any, transposed: bool) -> Table:
    _refuse_complex(source, node)
    table = from_array(source, hdf5_shard(node, transposed))
    if node.ndim == 2 and table.width > 1 and table.names is None:
        table.names = _column_names(node, table.width)
    return table


def _refuse_complex(source: str, node: Any) -> None:
    if node.dtype.names == ("real", "imag"):
        raise DataError(f"{source} holds complex numbers. Save its real part.")


def _column_names(node: Any, width: int) -> list[str] | None:
    """From `feature_names` beside it, or from netCDF's coordinate of text for the columns."""
    beside = node.parent.get("feature_names")
    coordinates = node.dims[1].values() if "DIMENSION_LIST" in node.attrs else []
    for names in (beside, *(each for each in coordinates if each.dtype.kind in "SO")):
        if isinstance(names, h5py.Dataset) and names.shape == (width,):
            return as_text(labels(names))
    return None


def _matlab_sparse(source: str, group: Any, shape: tuple[int, int]) -> Table:
    import scipy.sparse as sp

    if "data" not in group:
        return sparse_table(source, sp.csc_array(shape))
    _refuse_complex(source, group["data"])
    require_sparse(source, shape, group["data"].size)
    rows, starts = (group[name][()].astype(np.int64) for name in ("ir", "jc"))
    return sparse_table(source, sp.csc_array((group["data"][()], rows, starts), shape=shape))
