"""numpy's .npy and .npz, and scipy's sparse .npz. Pickled objects are refused unread."""

from functools import partial
from math import prod
from typing import IO, TYPE_CHECKING, Any

import numpy as np
from numpy.lib import format as npy

from l1solve.errors import DataError, shape_text
from l1solve.io.container import Container, Content, Entry
from l1solve.io.formats.opened import Opened
from l1solve.io.formats.sparse import sparse_table
from l1solve.runtime import memory
from l1solve.storage.shards import KnownFile, RawShard
from l1solve.tables.table import Table, from_array

if TYPE_CHECKING:
    from zipfile import ZipFile

# numpy's own limit leaves room for only a few hundred named fields.
LONGEST_HEADER = 2**20


def read(opened: Opened) -> Table:
    known = KnownFile.at(opened.path, opened.file.fileno()) if opened.path else None
    return _array(opened.source, opened.file, opened.size, known)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """Version 3 differs from 2 only in the encoding of field names, which are garbled here."""
    old = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
    return read_header(file, max_header_size=LONGEST_HEADER)


def _array(source: str, file: IO[bytes], size: int, known: KnownFile | None = None) -> Table:
    """In a `known` file, plain numbers stay on disk for now."""
    shape, by_column, dtype = _header(file)
    if dtype.hasobject:
        raise DataError(
            f"{source} holds pickled Python objects, which are never loaded because they can run "
            "code. Save it again with array.astype(float)."
        )
    need = prod(shape) * dtype.itemsize
    held = size - file.tell()
    if held < need:
        raise DataError(
            f"{source} is cut short: its header claims {shape_text(shape)}, which needs "
            f"{memory.size_text(need)} of memory, but it holds {memory.size_text(held)}. "
            "Copy or save it again."
        )
    if known and not dtype.names:
        return from_array(source, RawShard(known, file.tell(), shape, dtype, by_column))
    remedy = "Save it as a plain .npy file, which can stream."
    memory.require(need, f"{source}: an array of {shape_text(shape)}", remedy)
    file.seek(0)
    values = npy.read_array(file, allow_pickle=False, max_header_size=LONGEST_HEADER)
    return from_array(source, values)


def read_npz(opened: Opened, archive: "ZipFile") -> Content:
    members = {
        member.filename.removesuffix(".npy"): member
        for member in archive.infolist()
        if member.filename.endswith(".npy") and not member.filename.startswith("__MACOSX")
    }
    if {"format", "shape", "data"} <= members.keys():
        return _sparse(opened, sum(member.file_size for member in members.values()))

    def array(name: str) -> Table:
        with archive.open(members[name]) as member:
            return _array(f"{opened.source}:/{name}", member, members[name].file_size)

    def shape(name: str) -> tuple[int, ...]:
        with archive.open(members[name]) as member:
            return _header(member)[0]

    entries = {name: Entry(shape(name), partial(array, name)) for name in members}
    return Container(opened.source, entries)


def _sparse(opened: Opened, size: int) -> Table:
    import scipy.sparse as sp

    memory.require(2 * size, f"{opened.source}: this sparse matrix", "Use fewer rows.")
    opened.file.seek(0)
    return sparse_table(opened.source, sp.load_npz(opened.file))
