"""Reading CSV beside numpy.loadtxt, and streaming files that exceed the memory limit."""

import tempfile
from pathlib import Path

import numpy as np

from .problems import Data
from .process import command_cost, cost, save
from .timing import Report

# Prints the seconds of a statement, and the memory that it adds to the interpreter's.
LOAD = """
import json, resource, time, numpy as np
import l1solve.io.formats.text.table
from l1solve.io.files import Files
from l1solve.io.reading import Reading
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
before, began = peak(), time.perf_counter()
{}
print(json.dumps(dict(seconds=time.perf_counter() - began, added=peak() - before)))
"""
OURS = LOAD.format("Files(Reading()).open('table.csv')")
THEIRS = LOAD.format("np.loadtxt('table.csv', delimiter=',', skiprows=1)")


def text(data: Data) -> Report:
    report = Report(["CSV", "l1solve", "numpy.loadtxt", "time ratio", "memory over the array's"])
    rng, header = np.random.default_rng(data.seed), ",".join(f"x{j}" for j in range(50))
    with tempfile.TemporaryDirectory() as folder:
        for rows in (20_000, 200_000):
            values, path = rng.standard_normal((rows, 50)), Path(folder, "table.csv")
            np.savetxt(path, values, "%.17g", ",", header=header, comments="")
            ours, theirs = (
                min(
                    (cost(folder, "-c", code, repeats=1).facts for _ in range(3)),
                    key=lambda f: f["seconds"],
                )
                for code in (OURS, THEIRS)
            )
            name = f"{rows} × 50, {path.stat().st_size / 1e6:.0f} MB"
            ratios = ours["seconds"] / theirs["seconds"], ours["added"] * 1e6 / values.nbytes
            report.add(
                name, ours["seconds"], theirs["seconds"], *(f"{ratio:.2f}×" for ratio in ratios)
            )
    return report


def streaming(data: Data) -> Report:
    report = Report(
        ["lasso, --memory 300MB", "in memory", "streamed", "ratio", "peak (MB)", "passes"]
    )
    rng = np.random.default_rng(data.seed)
    for rows, columns, ratio in (
        (100_000, 300, 0.001),
        (1_000_000, 300, 0.001),
        (1000, 300_000, 0.1),
    ):
        X = rng.standard_normal((rows, columns))
        y = X[:, :30] @ rng.standard_normal(30) + rng.standard_normal(rows)
        with tempfile.TemporaryDirectory() as folder:
            save(folder, X=X, y=y)
            line = f"lasso X.npy y.npy --intercept --standardize --lambda-ratio {ratio} --memory "
            # The smallest file would fit, so it gets a limit that makes it stream too.
            limit = "300MB" if X.nbytes > 3e8 else "200MB"
            whole, streamed = command_cost(folder, line + "1TB"), command_cost(folder, line + limit)
        assert np.isclose(whole.facts["objective"], streamed.facts["objective"], rtol=2e-6)
        name, slower = (
            f"{rows} × {columns}, {X.nbytes / 1e9:g} GB",
            streamed.seconds / whole.seconds,
        )
        report.add(
            name,
            whole.seconds,
            streamed.seconds,
            f"{slower:.2f}×",
            round(streamed.megabytes),
            streamed.facts["passes"],
        )
    return report
