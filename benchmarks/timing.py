"""Timing a contender at the loosest tolerance that reaches the target gap."""

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import numpy as np

TARGET = 1e-6
# Each run returns its seconds and its answer.
Run = Callable[[float], tuple[float, Any]]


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


def typical(run: Callable[[], tuple[float, Any]]) -> float:
    """The median of up to nine runs, after a rest that lets other contenders' threads go idle."""
    time.sleep(0.3)
    seconds = [run()[0]]
    while len(seconds) < 9 and sum(seconds) < 3:
        seconds.append(run()[0])
    return median(seconds)


def seconds_of(work: Callable[[], Any]) -> float:
    return typical(timed(work))


def at_target(run: Run, score: Callable[[Any], float], tolerances: Iterable[float]) -> float:
    """inf if no tolerance reaches the target."""
    for tolerance in tolerances:
        if score(run(tolerance)[1]) <= TARGET:
            return typical(lambda: run(tolerance))  # noqa: B023
    return float("inf")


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
