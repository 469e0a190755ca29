"""Arrays that stay on disk until some of their rows are asked for. They pickle as a path."""

import mmap
import os
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError, shape_text
from l1solve.runtime import memory


class Stored(ABC):
    path: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    # Whether columns are contiguous, rather than rows.
    by_column: bool

    @property
    def nbytes(self) -> int:
        return prod(self.shape) * self.dtype.itemsize

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    @abstractmethod
    def T(self) -> "Stored": ...

    @abstractmethod
    def read(self, start: int, stop: int) -> Array:
        """The rows start:stop of a matrix."""

    @abstractmethod
    def whole(self) -> Array: ...

    def row_alignment(self) -> int:
        """Reading a multiple of this many rows wastes nothing."""
        return 1

    def load(self) -> Array:
        what = f"{self.path}: an array of {shape_text(self.shape)}"
        memory.require(self.nbytes, what, "Use fewer rows, or a larger machine.")
        return self.whole()


@dataclass(frozen=True)
class RawShard(Stored):
    """Uncompressed numbers at an offset: a .npy file or a contiguous HDF5 dataset."""

    path: str
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    by_column: bool

    @property
    def T(self) -> "RawShard":
        return replace(self, shape=self.shape[::-1], by_column=not self.by_column)

    def _open(self) -> Any:
        if os.path.getsize(self.path) < self.offset + self.nbytes:
            raise DataError(f"{self.path} has been cut short since it was opened. Restore it.")
        return open(self.path, "rb", buffering=0)

    def whole(self) -> Array:
        with self._open() as file:
            flat = np.fromfile(file, self.dtype, prod(self.shape), offset=self.offset)
        return flat.reshape(self.shape, order="F" if self.by_column else "C")

    def read(self, start: int, stop: int) -> Array:
        (n, p), size = self.shape, self.dtype.itemsize
        with self._open() as file:
            if self.by_column:
                block = np.empty((p, stop - start), self.dtype)
                for j, column in enumerate(block):
                    file.seek(self.offset + (j * n + start) * size)
                    file.readinto(column.view(np.uint8))
                return block.T
            # A map of just this block needs no copy, and leaves memory when the block does.
            first = self.offset + start * p * size
            skip, count = first % mmap.ALLOCATIONGRANULARITY, (stop - start) * p
            view = mmap.mmap(
                file.fileno(), skip + count * size, access=mmap.ACCESS_READ, offset=first - skip
            )
        return np.frombuffer(view, self.dtype, count, skip).reshape(-1, p)


def open_hdf5(path: Any) -> Any:
    """For reading. Network file systems often cannot lock, which is no reason to fail."""
    import h5py

    try:
        return h5py.File(path, "r")
    except OSError:
        return h5py.File(path, "r", locking=False)


class Hdf5Shard(Stored):
    def __init__(self, dataset: Any, transposed: bool = False) -> None:
        self.dataset, self.by_column = dataset, transposed
        self.path, self.name = os.path.abspath(dataset.file.filename), dataset.name
        self.shape, self.dtype = dataset.shape[:: -1 if transposed else 1], dataset.dtype

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "dataset": None}

    def _data(self) -> Any:
        if self.dataset is None:
            self.dataset = open_hdf5(self.path)[self.name]
        return self.dataset

    @property
    def T(self) -> "Hdf5Shard":
        return Hdf5Shard(self._data(), not self.by_column)

    def whole(self) -> Array:
        return self._slice(...)

    def read(self, start: int, stop: int) -> Array:
        return self._slice(np.s_[:, start:stop] if self.by_column else np.s_[start:stop])

    def _slice(self, index: Any) -> Array:
        try:
            values = np.asarray(self._data()[index])
        except OSError as error:
            remedy = "If it is compressed with blosc or another add-on filter, save it with gzip."
            raise DataError(f"{self.path}:{self.name} cannot be read ({error}). {remedy}") from None
        return values.T if self.by_column else values

    def row_alignment(self) -> int:
        chunks = self._data().chunks
        return chunks[self.by_column] if chunks else 1


def hdf5_shard(dataset: Any, transposed: bool = False) -> Stored:
    """A contiguous dataset is read as raw bytes, which is faster and needs no global lock."""
    file, shard = dataset.file, Hdf5Shard(dataset, transposed)
    stored = dataset.id.get_storage_size()
    if shard.nbytes > 2000 * stored and not (dataset.is_virtual or dataset.external):
        what = f"{file.filename}:{dataset.name} claims {shape_text(shard.shape)}, which"
        memory.require(shard.nbytes, what, "It holds almost no data; check how it was written.")
    plain = file.driver == "sec2" and file.mode == "r" and not file.userblock_size
    if not plain or dataset.dtype.kind not in "fiu" or stored != shard.nbytes or dataset.chunks:
        return shard
    offset = dataset.id.get_offset()
    standard = dataset.id.get_type().get_size() == dataset.dtype.itemsize
    return (
        RawShard(shard.path, offset, shard.shape, shard.dtype, transposed)
        if offset and standard
        else shard
    )


class Stacked(Stored):
    """Row shards, one after another."""

    def __init__(self, shards: list[Stored]) -> None:
        self.shards, first = shards, shards[0]
        for shard in shards:
            if shard.shape[1:] != first.shape[1:] or not shard.shape:
                raise DataError(
                    f"{shard.path} is {shape_text(shard.shape)}, but {first.path} is "
                    f"{shape_text(first.shape)}. Row shards need the same columns."
                )
        self.path, self.by_column = first.path, first.by_column
        self.shape = (sum(shard.shape[0] for shard in shards), *first.shape[1:])
        self.dtype = np.result_type(*(shard.dtype for shard in shards))

    @property
    def T(self) -> Stored:
        raise DataError("Row shards cannot be transposed. Save them with one sample a row.")

    def whole(self) -> Array:
        result, start = np.empty(self.shape, self.dtype), 0
        for shard in self.shards:
            result[start : start + shard.shape[0]] = shard.whole()
            start += shard.shape[0]
        return result

    def read(self, start: int, stop: int) -> Array:
        parts = []
        for shard in self.shards:
            if start < shard.shape[0] and stop > 0:
                parts.append(shard.read(max(start, 0), min(stop, shard.shape[0])))
            start, stop = start - shard.shape[0], stop - shard.shape[0]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)
