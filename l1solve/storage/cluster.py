"""Rows whose blocks are read and reduced by Dask workers."""

import logging
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from typing import Any

import numpy as np

from l1solve.arrays import Array, merge
from l1solve.errors import DataError, UsageError
from l1solve.runtime import progress, threads
from l1solve.storage.rows import Rows, Task
from l1solve.storage.shards import Stored
from l1solve.storage.stream import StreamedRows, block_height, sum_range
from l1solve.validation import real_array

CONNECT_SECONDS = 5
# How long a pass waits for a worker to join an empty cluster.
EMPTY_SECONDS = 30
TASKS_PER_THREAD = 4


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client for an address or for "local". A client of the caller's own is left open."""
    try:
        import distributed
    except ImportError:
        raise UsageError(
            '--scheduler needs Dask. In the l1solve source folder, run: pip install ".[dask]"'
        ) from None
    with ExitStack() as stack:
        if scheduler == "local":
            cluster = distributed.LocalCluster(
                n_workers=threads.count(),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                # Without these, its status pages would listen on every interface.
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                worker_dashboard_address="127.0.0.1:0",
                silence_logs=logging.CRITICAL,
            )
            scheduler = stack.enter_context(cluster).scheduler_address
        yield (
            scheduler
            if isinstance(scheduler, distributed.Client)
            else stack.enter_context(_client(scheduler))
        )


def default_client() -> Any:
    """The client that the caller's own dask computations use, if there is one."""
    try:
        return sys.modules["distributed"].default_client()
    except (KeyError, ValueError):
        return None


def _client(address: str) -> Any:
    import distributed

    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise DataError(
            f"No Dask scheduler answers at {address}. Check the address (tcp://HOST:PORT) and "
            "that the scheduler is running, or use --scheduler local."
        ) from None


def _awaited(client: Any, future: Any) -> Any:
    """A dead worker's tasks are rerun by the scheduler, since each names only files and rows."""
    import distributed

    seen = time.monotonic()
    while True:
        progress.checkpoint()
        try:
            return future.result(timeout=0.2)
        except TimeoutError:
            if client.status == "running" and client.nthreads():
                seen = time.monotonic()
            elif time.monotonic() - seen > EMPTY_SECONDS:
                raise DataError("The cluster has no workers. Start some, and run again.") from None
        except FileNotFoundError as error:
            raise DataError(
                f"A worker cannot see {error.filename}. Put it on shared storage."
            ) from None
        except (
            distributed.KilledWorker,
            distributed.CancelledError,
            ImportError,
            OSError,
        ) as error:
            remedy = "Check its logs, and that its workers have this version of l1solve."
            raise DataError(f"The cluster failed ({error}). {remedy}") from None


def _gathered(client: Any, jobs: list[Any], spans: list[range], name: str) -> Any:
    """Merges in row order, so the answer does not depend on which worker finishes first."""
    import dask

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        futures = client.compute(jobs) if client else None
    result = None
    for first in range(0, len(jobs), 1 if futures else threads.count()):
        if futures:
            parts = [_awaited(client, futures[first])]
            futures[first] = None
        else:
            progress.checkpoint()
            parts = dask.compute(*jobs[first : first + threads.count()])
        for part in parts:
            result = _writable(part) if result is None else merge(result, _writable(part))
        progress.current().stage(name, spans[first + len(parts) - 1].stop, spans[-1].stop)
    return result


def _writable(value: Any) -> Any:
    """Arrays can arrive as read-only views of a message."""
    if isinstance(value, tuple | list):
        return type(value)(map(_writable, value))
    return np.require(value, requirements="W") if isinstance(value, np.ndarray) else value


class _Job:
    """Carries a task's arguments as one value, so that Dask does not search them for keys."""

    def __init__(self, task: Task, by_row: tuple[Array, ...], shared: Any, span: range) -> None:
        self.task, self.shared, self.span = task, shared, span
        self.by_row = tuple(values[span.start : span.stop] for values in by_row)

    def on_file(self, source: Stored, height: int) -> Any:
        return sum_range(source, self.span, height, self.task, self.by_row, self.shared)

    def on_block(self, block: Array) -> Any:
        return self.task(real_array(block, "X"), *self.by_row, *self.shared)


class ClusterRows(StreamedRows):
    """Files on shared storage."""

    def __init__(self, source: Stored, budget: float, client: Any) -> None:
        super().__init__(source, budget)
        self.client = client

    def sum(self, task: Task, by_row: tuple[Array, ...], *shared: Any) -> Any:
        import dask

        n, height = self.shape[0], block_height(self.source, self.budget / 5)
        blocks = -(-n // height)
        count = min(blocks, TASKS_PER_THREAD * max(sum(self.client.nthreads().values()), 1))
        edges = [min(blocks * k // count * height, n) for k in range(count + 1)]
        spans = [range(*pair) for pair in pairwise(edges)]
        run = dask.delayed(_Job.on_file, pure=False)
        jobs = [run(_Job(task, by_row, shared, span), self.source, height) for span in spans]
        return _gathered(self.client, jobs, spans, self.begin_pass())


class DaskRows(Rows):
    """A dask array, on a cluster or on Dask's default scheduler."""

    def __init__(self, array: Any, budget: float, client: Any) -> None:
        self.array, self.shape, self.client = array.rechunk({1: -1}), array.shape, client
        self.memory_budget = max(0.6 * budget, 1e6)

    def row(self, index: int) -> Array:
        return self.array[index].compute(scheduler=self.client).astype(float)

    def sum(self, task: Task, by_row: tuple[Array, ...], *shared: Any) -> Any:
        import dask

        edges = np.cumsum([0, *self.array.chunks[0]]).tolist()
        blocks = zip(self.array.to_delayed().ravel(), (range(*pair) for pair in pairwise(edges)))
        filled = [(block, span) for block, span in blocks if span]
        run = dask.delayed(_Job.on_block, pure=False)
        jobs = [run(_Job(task, by_row, shared, span), block) for block, span in filled]
        return _gathered(self.client, jobs, [span for _, span in filled], self.begin_pass())
