"""Classic netCDF. Version 4 is HDF5."""

from functools import partial
from typing import Any

from scipy.io import netcdf_file

from l1solve.io.container import Container, Entry
from l1solve.io.formats.opened import Opened
from l1solve.runtime import memory
from l1solve.storage.conventions import ATTRIBUTES, packing_of
from l1solve.tables.table import Table, from_array


def read(opened: Opened) -> Container:
    memory.require(2 * opened.size, opened.source, "Save it as netCDF-4, which can stream.")
    with netcdf_file(opened.file, mmap=False) as file:
        entries = {
            name: Entry(variable.shape, partial(_variable, f"{opened.source}:/{name}", variable))
            for name, variable in file.variables.items()
            if variable.data.dtype.kind in "fi"
        }
    return Container(opened.source, entries)


def _variable(source: str, variable: Any) -> Table:
    attributes = {name: getattr(variable, name) for name in ATTRIBUTES if hasattr(variable, name)}
    values = variable.data.copy()
    packing = packing_of(attributes, values.dtype, netcdf=True)
    return from_array(source, values if packing is None else packing.unpack(values))
