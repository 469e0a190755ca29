"""An HDF5 dataset as a stored array, after checking that it holds what it claims."""

import os
from contextlib import suppress
from math import prod
from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError, shape_text
from l1solve.runtime import memory, progress
from l1solve.runtime.extras import missing_extra
from l1solve.storage.conventions import Unpacked, packing_of
from l1solve.storage.shards import KnownFile, RawShard, open_hdf5
from l1solve.storage.stored import Columns, Stored

# Deflate shrinks at most 1032-fold, so a dataset that claims more is mostly unwritten.
LARGEST_COMPRESSION = 2000


def hdf5_shard(dataset: Any, transposed: bool = False) -> Stored:
    _check_complete(dataset)
    shard = Hdf5Shard(dataset, transposed)
    stored = _raw(dataset, shard) or shard
    packing = packing_of(dataset.attrs, dataset.dtype, _is_netcdf(dataset))
    return stored if packing is None else Unpacked(stored, packing)


class Hdf5Shard(Stored):
    """Read by the library."""

    def __init__(self, dataset: Any, transposed: bool = False) -> None:
        self.dataset = dataset
        self.by_column = transposed
        self.file = _known_file(dataset.file)
        self.path = self.file.path if self.file else dataset.file.filename
        self.name = dataset.name
        self.shape = dataset.shape[::-1] if transposed else dataset.shape
        self.dtype = dataset.dtype
        _load_filters(dataset)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "dataset": None}

    def check_shareable(self) -> None:
        if self.file is None:
            raise DataError(
                f"Workers cannot open the dataset {self.name}: its file is compressed, piped, "
                "replaced or open for writing. Give a plain HDF5 file, opened for reading."
            )

    def _data(self) -> Any:
        if self.dataset is None:
            assert self.file is not None
            with self.file.open():
                self.dataset = open_hdf5(self.path)[self.name]
            _load_filters(self.dataset)
        return self.dataset

    @property
    def T(self) -> "Hdf5Shard":
        return Hdf5Shard(self._data(), not self.by_column)

    def whole(self) -> Array:
        return self._slice(...)

    def read(self, start: int, stop: int, columns: Columns = None) -> Array:
        rows = slice(start, stop)
        if columns is None:
            return self._slice(np.s_[:, rows] if self.by_column else rows)
        first = columns[0]
        if self.by_column and list(columns) == list(range(first, first + len(columns))):
            return self._slice(np.s_[first : first + len(columns), rows])
        return self._picked(start, stop, columns)

    def _slice(self, index: Any) -> Array:
        dataset = self._data()
        try:
            values = np.asarray(dataset[index])
        except OSError as error:
            raise _unreadable(dataset, error) from None
        return values.T if self.by_column else values

    def row_alignment(self) -> int:
        chunks = self._data().chunks
        return chunks[1 if self.by_column else 0] if chunks else 1


def _place(dataset: Any) -> str:
    return f"{dataset.file.filename}:{dataset.name}"


def _known_file(file: Any) -> KnownFile | None:
    """The file on disk, if its name still leads to the one that the library has open."""
    if file.driver != "sec2" or file.mode != "r":
        return None
    with suppress(OSError):
        known = KnownFile.at(file.filename, file.id.get_vfd_handle())
        if known.is_unchanged():
            return known
    return None


def _raw(dataset: Any, shard: Hdf5Shard) -> RawShard | None:
    """Raw bytes read faster and need no global lock, where they are what the library would give."""
    from h5py import h5t

    if shard.file is None or dataset.file.userblock_size or dataset.dtype.kind not in "fiu":
        return None
    # Comparing the types themselves also covers precision, padding and the layout of floats.
    if dataset.id.get_type() != h5t.py_create(dataset.dtype):
        return None
    # Only data that is contiguous, written and in this file has an offset.
    offset = dataset.id.get_offset()
    if not offset or dataset.id.get_storage_size() != shard.nbytes:
        return None
    if offset + shard.nbytes > shard.file.size:
        return None
    return RawShard(shard.file, offset, shard.shape, shard.dtype, shard.by_column)


def _is_netcdf(dataset: Any) -> bool:
    marked = any(name.startswith("_Netcdf4") for name in dataset.attrs)
    return marked or "_NCProperties" in dataset.file.attrs


