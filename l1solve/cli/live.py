"""The live display. The solver only stores its latest row; another thread draws it."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from math import isfinite, log

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from l1solve.cli.display import Display, measures
from l1solve.report.text import printable
from l1solve.runtime.progress import Row

FRAMES_PER_SECOND = 4


class LiveDisplay(Display):
    def __init__(self, terminal: bool) -> None:
        super().__init__()
        self.plain = bool(os.environ.get("NO_COLOR")) or not terminal
        self.console = Console(
            stderr=True, force_terminal=terminal, color_system=None if self.plain else "auto"
        )
        self.began, self.gap = 0.0, float("nan")
        self.farthest = self.nearest = float("inf")

    def iteration(self, row: Row, distance: float) -> None:
        if self.row is None or row.iteration <= self.row.iteration:
            self.farthest = self.nearest = float("inf")
        self.row = row
        if row.gap == row.gap:
            self.gap = row.gap
        if distance < self.nearest:
            self.nearest = distance
            self.farthest = self.farthest if isfinite(self.farthest) else distance

    def stage(self, name: str, done: int, total: int) -> None:
        self.stages[name.split()[0]] = name, done, total

    def show_warning(self, message: str) -> None:
        self.console.print(
            Text.assemble(("Warning: ", "yellow"), printable(message)), soft_wrap=True
        )

    def _share(self) -> float:
        """Of the orders of magnitude between the start and the tolerance, those covered."""
        farthest, nearest = self.farthest, self.nearest
        if nearest <= 1:
            return 1.0
        return max(1 - log(nearest) / log(farthest), 0) if 1 < farthest < float("inf") else 0.0

    def render(self) -> RenderableType:
        numbers, bars = (
            Table(box=None, pad_edge=False, header_style="dim"),
            Table.grid(padding=(0, 1)),
        )
        for name, done, total in list(self.stages.values()):
            bars.add_row(
                Text(printable(name)), ProgressBar(total, done, width=40), f"{done}/{total}"
            )
        if row := self.row:
            shown = measures(row._replace(gap=self.gap, seconds=time.perf_counter() - self.began))
            for name in shown:
                numbers.add_column(
                    name, justify="right", min_width=12 if name == "objective" else 7
                )
            numbers.add_row(*shown.values())
            bars.add_row(
                "tolerance",
                ProgressBar(1, share := self._share(), width=40),
                f"{int(100 * share)}%",
            )
        return Group(Text(printable(self.title), "bold"), numbers, bars)

    @contextmanager
    def running(self) -> Iterator[None]:
        self.began = time.perf_counter()
        with Live(
            console=self.console,
            get_renderable=self.render,
            refresh_per_second=FRAMES_PER_SECOND,
            redirect_stdout=False,
            redirect_stderr=False,
        ) as live:
            try:
                yield
            except BaseException:
                live.transient = True
                raise
        self.console.line()
