"""Rows whose blocks are read and reduced by Dask workers."""

import asyncio
import logging
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from math import ceil
from typing import Any

import numpy as np

from l1solve.arrays import Array, merge
from l1solve.errors import DataError
from l1solve.runtime import progress, threads
from l1solve.runtime.extras import needing
from l1solve.storage.rows import Rows, Task
from l1solve.storage.stored import Stored
from l1solve.storage.stream import (
    BLOCK_SHARE,
    StreamedRows,
    block_height,
    solver_budget,
    spans_of,
    sum_range,
)
from l1solve.validation import real_array

CONNECT_SECONDS = 5
# How long a pass waits for a worker to join an empty cluster.
EMPTY_SECONDS = 30
TASKS_PER_THREAD = 4
POLL_SECONDS = 0.2


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client for an address or for "local". A client of the caller's own is left open."""
    with needing("dask", "--scheduler"):
        import distributed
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


def _wait_for(client: Any, download: Future[Any]) -> None:
    """A dead worker's tasks are rerun by the scheduler, since each names only files and rows."""
    last_seen = time.monotonic()
    while True:
        progress.checkpoint()
        if wait([download], POLL_SECONDS).done or download.cancelled():
            return
        if client.status == "running" and client.nthreads():
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > EMPTY_SECONDS:
            raise DataError("The cluster has no workers. Start some, and run again.")


def _downloaded(client: Any, future: Any) -> Any:
    """One download, watched from outside: a timeout on Dask's own future would cancel it."""
    import distributed

    async def fetch() -> Any:
        return await client.gather(future, asynchronous=True)

    download = asyncio.run_coroutine_threadsafe(fetch(), client.loop.asyncio_loop)
    try:
        _wait_for(client, download)
        return download.result()
    except FileNotFoundError as error:
        raise DataError(
            f"A worker cannot see {error.filename}. Put it on shared storage."
        ) from None
    except (distributed.KilledWorker, distributed.CancelledError, ImportError, OSError) as error:
        remedy = "Check its logs, and that its workers have this version of l1solve."
        raise DataError(f"The cluster failed ({error}). {remedy}") from None
    finally:
        download.cancel()


def _on_cluster(client: Any, jobs: list[Any]) -> Iterator[Any]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        futures = client.compute(jobs)[::-1]
    while futures:
        # Letting go of a future frees its result on the worker.
        yield _downloaded(client, futures.pop())


def _on_this_machine(jobs: list[Any]) -> Iterator[Any]:
    import dask

    batch = threads.count()
    for first in range(0, len(jobs), batch):
        progress.checkpoint()
        # Dask's pool of threads takes no work once the main thread has ended.
        scheduler = None if threading.main_thread().is_alive() else "synchronous"
        try:
            yield from dask.compute(*jobs[first : first + batch], scheduler=scheduler)
        except OSError as error:
            raise DataError(f"The dask array cannot be read ({error}). Check its source.") from None


def _results(client: Any, jobs: list[Any]) -> Iterator[Any]:
    return _on_cluster(client, jobs) if client else _on_this_machine(jobs)


def _gathered(client: Any, jobs: list[Any], spans: list[range], name: str) -> Any:
    """Merges in row order, so the answer does not depend on which worker finishes first."""
    result = None
    for part, span in zip(map(_writable, _results(client, jobs)), spans):
        result = part if result is None else merge(result, part)
        progress.current().stage(name, span.stop, spans[-1].stop)
    return result


def _writable(value: Any) -> Any:
    """Arrays can arrive as read-only views of a message."""
    if isinstance(value, tuple | list):
        return type(value)(map(_writable, value))
    return np.require(value, requirements="W") if isinstance(value, np.ndarray) else value


class _Job:
    """Carries a task's arguments as one value, so that Dask does not search them for keys."""

    def __init__(self, task: Task, by_row: tuple[Array, ...], shared: Any, span: range) -> None:
        self.task = task
        self.shared = shared
        self.span = span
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

        height = block_height(self.source, self.budget / BLOCK_SHARE)
        tasks = TASKS_PER_THREAD * max(sum(self.client.nthreads().values()), 1)
        spans = spans_of(self.source, height * ceil(self.shape[0] / (height * tasks)))
        run = dask.delayed(_Job.on_file, pure=False)
        jobs = [run(_Job(task, by_row, shared, span), self.source, height) for span in spans]
        return _gathered(self.client, jobs, spans, self.begin_pass())


class DaskRows(Rows):
    """A dask array, on a cluster or on Dask's default scheduler."""

    def __init__(self, array: Any, budget: float, client: Any) -> None:
        self.array = array.rechunk({1: -1})
        self.shape = array.shape
        self.client = client
        self.memory_budget = solver_budget(budget)

    def row(self, index: int) -> Array:
        (row,) = _results(self.client, [self.array[index]])
        return real_array(row, "X").astype(float)

    def sum(self, task: Task, by_row: tuple[Array, ...], *shared: Any) -> Any:
        import dask

        edges = np.cumsum([0, *self.array.chunks[0]]).tolist()
        blocks = zip(self.array.to_delayed().ravel(), (range(*pair) for pair in pairwise(edges)))
        filled = [(block, span) for block, span in blocks if span]
        run = dask.delayed(_Job.on_block, pure=False)
        jobs = [run(_Job(task, by_row, shared, span), block) for block, span in filled]
        return _gathered(self.client, jobs, [span for _, span in filled], self.begin_pass())
