"""Timing a contender at the loosest tolerance that reaches the target gap."""

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from math import inf
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import numpy as np

TARGET = 1e-6
ROUNDS = 4
# Each run returns its seconds and its answer.
Run = Callable[[float], tuple[float, Any]]
Timed = Callable[[], tuple[float, Any]]


@dataclass
class Report:
    """A table for the docs, and the speed-ups that go into the chart."""

    header: list[str]
    rows: list[list[str]] = field(default_factory=list)
    ratios: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, *cells: Any) -> None:
        self.rows.append(
            [f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells]
        )
        print("  ".join(self.rows[-1]), file=sys.stderr, flush=True)

    def versus(self, name: str, ours: float, theirs: float) -> str:
        self.ratios[name] = theirs / ours
        return f"{theirs / ours:.1f}×"

    def conclude(self) -> "Report":
        ratios = self.ratios.values()
        self.notes.append(
            f"Geometric mean {geometric_mean(ratios):.1f}×, least {min(ratios):.1f}×."
        )
        return self


def ladder(loosest: float, tightest: float) -> list[float]:
    count = round(np.log10(loosest / tightest)) + 1
    return np.geomspace(loosest, tightest, count).tolist()


def timed(solve: Callable[..., Any]) -> Callable[..., tuple[float, Any]]:
    def run(*arguments: Any) -> tuple[float, Any]:
        with warnings.catch_warnings(action="ignore"):
            began = time.perf_counter()
            answer = solve(*arguments)
            return time.perf_counter() - began, answer

    return run


def race(contenders: Sequence[Timed | None]) -> list[float]:
    """Median seconds, and inf for None. Taking turns shares out the machine's changes of speed."""
    samples: list[list[float]] = [[] for _ in contenders]
    for _ in range(ROUNDS):
        for run, seconds in zip(contenders, samples):
            if run and sum(seconds) < 3:
                # The rest lets the previous contender's threads go idle.
                time.sleep(0.25)
                seconds.append(run()[0])
                seconds += [run()[0] for _ in range(2 if seconds[-1] < 0.2 else 0)]
    return [median(seconds or [inf]) for seconds in samples]


def seconds_of(work: Callable[[], Any]) -> float:
    return race([timed(work)])[0]


def at_target(run: Run, score: Callable[[Any], float], tolerances: Iterable[float]) -> Timed | None:
    """The run at the loosest tolerance that reaches the target, if any does."""
    return next((partial(run, tol) for tol in tolerances if score(run(tol)[1]) <= TARGET), None)


def in_r(method: str, matrix: Any, vector: Any, lambdas: Any) -> Run:
    """R times only its own call, with the data already in memory."""

    def run(tolerance: float) -> tuple[float, Any]:
        with tempfile.TemporaryDirectory() as name:
            for part, values in (("X", matrix.T), ("y", vector), ("lambda", lambdas)):
                np.ascontiguousarray(values, float).tofile(Path(name, part))
            script = Path(__file__).with_name("peers.R")
            command = ["Rscript", str(script), method, name, str(len(matrix)), repr(tolerance)]
            subprocess.run(command, check=True, capture_output=True)
            answer = np.fromfile(Path(name, "answer"))
        return float(answer[0]), answer[1:]

    return run
