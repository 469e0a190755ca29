"""Numbers that lie in a file as they would in memory, and knowing that file again."""

import errno
import mmap
import os
import platform
from collections.abc import Sequence
from dataclasses import replace
from io import FileIO
from math import prod
from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError
from l1solve.runtime.records import frozen
from l1solve.storage.stored import Columns, Stored


@frozen
class KnownFile:
    """A file as it was when first opened. A fit opens it many times, and must get the same one."""

    path: str
    size: int
    # Inode and time of change, which another machine's view of the file need not share.
    identity: tuple[int, int]
    machine: str

    @classmethod
    def at(cls, path: str, descriptor: int | None = None) -> "KnownFile":
        status = os.stat(path if descriptor is None else descriptor)
        identity = status.st_ino, status.st_mtime_ns
        return cls(os.path.realpath(path), status.st_size, identity, platform.node())

    def is_unchanged(self, descriptor: int | None = None) -> bool:
        status = os.stat(self.path if descriptor is None else descriptor)
        same = (status.st_ino, status.st_mtime_ns) == self.identity
        return status.st_size == self.size and (same or platform.node() != self.machine)

    def open(self) -> FileIO:
        file = FileIO(self.path)
        if not self.is_unchanged(file.fileno()):
            file.close()
            raise DataError(
                f"{self.path} has been changed or cut short since it was opened. "
                "Run again once nothing writes to it."
            )
        return file


@frozen
class RawShard(Stored):
    """Uncompressed numbers at an offset: a .npy file or a contiguous HDF5 dataset."""

    file: KnownFile
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    by_column: bool

    @property
    def path(self) -> str:  # type: ignore[override]
        return self.file.path

    @property
    def T(self) -> "RawShard":
        return replace(self, shape=self.shape[::-1], by_column=not self.by_column)

    def whole(self) -> Array:
        with self.file.open() as file:
            flat = np.fromfile(file, self.dtype, prod(self.shape), offset=self.offset)
        return flat.reshape(self.shape, order="F" if self.by_column else "C")

    def read(self, start: int, stop: int, columns: Columns = None) -> Array:
        if self.by_column:
            return self._columns(start, stop, range(self.shape[1]) if columns is None else columns)
        return self._rows(start, stop) if columns is None else self._picked(start, stop, columns)

    def _columns(self, start: int, stop: int, columns: Sequence[int]) -> Array:
        block = np.empty((len(columns), stop - start), self.dtype)
        with self.file.open() as file:
            for j, column in zip(columns, block):
                file.seek(self.offset + (j * self.shape[0] + start) * self.dtype.itemsize)
                unread = memoryview(column.view(np.uint8).data)
                while unread and (count := file.readinto(unread)):
                    unread = unread[count:]
                if unread:
                    raise DataError(f"{self.path} is cut short. Copy or save it again.")
        return block.T

    def _rows(self, start: int, stop: int) -> Array:
        """A map of just this block needs no copy, and leaves memory when the block does."""
        width = self.shape[1]
        count = (stop - start) * width
        first = self.offset + start * width * self.dtype.itemsize
        skip = first % mmap.ALLOCATIONGRANULARITY
        length = skip + count * self.dtype.itemsize
        with self.file.open() as file:
            view = mmap.mmap(file.fileno(), length, access=mmap.ACCESS_READ, offset=first - skip)
        return np.frombuffer(view, self.dtype, count, skip).reshape(-1, width)


def open_hdf5(path: Any) -> Any:
    """For reading. Network file systems often cannot lock, which is no reason to fail."""
    import h5py

    try:
        return h5py.File(path, "r")
    except OSError as error:
        if error.errno == errno.EAGAIN or "already open for write" in str(error):
            raise DataError(
                f"{path} is open for writing in another program, and may be incomplete. "
                "Close it there, or wait until that program ends."
            ) from None
        return h5py.File(path, "r", locking=False)
