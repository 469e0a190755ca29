"""MATLAB files up to version 7.2. Version 7.3 is HDF5."""

import warnings
from functools import partial
from math import prod
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat

from l1solve.arrays import is_sparse
from l1solve.errors import shape_text
from l1solve.io.container import Container, Entry
from l1solve.io.formats.opened import Opened
from l1solve.io.formats.sparse import sparse_table
from l1solve.runtime import memory
from l1solve.tables.table import Table, from_array

NOT_NUMBERS = ("char", "cell", "struct", "object", "function", "opaque", "unknown")


def read(opened: Opened) -> Container:
    try:
        variables = whosmat(opened.file)
    except TypeError:
        # scipy can load past a string, table or date, but cannot list one.
        return _loaded_whole(opened)
    entries = {
        name: Entry(shape, partial(_variable, opened, name, shape, kind))
        for name, shape, kind in variables
        if kind not in NOT_NUMBERS and not _is_internal(name)
    }
    return Container(opened.source, entries)


def _is_internal(name: str) -> bool:
    return name.startswith("__")


def _variable(opened: Opened, name: str, shape: tuple[int, ...], kind: str) -> Table:
    place = f"{opened.source}:/{name}"
    # The list does not tell whether a logical matrix is sparse.
    if kind not in ("sparse", "logical"):
        remedy = "Save it with -v7.3, which can stream."
        memory.require(16.0 * prod(shape), f"{place}: an array of {shape_text(shape)}", remedy)
    opened.file.seek(0)
    return _table(place, loadmat(opened.file, variable_names=[name])[name])


def _loaded_whole(opened: Opened) -> Container:
    opened.file.seek(0)
    # scipy calls every object "None", and warns of the repeats.
    with warnings.catch_warnings(action="ignore"):
        variables = loadmat(opened.file)
    entries = {
        name: Entry(value.shape, partial(_table, f"{opened.source}:/{name}", value))
        for name, value in variables.items()
        if not _is_internal(name) and _holds_numbers(value)
    }
    return Container(opened.source, entries)


def _holds_numbers(value: Any) -> bool:
    return is_sparse(value) or (isinstance(value, np.ndarray) and value.dtype.kind in "fiubc")


def _table(place: str, value: Any) -> Table:
    return sparse_table(place, value) if is_sparse(value) else from_array(place, value)
