"""How far each stage of a fit has come, and how long it may still take."""

import time
from typing import NamedTuple

# An estimate from less than this many seconds is mostly noise.
SETTLING = 1.0
# Each of their steps runs the other stages anew.
OUTERMOST = ("candidates", "solvers")


class Count(NamedTuple):
    name: str
    done: int
    total: int


class Stage(NamedTuple):
    name: str
    done: int
    total: int
    # The count and the time at its first report, and the time at its latest.
    first: int
    began: float
    latest: float
    # The folds report each of their fits, and each has this many: one for every λ.
    fits: int = 0

    @property
    def kind(self) -> str:
        """One pass takes the place of another."""
        return self.name.split()[0]

    def counts(self) -> list[Count]:
        if not self.fits or self.total % self.fits:
            return [Count(self.name, self.done, self.total)]
        folds, fits = divmod(self.done, self.fits)
        return [
            Count(self.name, folds, self.total // self.fits),
            Count("λ", self.fits if self.done == self.total else fits, self.fits),
        ]

    def left(self) -> float | None:
        """In seconds, at its mean pace. None once the present step has outlasted the estimate."""
        now = time.perf_counter()
        if not self.first < self.done < self.total or now - self.began < SETTLING:
            return None
        pace = (self.latest - self.began) / (self.done - self.first)
        left = pace * (self.total - self.done) - (now - self.latest)
        return left if left > 0 else None


class Stages:
    """Folds report from several threads, so an update only ever swaps in a whole value."""

    def __init__(self) -> None:
        self.by_kind: dict[str, Stage] = {}

    def update(self, name: str, done: int, total: int) -> Stage:
        now, path = time.perf_counter(), self.by_kind.get("path")
        fits = path.done if path and name == "folds" else 0
        stage = Stage(name, done, total, done, now, now, fits)
        known = self.by_kind.get(stage.kind)
        if known and known.name == name and done > known.first:
            stage = stage._replace(first=known.first, began=known.began)
        if name in OUTERMOST and done < total:
            self.by_kind = {}
        self.by_kind[stage.kind] = stage
        return stage


def time_left(seconds: float | None) -> str:
    """No more exactly than it is known."""
    if seconds is None:
        return ""
    if seconds < 90:
        return f"~{max(round(seconds), 1)} s left"
    return f"~{seconds / 60:.0f} min left" if seconds < 5400 else f"~{seconds / 3600:.1f} h left"
