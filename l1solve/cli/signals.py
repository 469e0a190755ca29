"""SIGINT and SIGTERM: an immediate exit while nothing can be lost, and a request to stop after."""

import os
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from l1solve.runtime.progress import Progress

# One key press can arrive twice, through the terminal and through a parent process.
REPEAT_SECONDS = 1.0


class _Signals:
    def __init__(self) -> None:
        self.progress: Progress | None = None
        self.received = 0
        self.when = 0.0

    def install(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._handle)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        insisting = self.received and time.monotonic() - self.when > REPEAT_SECONDS
        if self.progress is None or (insisting and number == signal.SIGINT):
            if self.progress is not None and os.isatty(2):
                os.write(2, b"\x1b[?25h\n")  # the live display hides the cursor
            os._exit(128 + number)
        if not self.received:
            self.received, self.when = number, time.monotonic()
        self.progress.interrupted = True

    @contextmanager
    def deferred(self, progress: Progress | None = None) -> Iterator[None]:
        outer, self.progress = self.progress, progress or Progress()
        try:
            yield
        finally:
            self.progress = outer

    def exit_status(self) -> int:
        return 128 + self.received if self.received else 0


signals = _Signals()
