"""MATLAB files up to version 7.2. Version 7.3 is HDF5."""

from functools import partial
from math import prod
from typing import BinaryIO

from l1solve.arrays import is_sparse
from l1solve.errors import shape_text
from l1solve.io.container import Container, Entry
from l1solve.io.formats.npy import sparse_table
from l1solve.runtime import memory
from l1solve.tables.table import Table, from_array


def read_matlab(source: str, file: BinaryIO) -> Container:
    from scipy.io import loadmat, whosmat

    def read(name: str, shape: tuple[int, ...], kind: str) -> Table:
        place = f"{source}:/{name}"
        if kind != "sparse":
            remedy = "Save it with -v7.3, which can stream."
            memory.require(16.0 * prod(shape), f"{place}: an array of {shape_text(shape)}", remedy)
        file.seek(0)
        value = loadmat(file, variable_names=[name])[name]
        return sparse_table(place, value) if is_sparse(value) else from_array(place, value)

    other = ("char", "cell", "struct", "object", "function", "opaque", "unknown")
    found = [variable for variable in whosmat(file) if variable[2] not in other]
    return Container(
        source,
        {name: Entry(shape, partial(read, name, shape, kind)) for name, shape, kind in found},
    )
