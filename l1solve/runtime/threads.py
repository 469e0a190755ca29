"""One pool of threads, kept from fighting with those of the BLAS libraries."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, wait
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

from l1solve.runtime import system
from l1solve.runtime.progress import assigned

S = TypeVar("S")
T = TypeVar("T")

# A piece must outlast the hand-over to another thread, which can take 0.2 ms on an idle core.
LEAST_WORK = 2_000_000

_allowed: ContextVar[int | None] = ContextVar("threads", default=None)


def _visible_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@cache
def quota() -> int | None:
    """A container's allowance, if it is less than the cores that the BLAS libraries see."""
    allowed = system.cpu_quota()
    return allowed if allowed and allowed < _visible_cores() else None


@cache
def _cores() -> int:
    cores = quota() or _visible_cores()
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return min(cores, int(asked)) if asked.isdecimal() and int(asked) > 0 else cores


def count() -> int:
    return _allowed.get() or _cores()


@cache
def _pool() -> Executor:
    # Not at the top, since this import fails once the main thread has ended.
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(max(_cores(), 2), thread_name_prefix="l1solve")


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_pool.cache_clear)


@cache
def _blas_libraries(scipy_loaded: bool) -> list[Any]:
    """The scan takes milliseconds, so it is repeated only once scipy has brought its own BLAS."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


class _BlasLimits:
    """The setting is process-wide, so overlapping requests share it and the lowest holds."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.requests: list[int] = []
        self.original: dict[str, int] = {}
        # The limit in force, and whether it has reached scipy's library too.
        self.applied: tuple[int | None, bool] = None, False

    def change(self, edit: Callable[[int], None], limit: int) -> None:
        with self.lock:
            edit(limit)
            after = min(self.requests, default=None)
            scipy_loaded = "scipy.linalg" in sys.modules
            if (after, scipy_loaded) == self.applied:
                return
            self.applied = after, scipy_loaded
            for library in _blas_libraries(scipy_loaded):
                original = self.original.setdefault(library.filepath, library.num_threads)
                library.set_num_threads(min(after or original, original))
            if after is None:
                self.original.clear()


_limits = _BlasLimits()


@contextmanager
def blas_limit(limit: int) -> Iterator[None]:
    _limits.change(_limits.requests.append, limit)
    try:
        yield
    finally:
        _limits.change(_limits.requests.remove, limit)


@contextmanager
def limited(threads: int | None) -> Iterator[None]:
    if threads is None:
        allowed = quota()
        with blas_limit(allowed) if allowed else nullcontext():
            yield
        return
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)

    with assigned(_allowed, threads), blas_limit(threads):
        yield


def slices(size: int, work: float) -> list[slice]:
    """range(size) in as many pieces as are worth a thread each, for `work` numbers read."""
    pieces = max(1, min(count(), size, int(work // LEAST_WORK)))
    return [slice(a, b) for a, b in pairwise(size * k // pieces for k in range(pieces + 1))]


def parallel(task: Callable[[S], T], items: Sequence[S]) -> list[T]:
    """[task(item) for item in items], with the calling thread as one of the workers."""
    workers = min(count(), len(items))
    if workers <= 1:
        return [task(item) for item in items]
    results: list[Any] = [None] * len(items)
    waiting = list(range(len(items)))[::-1]

    def work() -> None:
        with assigned(_allowed, 1):
            try:
                while (index := _take(waiting)) is not None:
                    results[index] = task(items[index])
            finally:
                waiting.clear()

    futures: list[Future[None]] = []
    try:
        while len(futures) < workers - 1 and (future := _submitted(work)):
            futures.append(future)
        work()
    finally:
        started = [future for future in futures if not future.cancel()]
        wait(started)
    for future in started:
        future.result()
    return results


def _submitted(work: Callable[[], None]) -> Future[None] | None:
    """None in a thread that has outlived the main one, where Python takes no more pool work."""
    try:
        return _pool().submit(copy_context().run, work)
    except RuntimeError as error:
        if "shutdown" not in str(error):
            raise
        return None


def _take(waiting: list[int]) -> int | None:
    try:
        return waiting.pop()
    except IndexError:
        return None
