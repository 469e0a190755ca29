"""Deciding whether a matrix is loaded, streamed or left to a cluster."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from l1solve.arrays import is_sparse
from l1solve.errors import DataError, UsageError, shape_text
from l1solve.options import Options
from l1solve.runtime import memory
from l1solve.storage.datasets import hdf5_shard
from l1solve.storage.stored import Stored
from l1solve.storage.stream import StreamedRows, by_rows

# Without --memory, a matrix is streamed if it would take more than this share of what is free.
SHARE = 0.5
LARGEST_BUDGET = 64e9
STREAMABLE = "Only lasso and glasso --data stream, from .npy, HDF5, Parquet or a dask array."


def _instance(value: Any, module: str, name: str) -> bool:
    """Without importing the module: if it is not loaded, the value cannot come from it."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def in_memory(value: Any) -> Any:
    if _instance(value, "h5py", "Dataset"):
        value = hdf5_shard(value)
    if _instance(value, "dask.array", "Array"):
        return value.compute()
    return value.load() if isinstance(value, Stored) else value


def _can_stream(matrix: Any, options: Options) -> bool:
    is_lazy = isinstance(matrix, Stored) or _instance(matrix, "dask.array", "Array")
    if not (options.can_stream and is_lazy):
        return False
    if not np.isfinite(matrix.shape).all():
        raise DataError("The dask array's shape is unknown. Call compute_chunk_sizes() on it.")
    return matrix.ndim == 2 and 0 not in matrix.shape and matrix.dtype.kind in "fiub"


def _exceeds(matrix: Any, options: Options) -> bool:
    size = getattr(matrix, "nbytes", 0)
    limit = options.resources.memory
    if limit is None:
        return size > memory.NEGLIGIBLE and size > SHARE * memory.available()
    return size > limit


def _matrix(matrix: Any, options: Options, stack: ExitStack) -> Any:
    scheduler = options.resources.scheduler
    limit = options.resources.memory
    if _instance(matrix, "h5py", "Dataset"):
        matrix = hdf5_shard(matrix)
    if not _can_stream(matrix, options):
        if scheduler is not None:
            raise UsageError(f"This cannot run on a cluster. {STREAMABLE} Drop --scheduler.")
        if limit is not None and not is_sparse(matrix) and _exceeds(matrix, options):
            raise DataError(
                f"The input ({shape_text(matrix.shape)}, {memory.size_text(matrix.nbytes)}) "
                f"exceeds --memory and cannot stream. {STREAMABLE} "
                "Raise --memory, or convert the input."
            )
        return in_memory(matrix)
    if isinstance(matrix, Stored) and scheduler is None and not _exceeds(matrix, options):
        return matrix.load()
    budget = limit or min(SHARE * memory.available(), LARGEST_BUDGET)
    if isinstance(matrix, Stored) and scheduler is None:
        return StreamedRows(by_rows(matrix, budget, stack), budget)
    if isinstance(matrix, Stored):
        matrix.check_shareable()
    from l1solve.storage.cluster import ClusterRows, DaskRows, connected, default_client

    client = default_client() if scheduler is None else stack.enter_context(connected(scheduler))
    return (ClusterRows if isinstance(matrix, Stored) else DaskRows)(matrix, budget, client)


@contextmanager
def prepare(inputs: Sequence[Any], options: Options) -> Iterator[list[Any]]:
    """The first input as an array or as Rows, and the others in memory."""
    with ExitStack() as stack:
        yield [_matrix(inputs[0], options, stack), *map(in_memory, inputs[1:])]