def _missing_filters(dataset: Any) -> list[int]:
    from h5py import h5z

    settings = dataset.id.get_create_plist()
    used = (settings.get_filter(index)[0] for index in range(settings.get_nfilters()))
    return [number for number in used if not h5z.filter_avail(number)]


def _load_filters(dataset: Any) -> None:
    if _missing_filters(dataset):
        with suppress(ImportError):
            import hdf5plugin  # noqa: F401  (importing it registers Blosc, zstd and others)


def _unreadable(dataset: Any, error: OSError) -> DataError:
    place = _place(dataset)
    if not (missing := _missing_filters(dataset)):
        return DataError(f"{place} is damaged ({error}). Copy or save it again.")
    try:
        import hdf5plugin  # noqa: F401
    except ImportError:
        purpose = f"{place} is compressed with an add-on filter such as Blosc, and reading it"
        return DataError(missing_extra("formats", purpose))
    return DataError(f"{place} needs HDF5's filter {missing[0]}. Save it with gzip or Blosc.")


def _check_complete(dataset: Any) -> None:
    """The library gives the fill value, and no error, for whatever was never written."""
    if not dataset.size:
        return
    if dataset.is_virtual:
        complete = _check_sources(dataset) >= dataset.size
    elif dataset.external:
        complete = _external_bytes(dataset) >= dataset.nbytes
    else:
        stored = dataset.id.get_storage_size()
        if dataset.nbytes > LARGEST_COMPRESSION * stored:
            what = f"{_place(dataset)} claims {shape_text(dataset.shape)}, which"
            remedy = "It holds almost no data; check how it was written."
            memory.require(dataset.nbytes, what, remedy)
        complete = _has_all_chunks(dataset) if dataset.chunks else stored > 0
    if not complete:
        progress.current().warn(
            f"Parts of {_place(dataset)} were never written, and are read as {dataset.fillvalue}. "
            "Check that it was saved completely."
        )


def _has_all_chunks(dataset: Any) -> bool:
    needed = prod(-(-size // chunk) for size, chunk in zip(dataset.shape, dataset.chunks))
    return dataset.id.get_num_chunks() >= needed


def _external_bytes(dataset: Any) -> float:
    """Infinite if a file is not found here, since the library then finds it or fails."""
    try:
        return sum(min(size, os.path.getsize(name) - at) for name, at, size in dataset.external)
    except OSError:
        return float("inf")


def _check_sources(dataset: Any) -> float:
    """Refuses a virtual dataset that lacks a source, and counts the values that they supply."""
    count = 0.0
    for source in dataset.virtual_sources():
        if "%b" in source.file_name + source.dset_name:
            return float("inf")
        found = _source_dataset(dataset.file, source.file_name, source.dset_name)
        if found is None:
            raise DataError(
                f"{_place(dataset)} takes its values from {source.file_name}:{source.dset_name}, "
                "which is not there. Put that file beside it."
            )
        if not found.is_virtual:
            _check_complete(found)
        count += found.size if _is_unlimited(source.vspace) else _supplied(source.vspace, found)
    return count


def _is_unlimited(space: Any) -> bool:
    from h5py import h5s

    regular = space.get_select_type() == h5s.SEL_HYPERSLABS and space.is_regular_hyperslab()
    return regular and any(h5s.UNLIMITED in part for part in space.get_regular_hyperslab())


def _supplied(space: Any, source: Any) -> int:
    return min(space.get_select_npoints(), source.size)


def _source_dataset(file: Any, name: str, dataset: str) -> Any:
    """Looks where the library does: as named, under its prefix, beside the file, and here."""
    if name == ".":
        return file.get(dataset)
    beside = os.path.dirname(file.filename)
    prefixes = os.environ.get("HDF5_VDS_PREFIX", "").replace("${ORIGIN}", beside).split(os.pathsep)
    folders = [
        *filter(None, prefixes),
        beside,
        "",
        os.path.dirname(os.path.realpath(file.filename)),
    ]
    relative = os.path.basename(name) if os.path.isabs(name) else name
    paths = [name] if os.path.isabs(name) else []
    paths += [os.path.join(folder, relative) for folder in folders]
    path = next(filter(os.path.isfile, paths), None)
    return None if path is None else open_hdf5(path).get(dataset)
