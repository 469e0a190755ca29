"""Whole processes: their time from start to exit, and their peak resident memory."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

# A child inherits its parent's peak memory, so a small go-between starts and measures it.
METER = """
import json, resource, subprocess, sys, time
began = time.perf_counter()
out = subprocess.run(sys.argv[1:], check=True, stdout=subprocess.PIPE, text=True).stdout
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6
print(json.dumps([time.perf_counter() - began, peak, json.loads(out)]))
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    facts: dict[str, Any]


def cost(*words: str, python: str = sys.executable, repeats: int = 1) -> Cost:
    """Of the quickest run of `python *words`, which prints its facts as JSON."""
    command = [sys.executable, "-c", METER, python, "-P", *words]
    runs = [Cost(*json.loads(subprocess.check_output(command))) for _ in range(repeats)]
    return min(runs, key=lambda run: run.seconds)


def solving(folder: str, problem: str, inputs: list[str], options: str = "") -> list[str]:
    """The interpreter's arguments for a fit that is saved in the folder."""
    saving = ["--output", str(Path(folder, "fit.h5")), "--force", "--quiet", "--format", "json"]
    return ["-m", "l1solve", problem, *inputs, *options.split(), *saving]


def save(folder: str, **arrays: Any) -> list[str]:
    for name, array in arrays.items():
        np.save(Path(folder, name), array)
    return [str(Path(folder, f"{name}.npy")) for name in arrays]
