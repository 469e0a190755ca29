"""Progress on standard error as plain or JSON lines."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from math import isfinite

from l1solve.cli.stages import Stage, Stages, time_left
from l1solve.cli.streams import as_json, tell
from l1solve.runtime.progress import Progress, Row


class Display(Progress):
    """Shows only warnings. Subclasses draw the latest state, at a pace of their own."""

    def __init__(self) -> None:
        super().__init__()
        self.row: Row | None = None
        self.stages = Stages()

    def show_warning(self, message: str) -> None:
        tell(f"Warning: {message}")

    def show_error(self, message: str) -> None:
        tell(f"Error: {message}")

    @contextmanager
    def running(self) -> Iterator[None]:
        yield


class Quiet(Display):
    def show_warning(self, message: str) -> None:
        """They are still kept in the result."""


def measures(row: Row) -> dict[str, str]:
    """A row for people, without what was not measured."""
    tiny = {"gap": row.gap, "primal": row.primal_residual, "dual": row.dual_residual}
    return {
        "iteration": str(row.iteration),
        "objective": f"{row.objective:.10g}",
        **{name: f"{value:.1e}" for name, value in tiny.items() if isfinite(value)},
        "nonzeros": str(row.nonzeros),
        "time": f"{row.seconds:.2f}s",
    }


class Plain(Display):
    """The first iteration, then a line a second, and the last."""

    interval = 1.0
    unthrottled = 1

    def __init__(self) -> None:
        super().__init__()
        self.due = 0.0
        self.shown = 0
        self.unshown: dict[str, Stage] = {}

    def _ready(self) -> bool:
        if self.shown >= self.unthrottled and time.perf_counter() < self.due:
            return False
        self.due = time.perf_counter() + self.interval
        self.shown += 1
        return True

    def iteration(self, row: Row, distance: float) -> None:
        self.row = row
        if (row.gap == row.gap or self.shown < self.unthrottled) and self._ready():
            self._flush()

    def stage(self, name: str, done: int, total: int) -> None:
        stage = self.stages.update(name, done, total)
        self.unshown[stage.kind] = stage
        if self._ready():
            self._flush()

    def _flush(self) -> None:
        row, self.row = self.row, None
        stages, self.unshown = self.unshown, {}
        if row:
            self.show_row(row)
        for stage in list(stages.values()):
            self.show_stage(stage)

    def show_row(self, row: Row) -> None:
        tell("  ".join(f"{name} {value}" for name, value in measures(row).items()))

    def show_stage(self, stage: Stage) -> None:
        counts = [f"{count.name}  {count.done}/{count.total}" for count in stage.counts()]
        tell("  ".join([*counts, time_left(stage.left())]).rstrip())

    @contextmanager
    def running(self) -> Iterator[None]:
        yield
        self._flush()


class JsonLines(Plain):
    """Every line is one object with an "event". The result file has the rows that are skipped."""

    interval = 0.05
    unthrottled = 20

    def show_row(self, row: Row) -> None:
        tell(as_json({"event": "iteration", **row._asdict()}))

    def show_stage(self, stage: Stage) -> None:
        fields = {"name": stage.name, "done": stage.done, "total": stage.total}
        tell(as_json({"event": "stage", **fields}))

    def show_warning(self, message: str) -> None:
        tell(as_json({"event": "warning", "message": message}))

    def show_error(self, message: str) -> None:
        tell(as_json({"event": "error", "message": message}))
