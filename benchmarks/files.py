"""Reading CSV beside numpy.loadtxt, and streaming files that exceed the memory limit."""

import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from l1solve.arrays import Array

from .problems import Data
from .process import command_cost, cost, save
from .timing import Report

# Prints the seconds of a statement, and the memory that it adds to the interpreter's.
LOAD = """
import json, resource, sys, time, numpy as np
import l1solve.io.formats.text.table
from l1solve.io.files import Files
from l1solve.io.reading import Reading
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
before, began = peak(), time.perf_counter()
{}
print(json.dumps(dict(seconds=time.perf_counter() - began, added=peak() - before)))
"""
OURS = LOAD.format("Files(Reading()).open('table.csv')")
# None in sys.modules makes an import fail, as in an installation without the extra.
BASE = LOAD.format("sys.modules['pyarrow'] = None; Files(Reading()).open('table.csv')")
NUMPY = LOAD.format("np.loadtxt('table.csv', delimiter=',', skiprows=1)")


def _fastest(folder: str, code: str) -> dict[str, float]:
    runs = [cost(folder, "-c", code, repeats=1).facts for _ in range(3)]
    return min(runs, key=lambda facts: facts["seconds"])


def text(data: Data) -> Report:
    report = Report(
        ["CSV", "l1solve", "without the formats extra", "numpy.loadtxt", "memory over the array's"]
    )
    rng = np.random.default_rng(data.seed)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for rows, columns in ((20_000, 50), (200_000, 50), (1000, 10_000)):
            values = rng.standard_normal((rows, columns))
            header = ",".join(f"x{j}" for j in range(columns))
            np.savetxt(path, values, "%.17g", ",", header=header, comments="")
            runs = [_fastest(folder, code) for code in (OURS, BASE, NUMPY)]
            report.add(
                f"{rows} × {columns}, {path.stat().st_size / 1e6:.0f} MB",
                *(run["seconds"] for run in runs),
                f"{runs[0]['added'] * 1e6 / values.nbytes:.2f}×",
            )
    return report


def _as_npy(folder: str, X: Array, y: Array) -> str:
    save(folder, X=X, y=y)
    return "X.npy y.npy"


def _as_parquet(folder: str, X: Array, y: Array) -> str:
    import pyarrow as pa
    import pyarrow.parquet as pq

    table = pa.table({f"x{j}": column for j, column in enumerate(X.T)} | {"y": y})
    pq.write_table(table, Path(folder, "table.parquet"), 50_000, use_dictionary=False)
    return "table.parquet --target y"


def streaming(data: Data) -> Report:
    report = Report(
        ["lasso, --memory 300MB", "in memory", "streamed", "ratio", "peak (MB)", "passes"]
    )
    rng = np.random.default_rng(data.seed)
    cases = [
        ("", _as_npy, 100_000, 300, 0.001),
        ("", _as_npy, 1_000_000, 300, 0.001),
        ("", _as_npy, 1000, 300_000, 0.1),
    ]
    if find_spec("pyarrow"):
        cases.append((", Parquet", _as_parquet, 1_000_000, 100, 0.001))
    for kind, write, rows, columns, ratio in cases:
        X = rng.standard_normal((rows, columns))
        y = X[:, :30] @ rng.standard_normal(30) + rng.standard_normal(rows)
        with tempfile.TemporaryDirectory() as folder:
            inputs = write(folder, X, y)
            line = f"lasso {inputs} --intercept --standardize --lambda-ratio {ratio} --memory "
            # The smallest file would fit, so it gets a limit that makes it stream too.
            limit = "300MB" if X.nbytes > 3e8 else "200MB"
            whole = command_cost(folder, line + "1TB")
            streamed = command_cost(folder, line + limit)
        assert np.isclose(whole.facts["objective"], streamed.facts["objective"], rtol=2e-6)
        report.add(
            f"{rows} × {columns}, {X.nbytes / 1e9:g} GB{kind}",
            whole.seconds,
            streamed.seconds,
            f"{streamed.seconds / whole.seconds:.2f}×",
            round(streamed.megabytes),
            streamed.facts["passes"],
        )
    return report
