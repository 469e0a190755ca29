"""Rows that are read from disk block by block, in each pass."""

import tempfile
from contextlib import ExitStack
from typing import Any

import numpy as np

from l1solve.arrays import Array, merge, total
from l1solve.runtime import progress, threads
from l1solve.storage.rows import Rows, Task
from l1solve.storage.shards import RawShard, Stored
from l1solve.validation import real_array

LARGEST_BLOCK = 24e6


def block_height(source: Stored, size: float) -> int:
    """Rows in a block of about `size` bytes, in whole chunks of the file where they fit."""
    height = max(1, int(min(size, LARGEST_BLOCK) / (8 * source.shape[1])))
    chunk = source.row_alignment()
    whole_chunks = max(height // chunk, 1) * chunk
    return whole_chunks if 8 * whole_chunks * source.shape[1] <= size else height


def sum_range(
    source: Stored, span: range, height: int, task: Task, by_row: tuple[Array, ...], shared: Any
) -> Any:
    """The merged results of the blocks in `span`, which the arrays of `by_row` cover."""

    def run(start: int) -> Any:
        progress.checkpoint()
        stop = min(start + height, span.stop)
        rows = slice(start - span.start, stop - span.start)
        block = real_array(source.read(start, stop), "X")
        return task(block, *(values[rows] for values in by_row), *shared)

    return total(map(run, span[::height]))


class StreamedRows(Rows):
    def __init__(self, source: Stored, budget: float) -> None:
        n, p = source.shape
        self.source, self.shape, self.budget = source, (n, p), budget
        self.memory_budget = max(0.6 * budget, 1e6)

    def row(self, index: int) -> Array:
        return self.source.read(index, index + 1)[0].astype(float)

    def sum(self, task: Task, by_row: tuple[Array, ...], *shared: Any) -> Any:
        n, workers, name = self.shape[0], threads.count(), self.begin_pass()
        height = block_height(self.source, self.budget / (5 * workers))

        def run(start: int) -> Any:
            span = range(start, min(start + 4 * height, n))
            parts = tuple(values[span.start : span.stop] for values in by_row)
            return sum_range(self.source, span, height, task, parts, shared)

        result, starts = None, range(0, n, 4 * height)
        for first in range(0, len(starts), workers):
            batch = starts[first : first + workers]
            part = total(threads.parallel(run, batch))
            result = part if result is None else merge(result, part)
            progress.current().stage(name, min(batch[-1] + 4 * height, n), n)
        return result


def by_rows(source: Stored, budget: float, stack: ExitStack) -> Stored:
    """A wide matrix stored by columns has no row blocks worth reading, so it is rewritten once."""
    n, p = source.shape
    if not source.by_column or n >= p or block_height(source, budget / 10) >= min(n, 256):
        return source
    progress.current().warn(
        f"{source.path} is wide and stored by columns, so it is first copied by rows into "
        f"{tempfile.gettempdir()}. Saving it in C order avoids that."
    )
    file = stack.enter_context(tempfile.NamedTemporaryFile(prefix="l1solve-"))  # noqa: SIM115
    width, columns = max(1, int(budget / (4 * 8 * n))), source.T
    for start in range(0, p, width):
        progress.checkpoint()
        for i, row in enumerate(np.ascontiguousarray(columns.read(start, min(start + width, p)).T)):
            file.seek((i * p + start) * source.dtype.itemsize)
            file.write(row.tobytes())
        progress.current().stage("copying", min(start + width, p), p)
    file.flush()
    return RawShard(file.name, 0, source.shape, source.dtype, False)
