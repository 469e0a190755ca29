"""What the live display adds to a solve."""

import os
import pty
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from statistics import median

import h5py

from .problems import Data
from .process import save
from .timing import Report


def _drain(terminal: int) -> None:
    with suppress(OSError):
        while os.read(terminal, 65536):
            pass


def _seconds(folder: str, progress: str) -> float:
    ours, theirs = pty.openpty()
    reader = threading.Thread(target=_drain, args=(ours,))
    reader.start()
    line = (
        f"lasso X.npy y.npy --solver subgradient --max-iter 20000 -o fit.h5 --progress {progress}"
    )
    command, environment = (
        [sys.executable, "-m", "l1solve", *line.split()],
        os.environ | {"TERM": "xterm"},
    )
    subprocess.run(command, cwd=folder, env=environment, stdout=theirs, stderr=theirs, check=False)
    os.close(theirs)
    reader.join()
    os.close(ours)
    with h5py.File(os.path.join(folder, "fit.h5")) as file:
        return float(file.attrs["seconds"])


def run(data: Data) -> Report:
    report, kinds = (
        Report(["20000 small iterations, --progress", "seconds", "added"]),
        ("none", "rich", "plain", "jsonl"),
    )
    X, y = data.regression("gaussian")
    with tempfile.TemporaryDirectory() as folder:
        save(folder, X=X, y=y)
        rounds = [[_seconds(folder, kind) for kind in kinds] for _ in range(7)]
    typical = [median(column) for column in zip(*rounds)]
    for kind, seconds in zip(kinds, typical):
        report.add(kind, seconds, f"{seconds / typical[0] - 1:+.1%}")
    return report
