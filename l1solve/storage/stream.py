"""Rows that are read from disk block by block, in each pass."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, BinaryIO

import numpy as np

from l1solve.arrays import Array, merge, total
from l1solve.errors import DataError
from l1solve.runtime import memory, progress, system, threads
from l1solve.storage.rows import Rows, Task
from l1solve.storage.shards import KnownFile, RawShard
from l1solve.storage.stored import Stored
from l1solve.validation import real_array

# Larger blocks read no faster, and delay a stop.
LARGEST_BLOCK = 24e6
# All blocks in use take one part in this many of the budget, which leaves room for their copies.
BLOCK_SHARE = 5
# The share of the budget that a solver may spend on cached columns and Gram matrices.
SOLVER_SHARE = 0.6
BLOCKS_PER_TASK = 4
# With fewer rows in a block, a file stored by columns costs more in seeks than in reading.
LEAST_RUN = 256


def solver_budget(budget: float) -> float:
    return max(SOLVER_SHARE * budget, 1e6)


def block_height(source: Stored, size: float) -> int:
    """Rows in a block of about `size` bytes, in whole chunks of the file where they fit."""
    height = max(1, int(min(size, LARGEST_BLOCK) / (8 * source.shape[1])))
    chunk = source.row_alignment()
    whole_chunks = max(height // chunk, 1) * chunk
    return whole_chunks if 8 * whole_chunks * source.shape[1] <= size else height


def spans_of(source: Stored, rows: int) -> list[range]:
    """All rows, cut after each `rows` of them or as soon after as the file allows."""
    spans = []
    start = 0
    while start < source.shape[0]:
        stop = source.next_start(min(start + rows, source.shape[0]))
        spans.append(range(start, stop))
        start = stop
    return spans


def sum_range(
    source: Stored, span: range, height: int, task: Task, by_row: tuple[Array, ...], shared: Any
) -> Any:
    """The merged results of the blocks in `span`, which the arrays of `by_row` cover."""

    def results() -> Iterator[Any]:
        start = 0
        for block in source.blocks(span, height):
            progress.checkpoint()
            rows = slice(start, start + len(block))
            yield task(real_array(block, "X"), *(values[rows] for values in by_row), *shared)
            start = rows.stop
            del block  # before the next one is read

    return total(results())


class StreamedRows(Rows):
    def __init__(self, source: Stored, budget: float) -> None:
        self.source = source
        self.shape = source.shape[0], source.shape[1]
        self.budget = budget
        self.memory_budget = solver_budget(budget)

    def row(self, index: int) -> Array:
        return self.source.read(index, index + 1)[0].astype(float)

    def sum(self, task: Task, by_row: tuple[Array, ...], *shared: Any) -> Any:
        name = self.begin_pass()
        workers = threads.count()
        height = block_height(self.source, self.budget / (BLOCK_SHARE * workers))

        def run(span: range) -> Any:
            parts = tuple(values[span.start : span.stop] for values in by_row)
            return sum_range(self.source, span, height, task, parts, shared)

        result = None
        spans = spans_of(self.source, BLOCKS_PER_TASK * height)
        for first in range(0, len(spans), workers):
            batch = spans[first : first + workers]
            part = total(threads.parallel(run, batch))
            result = part if result is None else merge(result, part)
            progress.current().stage(name, batch[-1].stop, self.shape[0])
        return result


def by_rows(source: Stored, budget: float, stack: ExitStack) -> Stored:
    """A wide matrix stored by columns has no row blocks worth reading, so it is rewritten once."""
    n, p = source.shape
    height = block_height(source, budget / (2 * BLOCK_SHARE))
    if not source.by_column or n >= p or height >= min(n, LEAST_RUN):
        return source
    scratch = tempfile.gettempdir()
    remedy = "Set TMPDIR to a folder on a disk with room, or save the matrix in C order."
    if system.is_in_memory(scratch):
        memory.require(source.nbytes + budget, f"Copying {source.path} into {scratch}", remedy)
    progress.current().warn(
        f"{source.path} is wide and stored by columns, so it is first copied by rows into "
        f"{scratch}. Saving it in C order avoids that."
    )
    # A folder, because Windows lets nobody open a temporary file a second time.
    folder = tempfile.TemporaryDirectory(prefix="l1solve-", ignore_cleanup_errors=True)
    path = os.path.join(stack.enter_context(folder), "rows")
    try:
        with open(path, "wb") as file:
            _copy_by_rows(source, file, width=max(1, int(budget / (BLOCK_SHARE * 8 * n))))
    except OSError as error:
        raise DataError(f"{source.path} cannot be copied ({error}). {remedy}") from None
    return RawShard(KnownFile.at(path), 0, source.shape, source.dtype, by_column=False)


def _copy_by_rows(source: Stored, file: BinaryIO, width: int) -> None:
    n, p = source.shape
    for start in range(0, p, width):
        progress.checkpoint()
        columns = range(start, min(start + width, p))
        for i, row in enumerate(np.ascontiguousarray(source.read(0, n, columns), source.dtype)):
            file.seek((i * p + start) * source.dtype.itemsize)
            file.write(row.tobytes())
        progress.current().stage("copying", columns.stop, p)
