"""Whole processes: their time from start to exit, and their peak resident memory."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from .problems import Data
from .timing import Report

SCRIPT = """
import sys, h5py, numpy as np
from sklearn.linear_model import Lasso
X, y = np.load(sys.argv[1]), np.load(sys.argv[2])
fit = Lasso(0.1 * abs(X.T @ y).max() / len(y), fit_intercept=False, tol=1e-6).fit(X, y)
with h5py.File("peer.h5", "w") as file:
    file["coef"] = fit.coef_
"""
# A child inherits its parent's peak memory, so a small go-between starts and measures it.
METER = """
import json, resource, subprocess, sys, time
began = time.perf_counter()
out = subprocess.run(sys.argv[1:], check=True, stdout=subprocess.PIPE, text=True).stdout
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6
print(json.dumps([time.perf_counter() - began, peak, json.loads(out or "{}")]))
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    facts: dict[str, Any]


def cost(folder: str, *words: str, repeats: int = 3) -> Cost:
    """Of `python *words`: the median time and the largest peak."""
    command = [sys.executable, "-c", METER, sys.executable, *words]
    runs = [json.loads(subprocess.check_output(command, cwd=folder)) for _ in range(repeats)]
    return Cost(median(run[0] for run in runs), max(run[1] for run in runs), runs[-1][2])


def command_cost(folder: str, line: str, repeats: int = 3) -> Cost:
    words = [*line.split(), "--quiet", "--format", "json"]
    return cost(folder, "-m", "l1solve", *words, repeats=repeats)


def save(folder: str, **arrays: Any) -> None:
    for name, array in arrays.items():
        np.save(Path(folder, name), array)


def whole_process(data: Data) -> Report:
    report = Report(["load, fit and save", "l1solve", "scikit-learn script", "speed-up"])
    X, y = data.regression("unit-columns")
    with tempfile.TemporaryDirectory() as folder:
        save(folder, X=X, y=y)
        ours = command_cost(folder, "lasso X.npy y.npy", 9).seconds
        theirs = cost(folder, "-c", SCRIPT, "X.npy", "y.npy", repeats=9).seconds
    name = "unit-columns 1500 × 5000"
    report.add(name, ours, theirs, report.versus(name, ours, theirs))
    return report


def _sparse_graph(rng: np.random.Generator, size: int) -> Any:
    """Correlations of 1000 samples along a chain: one component, with few edges."""
    X = rng.standard_normal((size, 1000))
    for j in range(1, size):
        X[j] = 0.6 * X[j - 1] + 0.8 * X[j]
    return np.corrcoef(X)


def memory(data: Data) -> Report:
    import scipy.sparse as sp

    report = Report(["command", "input (MB)", "peak (MB)", "allowance (MB)", "seconds"])
    with tempfile.TemporaryDirectory() as folder:

        def measure(name: str, line: str, size: float, times: float, more: float = 0) -> None:
            found, size = command_cost(folder, line, 1), size / 1e6
            report.add(
                name, round(size), round(found.megabytes), round(times * size + more), found.seconds
            )

        for rows, columns in ((1500, 5000), (4000, 12_000)):
            X, y = data.correlated(rows, columns, rows // 10)
            for order in "CF":
                save(folder, X=np.asarray(X, order=order), y=y)  # type: ignore[call-overload]
                line = "lasso X.npy y.npy --intercept --standardize --lambda-ratio 0.01"
                measure(
                    f"lasso {rows} × {columns}, {order} order, λ_max/100", line, X.nbytes, 1.3, 100
                )
        X, y = data.sparse()
        sp.save_npz(Path(folder, "X.npz"), X)
        save(folder, y=y)
        line = "lasso X.npz y.npy --intercept --standardize --lambda-ratio 0.01"
        measure("lasso sparse 20000 × 50000", line, 12 * X.nnz, 5, 100)
        A, b, _ = data.preset("l1l1", "outliers", rows=2_000_000, columns=20)
        save(folder, A=A, b=b)
        measure("l1l1 2000000 × 20", "l1l1 A.npy b.npy --intercept --lambda 100", A.nbytes, 4)
        save(folder, S=(S := _sparse_graph(np.random.default_rng(data.seed), 5000)))
        measure("glasso p = 5000, one sparse component", "glasso S.npy --lambda 0.2", S.nbytes, 5)
    return report
