"""What the progress displays add to a solve.

Whole runs vary by more than that, so the two costs are timed apart: the call that every iteration
makes, and drawing a frame.
"""

import io
from contextlib import redirect_stderr
from functools import partial

from rich.console import Console

import l1solve
from l1solve.cli import live
from l1solve.cli.display import Display, JsonLines, Plain
from l1solve.runtime.progress import Row

from ..problems import Data
from ..reports import Table
from ..timing import seconds_of

ROW = Row(1234, 0.5, 470.78168, 1e-4, 1e-5, 23, 0, 1e-3, 1e-3, 0.3)
CALLS = 100_000


def _report_rows(display: Display) -> None:
    with redirect_stderr(io.StringIO()):
        for _ in range(CALLS):
            display.iteration(ROW, 100.0)


def run(data: Data) -> Table:
    report = Table(["--progress", "an iteration (µs)", "a frame (ms)", "share of a solve"])
    solve = partial(l1solve.lasso, *data.regression("uniform"), solver="subgradient", max_iter=5000)
    iteration = seconds_of(solve) / 5000
    rich, screen = live.LiveDisplay(terminal=True), Console(file=io.StringIO(), force_terminal=True)
    for name, display in (("rich", rich), ("plain", Plain()), ("jsonl", JsonLines())):
        call = seconds_of(partial(_report_rows, display)) / CALLS
        frame = seconds_of(lambda: screen.print(rich.render())) if display is rich else 0.0
        share = call / iteration + frame * live.FRAMES_PER_SECOND
        report.add(name, call * 1e6, frame * 1e3 or "-", f"{share:.1%}")
    report.notes.append(f"The solve is the worst case: iterations of {iteration * 1e6:.0f} µs.")
    return report
