"""Reading CSV, and streaming files that exceed the memory limit."""

import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from .. import remote
from ..commands import cost, save, solving
from ..problems import Data, sized
from ..reports import Table

# Prints the seconds of a statement, with those of the imports that it causes.
LOAD = """
import json, sys, time, numpy as np
from l1solve.io.files import Files
from l1solve.io.reading import Reading
began = time.perf_counter()
{}
print(json.dumps(dict(seconds=time.perf_counter() - began)))
"""
OURS = LOAD.format("Files(Reading()).open(sys.argv[1])")
# None in sys.modules makes an import fail, as in an installation without the extra.
BASE = LOAD.format("sys.modules['pyarrow'] = None; Files(Reading()).open(sys.argv[1])")
NUMPY = LOAD.format("np.loadtxt(sys.argv[1], delimiter=',', skiprows=1)")


def text(data: Data) -> Table:
    readers = {
        "l1solve": (OURS, sys.executable),
        "without `formats`": (BASE, sys.executable),
        "numpy.loadtxt": (NUMPY, sys.executable),
    }
    if data.baseline:
        readers[remote.release(data.baseline)] = OURS, data.baseline
    report = Table(["CSV", *readers, "speed-up over the last"])
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "table.csv")
        for shape in ((20_000, 50), (200_000, 50), (1000, 10_000)):
            values = data.rng().standard_normal(shape)
            header = ",".join(f"x{j}" for j in range(shape[1]))
            np.savetxt(file, values, "%.17g", ",", header=header, comments="")
            seconds = [
                cost("-c", code, str(file), python=python, repeats=2).facts["seconds"]
                for code, python in readers.values()
            ]
            title = f"{sized('', values)}, {file.stat().st_size / 1e6:.0f} MB"
            report.add(title, *seconds, f"{seconds[-1] / seconds[0]:.1f}×")
    return report


def passes(data: Data) -> Table:
    report = Table(["wide path with 5 folds, streamed", "passes", "seconds", "peak (MB)"])
    X, y = data.dense(200, 100_000)
    releases = {"l1solve": sys.executable}
    if data.baseline:
        releases[remote.release(data.baseline)] = data.baseline
    with tempfile.TemporaryDirectory() as folder:
        options = "--intercept --standardize --cv 5 --memory 100MB"
        words = solving(folder, "lasso", save(folder, X=X, y=y), options)
        for name, python in releases.items():
            found = cost(*words, python=python)
            report.add(name, found.facts["passes"], found.seconds, found.megabytes)
    return report


def _as_npy(folder: str, X: Any, y: Any) -> list[str]:
    return save(folder, X=X, y=y)


def _as_parquet(folder: str, X: Any, y: Any) -> list[str]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = Path(folder, "table.parquet")
    table = pa.table({f"x{j}": column for j, column in enumerate(X.T)} | {"y": y})
    pq.write_table(table, file, 50_000, use_dictionary=False)
    return [str(file), "--target", "y"]


def streaming(data: Data) -> Table:
    header = ["lasso", "in memory", "with `--memory 300MB`", "its peak (MB)", "its passes"]
    report = Table(header)
    rng = data.rng()
    cases = [(".npy", _as_npy, 1_000_000, 300, 0.001), (".npy", _as_npy, 1000, 300_000, 0.1)]
    if find_spec("pyarrow"):
        cases.append(("Parquet", _as_parquet, 1_000_000, 100, 0.001))
    for kind, write, rows, columns, ratio in cases:
        X = rng.standard_normal((rows, columns))
        y = X[:, :30] @ rng.standard_normal(30) + rng.standard_normal(rows)
        with tempfile.TemporaryDirectory() as folder:
            options = f"--intercept --standardize --lambda-ratio {ratio}"
            words = solving(folder, "lasso", write(folder, X, y), options)
            whole = cost(*words, "--memory", "1TB", repeats=2)
            streamed = cost(*words, "--memory", "300MB", repeats=2)
        assert np.isclose(whole.facts["objective"], streamed.facts["objective"], rtol=2e-6)
        title = f"{sized(kind, X)}, {X.nbytes / 1e9:g} GB"
        seconds = whole.seconds, streamed.seconds
        report.add(title, *seconds, streamed.megabytes, streamed.facts["passes"])
    return report
