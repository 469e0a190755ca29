"""Groups and joint responses beside celer, skglm, scikit-learn and adelie; fusion beside Clarabel.

The peers are held to an objective within the target of the optimum, and l1solve to a gap. A peer
that is not installed is left out. adelie is run by the interpreter that ADELIE_PYTHON names.
"""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

import l1solve

from .problems import Data
from .timing import Report, Run, Timed, at_target, ladder, race, timed

PEERS = {"celer": "celer", "skglm": "skglm", "scikit-learn": "sklearn.linear_model"}


@dataclass
class Case:
    """Groups of `size` neighbouring columns, or joint responses where that is 1."""

    name: str
    X: Any
    y: Any
    size: int

    def fit(self, X: Any = None, **options: Any) -> Any:
        groups = np.arange(self.X.shape[1]) // self.size
        structure: dict[str, Any] = {"groups": groups} if self.size > 1 else {"joint": True}
        result = l1solve.lasso(self.X if X is None else X, self.y, **structure, **options)
        assert result.converged
        return result

    def objective(self, lam: float, coef: Any) -> float:
        lengths = np.linalg.norm(coef.reshape(self.X.shape[1] // self.size, -1), axis=1)
        residual = self.y - self.X @ coef.reshape(self.X.shape[1], *self.y.shape[1:])
        return np.square(residual).sum() / 2 + lam * self.size**0.5 * lengths.sum()

    def excess(self, lambdas: Any, optima: Any, answer: Any) -> float:
        """The most by which an objective is above its optimum, relatively."""
        if len(answer) != len(lambdas):
            return inf
        return float(np.max(np.array(list(map(self.objective, lambdas, answer))) / optima - 1))


def _cases(data: Data) -> Iterator[Case]:
    """Neighbouring columns are correlated 0.9, and the signal is three times the noise."""
    X, rng = data.correlated(500, 5000, 30)[0], np.random.default_rng(data.seed)
    for name, size, width, active in (("groups of 5", 5, 1, 20), ("12 joint responses", 1, 12, 50)):
        truth = np.zeros((5000 // size, size * width))
        truth[rng.choice(len(truth), active, replace=False)] = rng.normal(size=truth[:active].shape)
        signal = X @ truth.reshape(5000, width)
        y = signal + signal.std() / 3 * rng.standard_normal(signal.shape)
        yield Case(name, np.asfortranarray(X), y.squeeze(), size)


def _shown(seconds: float) -> Any:
    return seconds if seconds < inf else "–"


def _peer(module: str, case: Case, lam: float, optimum: float) -> Timed | None:
    """None if it is absent, has no such model, or fails."""
    name = "GroupLasso" if case.size > 1 else "MultiTaskLasso"
    library = find_spec(module.partition(".")[0]) and import_module(module)
    if not (estimator := getattr(library, name, None)):
        return None
    alpha = lam * case.size**0.5 / len(case.y)
    settings = {"alpha": alpha, "fit_intercept": False, "max_iter": 10_000}
    settings |= {"groups": case.size} if case.size > 1 else {}

    def solve(tol: float) -> Any:
        # skglm's tolerance is of the gradient, and the others' of the gap.
        model = estimator(tol=tol * alpha if module == "skglm" else tol, **settings)
        return [model.fit(case.X, case.y).coef_.T]

    # Half decades, so that no peer is made to do much more than it must.
    tolerances = np.geomspace(1e-1, 1e-9, 17)
    try:
        return at_target(timed(solve), partial(case.excess, [lam], optimum), tolerances)
    except (AttributeError, TypeError):
        # celer's MultiTaskLasso calls what newer releases of scikit-learn have dropped.
        return None


def single(data: Data) -> Report:
    """The peers get X by columns, which suits them, and the slower of our two orders counts."""
    report = Report(["500 × 5000", "rows kept", "l1solve, C", "l1solve, F", *PEERS, "speed-up"])
    for case in _cases(data):
        orders = np.ascontiguousarray(case.X), case.X
        for ratio in (0.1, 0.02):
            tight = case.fit(lambda_ratio=ratio, tol=1e-10)
            ours = [timed(partial(case.fit, X, lam=tight.lam)) for X in orders]
            peers = [_peer(module, case, tight.lam, tight.objective) for module in PEERS.values()]
            seconds, title = race([*ours, *peers]), f"{case.name}, λ_max/{1 / ratio:.0f}"
            speed_up = report.versus(title, max(seconds[:2]), min(seconds[2:]))
            kept = np.count_nonzero(tight.coef.reshape(len(tight.coef), -1).any(axis=1))
            report.add(title, kept, *map(_shown, seconds), speed_up)
    return report.conclude()


def _adelie(python: str, case: Case, lambdas: Any) -> Run:
    def run(tolerance: float) -> tuple[float, Any]:
        given = {"X": case.X, "y": case.y, "size": case.size, "lambdas": lambdas}
        with tempfile.TemporaryDirectory() as folder:
            file, script = Path(folder, "path.npz"), Path(__file__).with_name("adelie_groups.py")
            np.savez(file, tolerance=tolerance, **given)
            subprocess.run([python, "-I", script, file], check=True, capture_output=True)
            found = dict(np.load(file))
        return float(found["seconds"]), found["answer"]

    return run


def paths(data: Data) -> Report:
    loose = ["adelie at its default", "its worst excess"]
    report = Report(["path of 100 to λ_max/50", "l1solve", "adelie", "speed-up", *loose])
    for case in _cases(data):
        ours = timed(partial(case.fit, min_ratio=0.02))
        if not (python := os.environ.get("ADELIE_PYTHON")):
            report.add(case.name, race([ours])[0], *["–"] * 4)
            continue
        tight = case.fit(min_ratio=0.02, tol=1e-8).path
        adelie = _adelie(python, case, tight["lambda"])
        excess = partial(case.excess, tight["lambda"], tight["objective"])
        mine, theirs = race([ours, at_target(adelie, excess, ladder(1e-8, 1e-14))])
        default, answer = adelie(1e-7)
        speed_up = report.versus(case.name, mine, theirs)
        report.add(case.name, mine, _shown(theirs), speed_up, default, f"{excess(answer):.0e}")
    return report


def _fusion_cases(data: Data) -> Iterator[tuple[str, Any, Any, float, float, int]]:
    """With λ, the fusion and the order of the differences."""
    if found := data.public("cookie"):
        X, y = found["X"] - found["X"].mean(axis=0), found["y"][:, 0] - found["y"][:, 0].mean()
        yield "cookie spectra, chain", X, y, 0.005, 0.05, 1
        yield "cookie spectra, chain, λ = 0", X, y, 0.0, 0.05, 1
        yield "cookie spectra, second differences", X, y, 0.001, 1.0, 2
    X, rng = data.correlated(200, 1000, 30, 0.5)[0], np.random.default_rng(data.seed)
    signal = X @ np.repeat(rng.standard_normal(20) * (rng.random(20) < 0.3), 50)
    yield "plateaus, chain", X, signal + signal.std() / 3 * rng.standard_normal(200), 50, 1000, 1


def _clarabel(X: Any, y: Any, lam: float, weighted: Any, tol: float) -> tuple[float, Any]:
    """The solver's own time, without that of building the problem."""
    import cvxpy as cp

    coef = cp.Variable(X.shape[1])
    cost = cp.sum_squares(y - X @ coef) / 2 + cp.norm1(weighted @ coef)
    problem = cp.Problem(cp.Minimize(cost + lam * cp.norm1(coef) if lam else cost))
    problem.solve("CLARABEL", tol_gap_rel=tol, tol_gap_abs=0, tol_feas=max(tol, 1e-10))
    return problem.solver_stats.solve_time or inf, problem.objective.value


def fusion(data: Data) -> Report:
    report = Report(["fused regression", "size", "l1solve", "Clarabel", "speed-up"])
    for name, X, y, lam, strength, order in _fusion_cases(data):
        D = sp.csr_array(np.diff(np.eye(X.shape[1]), order, axis=0))
        options: dict[str, Any] = {"fusion": strength, "operator": D if order > 1 else None}
        solve = partial(l1solve.lasso, X, y, lam, **options)
        optimum, conic = solve(tol=1e-10).objective, None
        if find_spec("cvxpy") and find_spec("clarabel"):
            run = partial(_clarabel, X, y, lam, strength * D)
            conic = at_target(run, partial(_above, optimum), ladder(1e-5, 1e-10))
        ours, theirs = race([timed(solve), conic])
        speed_up = report.versus(name, ours, theirs) if conic else "–"
        report.add(name, "{} × {}".format(*X.shape), ours, _shown(theirs), speed_up)
    return report


def _above(optimum: float, value: float) -> float:
    return value / optimum - 1
