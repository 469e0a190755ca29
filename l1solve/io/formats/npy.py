"""numpy's .npy and .npz, and scipy's sparse .npz. Pickled objects are refused unread."""

import os
import zipfile
from functools import partial
from math import prod
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from l1solve.errors import DataError, shape_text
from l1solve.io.container import Container, Entry
from l1solve.runtime import memory
from l1solve.storage.shards import RawShard
from l1solve.tables.table import Table, from_array


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    old = npy.read_magic(file) == (1, 0)
    return (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)


def read_npy(source: str, file: IO[bytes], size: int, path: str | None = None) -> Table:
    """With a `path`, the numbers stay on disk for now."""
    shape, by_column, dtype = _header(file)
    if dtype.hasobject:
        raise DataError(
            f"{source} holds pickled Python objects, which are never loaded because they can run "
            "code. Save it again with array.astype(float)."
        )
    need, held = prod(shape) * dtype.itemsize, size - file.tell()
    if held < need:
        raise DataError(
            f"{source} is cut short: its header claims {shape_text(shape)}, which needs "
            f"{memory.size_text(need)} of memory, but it holds {memory.size_text(held)}. "
            "Copy or save it again."
        )
    if path:
        return from_array(
            source, RawShard(os.path.abspath(path), file.tell(), shape, dtype, by_column)
        )
    memory.require(
        need,
        f"{source}: an array of {shape_text(shape)}",
        "Save it as a plain .npy file, which can stream.",
    )
    file.seek(0)
    return from_array(source, npy.read_array(file, allow_pickle=False))


def read_npz(source: str, file: BinaryIO) -> Table | Container:
    archive = zipfile.ZipFile(file)
    members = {
        info.filename[:-4]: info for info in archive.infolist() if info.filename.endswith(".npy")
    }
    if not members:
        kind = (
            "a spreadsheet"
            if {"xl/workbook.xml", "content.xml"} & set(archive.namelist())
            else "a zip archive"
        )
        raise DataError(f"{source} is {kind}, which l1solve does not read. Save its table as CSV.")
    if {"format", "shape", "data"} <= members.keys():
        return _sparse(source, file, sum(info.file_size for info in members.values()))

    def read(name: str) -> Table:
        with archive.open(members[name]) as member:
            return read_npy(f"{source}:/{name}", member, members[name].file_size)

    def shape(name: str) -> tuple[int, ...]:
        with archive.open(members[name]) as member:
            return _header(member)[0]

    return Container(source, {name: Entry(shape(name), partial(read, name)) for name in members})


def _sparse(source: str, file: BinaryIO, size: int) -> Table:
    import scipy.sparse as sp

    memory.require(2 * size, f"{source}: this sparse matrix", "Use fewer rows.")
    file.seek(0)
    return sparse_table(source, sp.load_npz(file))


def require_sparse(source: str, shape: tuple[int, ...], entries: int) -> None:
    what = f"{source}: a matrix of {shape_text(shape)} with {entries} entries"
    memory.require(32.0 * entries + 8.0 * sum(shape), what, "Check the shape that it claims.")


def sparse_table(source: str, matrix: Any) -> Table:
    """Checks the indices, which the compiled loops trust."""
    import scipy.sparse as sp

    require_sparse(source, matrix.shape, 0)
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return from_array(source, sp.csc_array(matrix.reshape(-1, 1) if matrix.ndim == 1 else matrix))
