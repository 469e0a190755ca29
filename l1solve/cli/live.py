"""The live display. The solver only stores its latest row; another thread draws it."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from math import isfinite, log
from typing import NamedTuple

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from l1solve.cli.display import Display, measures
from l1solve.cli.stages import SETTLING, time_left
from l1solve.report.text import printable
from l1solve.runtime.progress import Row

FRAMES_PER_SECOND = 4
# In columns. Fixed widths keep the display still as the numbers change.
WIDTHS = {"objective": 11}
LONGEST_BAR = 40
# Beside a bar and its count: the longest name, the time left, and the spaces between.
WORDS = len("candidates") + len("~90 min left") + 3
MANY_FITS = {"path", "folds", "subsamples"}


class Bar(NamedTuple):
    name: str
    share: float
    figures: str
    left: float | None


class LiveDisplay(Display):
    def __init__(self, terminal: bool) -> None:
        super().__init__()
        self.plain = bool(os.environ.get("NO_COLOR")) or not terminal
        self.console = Console(
            stderr=True, force_terminal=terminal, color_system=None if self.plain else "auto"
        )
        self.began = self.solve_began = time.perf_counter()
        self.gap = float("nan")
        self.farthest = self.nearest = float("inf")

    def iteration(self, row: Row, distance: float) -> None:
        if self.row is None or row.iteration <= self.row.iteration:
            self.farthest = self.nearest = float("inf")
            self.solve_began = time.perf_counter()
        self.row = row
        if row.gap == row.gap:
            self.gap = row.gap
        if distance < self.nearest:
            self.nearest = distance
            self.farthest = self.farthest if isfinite(self.farthest) else distance

    def stage(self, name: str, done: int, total: int) -> None:
        self.stages.update(name, done, total)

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

    def _numbers(self, row: Row) -> Iterator[Text]:
        """Under their names, on as many lines as the terminal's width asks for."""
        shown = measures(row._replace(gap=self.gap, seconds=time.perf_counter() - self.began))
        names = values = ""
        for name, value in shown.items():
            width = max(len(name), len(value), WIDTHS.get(name, 7))
            if names and len(names) + width > self.console.width:
                yield from (Text(names.rstrip(), "dim"), Text(values.rstrip()))
                names = values = ""
            names += f"{name:<{width}}  "
            values += f"{value:<{width}}  "
        yield from (Text(names.rstrip(), "dim"), Text(values.rstrip()))

    def _tolerance_left(self) -> float | None:
        """As if each order of magnitude took as long as those so far."""
        spent, share = time.perf_counter() - self.solve_began, self._share()
        return spent * (1 - share) / share if spent > SETTLING and 0.1 < share < 1 else None

    def _bars(self) -> Iterator[Bar]:
        stages = list(self.stages.by_kind.values())
        for stage in stages:
            for count in stage.counts():
                left = stage.left() if count.name == stage.name else None
                share = count.done / max(count.total, 1)
                yield Bar(count.name, share, f"{count.done}/{count.total}", left)
        # Beside a path, it would only flicker.
        if self.row and not MANY_FITS & {stage.name for stage in stages}:
            share = self._share()
            yield Bar("tolerance", share, f"{int(100 * share)}%", self._tolerance_left())

    def render(self) -> RenderableType:
        bars = list(self._bars())
        count_width = max([7, *(2 * len(bar.figures.split("/")[-1]) + 1 for bar in bars)])
        width = min(max(self.console.width - WORDS - count_width, 4), LONGEST_BAR)
        grid = Table.grid(padding=(0, 1))
        for fixed in (None, width, None, None):
            grid.add_column(width=fixed, no_wrap=True)
        for bar in bars:
            grid.add_row(
                Text(printable(bar.name)),
                ProgressBar(1, bar.share, width=width),
                bar.figures.rjust(count_width),
                Text(time_left(bar.left), "dim"),
            )
        numbers = self._numbers(self.row) if self.row else ()
        return Group(Text(printable(self.title), "bold"), *numbers, grid)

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
