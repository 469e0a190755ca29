"""L1-L1 regression beside quantreg, and the calls that are compared between releases.

`python -m benchmarks.l1l1 [SEED [WORD ...]]` times those of the calls whose name has one of the
words, with whichever l1solve is installed. For another release, copy this folder out of the
repository and run it there.
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

import l1solve

from . import gaps
from .problems import Data, Pair
from .timing import Report, Run, at_target, in_r, ladder, race, seconds_of, timed


def _ours(A: Any, b: Any, lam: float, tol: float) -> Any:
    return l1solve.l1l1(A, b, lam, tol=tol).coef


def run(data: Data) -> Report:
    report = Report(["problem", "l1solve", "quantreg", "its best method", "speed-up"])
    tall = data.preset("l1l1", "outliers", rows=100_000, columns=50)
    for name, (A, b, _), lam, methods in (
        ("exact 512 × 1024, λ = 0.01", data.preset("l1l1", "exact"), 0.01, ["fnb"]),
        ("noisy 512 × 1024, λ = 10", data.preset("l1l1", "exact", noise=1.0), 10.0, ["fnb"]),
        ("outliers 100000 × 50, λ = 100", tall, 100.0, ["fnb", "pfn", "pfnb"]),
    ):
        score = partial(gaps.l1l1, A, b, lam, l1solve.l1l1(A, b, lam, tol=1e-10).dual)
        tuned = [at_target(timed(partial(_ours, A, b, lam)), score, ladder(1e-6, 1e-9))]
        tuned += [at_target(in_r(name, A, b, lam), score, ladder(0.1, 1e-10)) for name in methods]
        ours, *theirs = race(tuned)
        peers = dict(zip(methods, theirs))
        best = min(peers, key=peers.__getitem__)
        report.add(
            name, ours, peers[best], f"rq.fit.{best}", report.versus(name, ours, peers[best])
        )
    for name, sizes in (("one factor", [10_000]), ("three factors", [9500, 400, 100])):
        A, b = _indicators(sizes, np.random.default_rng(data.seed))
        score = partial(gaps.l1l1, A, b, 0.5, l1solve.l1l1(A, b, 0.5, tol=1e-10).dual)
        tuned = [
            at_target(timed(partial(_ours, A, b, 0.5)), score, ladder(1e-6, 1e-9)),
            at_target(_sparse_quantreg(A, b, 0.5), score, ladder(0.1, 1e-10)),
        ]
        ours, peer = race(tuned)
        name = f"sparse 100000 × 10003, {name}, λ = 0.5"
        report.add(name, ours, peer, "rq.fit.sfn", report.versus(name, ours, peer))
    return report.conclude()


def _sparse_quantreg(A: Any, b: Any, lam: float) -> Run:
    """L1-L1 is a median regression on A stacked over λ times the identity."""
    p = A.shape[1]
    stacked = sp.vstack([A, lam * sp.eye_array(p)], format="csr")
    parts = {
        "values": stacked.data,
        "columns": stacked.indices + 1,
        "starts": stacked.indptr + 1,
        "y": np.append(b, np.zeros(p)),
    }

    def run(tolerance: float) -> tuple[float, Any]:
        with tempfile.TemporaryDirectory() as folder:
            for name, values in parts.items():
                values.astype(float).tofile(Path(folder, name))
            script = Path(__file__).with_name("sparse_quantreg.R")
            command = ["Rscript", str(script), folder, str(p), repr(tolerance)]
            subprocess.run(command, check=True, capture_output=True)
            answer = np.fromfile(Path(folder, "answer"))
        return float(answer[0]), answer[1:]

    return run


def _indicators(sizes: list[int], rng: np.random.Generator, rows: int = 100_000) -> Pair:
    """Three numeric columns, and the indicators of factors with so many levels."""
    factors = [sp.eye_array(size, format="csr")[rng.integers(size, size=rows)] for size in sizes]
    A = sp.hstack([rng.standard_normal((rows, 3)), *factors], format="csc")
    return A, A @ rng.standard_normal(A.shape[1]) + rng.standard_normal(rows)


def _dense(rows: int, columns: int, rng: np.random.Generator) -> Pair:
    """Neighbours are correlated 0.5, 30 columns are true, and the signal is twice the noise."""
    A = rng.standard_normal((rows, columns))
    for j in range(1, columns):
        A[:, j] = 0.5 * A[:, j - 1] + 0.75**0.5 * A[:, j]
    signal = A[:, rng.choice(columns, 30, replace=False)] @ rng.standard_normal(30)
    return A, signal + signal.std() / 2 * rng.standard_normal(rows)


def _scattered(size: int, rng: np.random.Generator) -> Pair:
    A = sp.random_array((size, size), density=10 / size, format="csc", rng=rng)
    truth = rng.standard_normal(size) * (rng.random(size) < 0.01)
    return A, A @ truth + 0.1 * rng.standard_normal(size)


USUAL = {"intercept": True, "standardize": True}
CALLS: dict[str, tuple[Callable[[np.random.Generator], Pair], dict[str, Any]]] = {
    "path, 500 × 2000": (partial(_dense, 500, 2000), USUAL | {"n_lambdas": 30}),
    "path, 1000 × 900": (partial(_dense, 1000, 900), USUAL | {"n_lambdas": 30}),
    "path, 50000 × 50": (partial(_dense, 50_000, 50), USUAL | {"n_lambdas": 30}),
    "5 folds, 5000 × 100": (partial(_dense, 5000, 100), USUAL | {"cv": 5}),
    "square, 3000 × 3000": (partial(_dense, 3000, 3000), USUAL | {"lambda_ratio": 0.3}),
    "10,000 indicators": (partial(_indicators, [10_000]), {"lam": 0.5}),
    # Release 1.0 crashes on this one, so it comes last.
    "scattered, 20000 × 20000": (partial(_scattered, 20_000), {"lambda_ratio": 0.3}),
}


def _converged(A: Any, b: Any, options: dict[str, Any]) -> None:
    if not l1solve.l1l1(A, b, **options).converged:
        raise RuntimeError("A fit that did not converge has no time.")


def calls(data: Data, words: Sequence[str] = ()) -> Report:
    report = Report(["call", "seconds"])
    for name, (draw, options) in CALLS.items():
        if not words or any(word in name for word in words):
            A, b = draw(np.random.default_rng(data.seed))
            report.add(name, seconds_of(partial(_converged, A, b, options)))
    return report


if __name__ == "__main__":
    calls(Data(None, int(sys.argv[1]) if sys.argv[1:] else 0), sys.argv[2:])
