"""How a fit reports progress and learns that it should stop."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import NamedTuple, TypeVar

T = TypeVar("T")

# A call with fewer operations ends within a fraction of a second, which a stop can wait for.
BRIEF_OPERATIONS = 5e9


class Row(NamedTuple):
    """One iteration of the trace. What was not measured is NaN."""

    iteration: int
    seconds: float
    objective: float
    gap: float
    step: float
    nonzeros: int
    sign_changes: int
    primal_residual: float
    dual_residual: float
    error: float


class Stopped(Exception):
    """Unwinds a solver after a signal or at the time limit."""

    def __init__(self, status: str) -> None:
        self.status = status


class Progress:
    """A silent observer. The displays override the methods that report."""

    def __init__(self) -> None:
        self.title = ""
        self.interrupted = False
        self.deadline = float("inf")
        self.warnings: list[str] = []

    def iteration(self, row: Row, distance: float) -> None:
        """`distance` is the stopping rule's measure over its tolerance: 1 or less meets it."""

    def stage(self, name: str, done: int, total: int) -> None:
        """Progress over λ values, folds or the rows of a pass."""

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self.show_warning(message)

    def show_warning(self, message: str) -> None:
        """Called once for each distinct warning."""

    def stop_status(self) -> str | None:
        if self.interrupted:
            return "interrupted"
        return "time_limit" if time.perf_counter() > self.deadline else None


_current: ContextVar[Progress | None] = ContextVar("progress", default=None)
_shielded = ContextVar("shielded", default=False)
_muted = ContextVar("muted", default=False)


def current() -> Progress:
    return _current.get() or Progress()


@contextmanager
def assigned(variable: ContextVar[T], value: T) -> Iterator[T]:
    token = variable.set(value)
    try:
        yield value
    finally:
        variable.reset(token)


@contextmanager
def reporting_to(observer: Progress) -> Iterator[None]:
    with assigned(_current, observer):
        yield


@contextmanager
def shielded(active: bool = True) -> Iterator[None]:
    """For the work that a result needs even after a stop, such as its certificate."""
    with assigned(_shielded, active or _shielded.get()):
        yield


@contextmanager
def muted() -> Iterator[None]:
    """For auxiliary solves, whose iterations would only confuse the display."""
    with assigned(_muted, True):
        yield


def report(row: Row, distance: float) -> None:
    if (observer := _current.get()) and not _muted.get():
        observer.iteration(row, distance)


def checkpoint() -> None:
    """Long computations call this between their pieces."""
    observer = _current.get()
    if observer and not _shielded.get() and (status := observer.stop_status()):
        raise Stopped(status)


def patiently(compute: Callable[[], T], operations: float = float("inf")) -> T:
    """Runs a library call that cannot be interrupted in a thread that a stop can leave behind.

    It is no daemon, since BLAS would crash if the interpreter shut down under it.
    """
    if operations < BRIEF_OPERATIONS:
        return compute()
    future: Future[T] = Future()

    def work() -> None:
        try:
            future.set_result(compute())
        except BaseException as error:
            future.set_exception(error)

    try:
        threading.Thread(target=copy_context().run, args=(work,), name="l1solve-call").start()
    except RuntimeError:
        # Some Pythons start no thread once the main one has ended.
        return compute()
    while not wait([future], timeout=0.05).done:
        checkpoint()
    return future.result()
