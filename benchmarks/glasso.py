"""The graphical lasso beside glassoFast, or R's glasso where that is not installed."""

import subprocess
import tempfile
from functools import cache, partial
from pathlib import Path
from shutil import which
from typing import Any

import numpy as np

import l1solve

from . import gaps
from .problems import Data
from .timing import TARGET, Report, Run, at_target, ladder, race, seconds_of, timed

# The fastest first.
PEERS = ["glassoFast", "glasso"]
THRESHOLDS = ladder(1, 1e-9)
DEFAULT_THRESHOLD = 1e-4


def _chain(data: Data, size: int) -> Any:
    """The correlations of 1000 samples in which neighbours are correlated 0.5."""
    X = np.random.default_rng(data.seed).standard_normal((size, 1000))
    for j in range(1, size):
        X[j] = 0.5 * X[j - 1] + 0.75**0.5 * X[j]
    return np.corrcoef(X)


def cases(data: Data) -> list[tuple[str, Any, float]]:
    found = [
        ("chain, p = 520", _chain(data, 520), 0.06),
        ("chain, p = 2000", _chain(data, 2000), 0.2),
        ("gaussian-graph, p = 500", data.preset("glasso", "gaussian-graph")[0], 0.05),
    ]
    if stocks := data.public("stock_logreturns"):
        found += [("stocks, p = 452", np.corrcoef(stocks["X"].T), lam) for lam in (0.3, 0.1)]
    if genes := data.public("riboflavin"):
        varied = genes["X"][:, np.argsort(-genes["X"].var(axis=0))[:300]]
        found.append(("riboflavin genes, p = 300", np.corrcoef(varied.T), 0.25))
    return [(f"{name}, λ = {lam}", S, lam) for name, S, lam in found]


def _installed(package: str) -> bool:
    if not which("Rscript"):
        return False
    return not subprocess.run(
        ["Rscript", "-e", f"library({package})"], capture_output=True
    ).returncode


def _in_r(package: str, S: Any, lam: float) -> Run:
    """R times only its own call. The answer is the precision and the covariance."""

    def run(threshold: float) -> tuple[float, Any]:
        with tempfile.TemporaryDirectory() as name:
            S.tofile(Path(name, "S"))
            script = Path(__file__).with_suffix(".R")
            command = ["Rscript", str(script), package, name, repr(lam), repr(threshold)]
            subprocess.run(command, check=True, capture_output=True)
            answer = np.fromfile(Path(name, "answer"))
        return float(answer[0]), answer[1:].reshape(2, *S.shape)

    return run


def _log_det(matrix: Any) -> float:
    try:
        return 2 * float(np.log(np.linalg.cholesky((matrix + matrix.T) / 2).diagonal()).sum())
    except np.linalg.LinAlgError:
        return -np.inf


def _objective(S: Any, lam: float, precision: Any) -> float:
    precision = (precision + precision.T) / 2
    penalty = lam * (np.abs(precision).sum() - precision.trace())
    return float((S * precision).sum() + penalty - _log_det(precision))


def _gap(S: Any, lam: float, answer: Any) -> float:
    """By the contender's own W, or by the precision alone, whichever proves more."""
    precision, W = answer
    radius = lam * (1 - np.eye(len(S)))
    projected = np.clip(W - S, -radius, radius)
    pinned = np.where(precision != 0, radius * np.sign(precision), projected)
    bound = max(_log_det(S + projected), _log_det(S + pinned)) + len(S)
    own = (_objective(S, lam, precision) - bound) / len(S)
    return min(own, gaps.glasso(S, lam, precision)) if np.isfinite(own) else np.inf


def _excess(S: Any, lam: float, least: float, answer: Any) -> float:
    return (_objective(S, lam, answer[0]) - least) / abs(least)


def _compare(report: Report, package: str, name: str, S: Any, lam: float) -> None:
    least = _objective(S, lam, l1solve.glasso(S, lam, tol=1e-10).coef)
    peer = _in_r(package, S, lam)
    tried = cache(peer)
    runs = [
        at_target(tried, score, THRESHOLDS)
        for score in (partial(_gap, S, lam), partial(_excess, S, lam, least))
    ]
    # The race needs fresh runs, not the remembered ones.
    fresh = [partial(peer, *run.args) if isinstance(run, partial) else None for run in runs]
    ours, to_gap, to_objective, default = race(
        [timed(partial(l1solve.glasso, S, lam)), *fresh, partial(peer, DEFAULT_THRESHOLD)]
    )
    default_cell = f"{default:.3g} ({_gap(S, lam, tried(DEFAULT_THRESHOLD)[1]):.0e})"
    speed_up = report.versus(name, ours, min(to_gap, to_objective))
    report.add(name, ours, to_gap, f"{to_gap / ours:.1f}×", to_objective, speed_up, default_cell)


def run(data: Data) -> Report:
    package = next(filter(_installed, PEERS), None)
    header = ["problem", "l1solve, to a gap"]
    peer = [f"{package}, to a gap", "speed-up", "to an objective", "speed-up", "its default (gap)"]
    report = Report(header + peer if package else header)
    for name, S, lam in cases(data):
        result = l1solve.glasso(S, lam)
        assert _gap(S, lam, (result.coef, S + result.dual)) <= TARGET
        if package:
            _compare(report, package, name, S, lam)
        else:
            report.add(name, seconds_of(partial(l1solve.glasso, S, lam)))
    if stocks := data.public("stock_logreturns"):
        path = partial(l1solve.glasso, stocks["X"], data=True, standardize=True, select="ebic")
        report.notes.append(f"A path of 30 by EBIC on the stocks takes {seconds_of(path):.2g} s.")
    return report.conclude() if package else report
