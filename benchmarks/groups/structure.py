"""Groups and joint responses beside celer, skglm, scikit-learn and adelie, and fused regression."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from math import inf
from operator import attrgetter
from typing import Any

import numpy as np
import scipy.sparse as sp

import l1solve

from .. import remote, scores
from ..contest import Contest
from ..estimators import MODULES, estimator, orders
from ..problems import Data, sized
from ..timing import Outcome, timed
from ..tuning import Peer, ladder


@dataclass
class Case:
    """Groups of `size` neighbouring columns, or joint responses where that is 1."""

    name: str
    X: Any
    y: Any
    size: int

    def fit(self, X: Any, **options: Any) -> Any:
        groups = np.arange(X.shape[1]) // self.size
        structure: dict[str, Any] = {"groups": groups} if self.size > 1 else {"joint": True}
        result = l1solve.lasso(X, self.y, **structure, **options)
        assert result.converged
        return result

    def coefs(self, count: int, answer: Any) -> Any:
        """From adelie's form. A missing point counts as the last that there is."""
        whole = np.pad(answer[1:], [(0, 0), (0, count - answer.shape[1])], "edge")
        return whole.T.reshape(count, self.X.shape[1], *self.y.shape[1:])

    def path_excess(self, best: Any, answer: Any) -> float:
        if not answer.size:
            return inf
        objective = partial(scores.lasso, self.X, self.y, size=self.size)
        values = list(map(objective, best["lambda"], self.coefs(len(best["lambda"]), answer)))
        return float(np.max(values / best["objective"] - 1))


def _cases(data: Data) -> Iterator[Case]:
    """Neighbouring columns are correlated 0.9, and the signal is three times the noise."""
    X = np.asfortranarray(data.correlated(500, 5000, 30)[0])
    rng = data.rng()
    for name, size, width, active in (("groups of 5", 5, 1, 20), ("12 joint responses", 1, 12, 50)):
        truth = np.zeros((5000 // size, size * width))
        truth[rng.choice(len(truth), active, replace=False)] = rng.normal(size=truth[:active].shape)
        signal = X @ truth.reshape(5000, width)
        y = signal + signal.std() / 3 * rng.standard_normal(signal.shape)
        yield Case(name, X, y.squeeze(), size)


def _single(case: Case, divisor: int) -> Contest:
    best = case.fit(case.X, lambda_ratio=1 / divisor, tol=1e-10)
    solve = partial(case.fit, lam=best.lam)
    ours = [timed(partial(solve, X), attrgetter("coef")) for X in orders(case.X)]
    model: dict[str, Any] = {"name": "MultiTaskLasso"}
    if case.size > 1:
        model = {"name": "GroupLasso", "groups": case.size}
    model |= {"X": case.X, "y": case.y, "alpha": best.lam * case.size**0.5 / len(case.y)}
    peers = [peer for library in MODULES for peer in estimator(library, **model)]
    problem = case.X, case.y, best.lam
    excess = scores.above(partial(scores.lasso, *problem, size=case.size), best.coef)
    gap = partial(scores.lasso_gap, *problem, size=case.size)
    return Contest(f"{case.name}, λ_max/{divisor}", ours, peers, excess, gap)


def single(data: Data) -> Iterator[Contest]:
    return (_single(case, divisor) for case in _cases(data) for divisor in (10, 50))


def _as_adelie(result: Any) -> Any:
    coef = result.path.coef
    return np.pad(coef.reshape(len(coef), -1).T, [(1, 0), (0, 0)])


def paths(data: Data) -> Iterator[Contest]:
    for case in _cases(data):
        solve = partial(case.fit, case.X, min_ratio=0.02)
        best = solve(tol=1e-8).path
        peers = []
        if server := remote.adelie():
            starts = np.arange(0, case.X.shape[1], case.size)
            adelie = server.method(
                "adelie",
                family="gaussian" if case.size > 1 else "multigaussian",
                X=case.X,
                y=case.y,
                # Its loss is a mean over the rows and the responses.
                lambdas=best["lambda"] / case.y.size,
                groups=starts,
                penalty=np.full(len(starts), case.size**0.5),
                intercept=False,
            )
            peers.append(Peer("adelie", adelie, ladder(1e-6, 1e-16)))
        excess = partial(case.path_excess, best)
        title = f"{case.name}, to λ_max/50"
        yield Contest(title, [timed(solve, _as_adelie)], peers, excess, patience=3)


def _fusion_cases(data: Data) -> Iterator[tuple[str, Any, Any, float, float, int]]:
    """With λ, the fusion and the order of the differences."""
    if found := data.public("cookie"):
        X = found["X"] - found["X"].mean(axis=0)
        y = found["y"][:, 0] - found["y"][:, 0].mean()
        name = sized("cookie", X)
        yield name, X, y, 0.005, 0.05, 1
        yield f"{name}, λ = 0", X, y, 0.0, 0.05, 1
        yield f"{name}, second differences", X, y, 0.001, 1.0, 2
    X = data.correlated(200, 1000, 30, 0.5)[0]
    rng = data.rng()
    signal = X @ np.repeat(rng.standard_normal(20) * (rng.random(20) < 0.3), 50)
    yield sized("plateaus", X), X, signal + signal.std() / 3 * rng.standard_normal(200), 50, 1000, 1


def _clarabel(X: Any, y: Any, lam: float, weighted: Any, tol: float | None) -> Outcome:
    """The solver's own time, without that of building the problem."""
    cp = import_module("cvxpy")
    coef = cp.Variable(X.shape[1])
    cost = cp.sum_squares(y - X @ coef) / 2 + cp.norm1(weighted @ coef)
    problem = cp.Problem(cp.Minimize(cost + lam * cp.norm1(coef) if lam else cost))
    tolerances = {"tol_gap_rel": tol, "tol_gap_abs": 0, "tol_feas": tol} if tol else {}
    problem.solve("CLARABEL", **tolerances)
    return Outcome(problem.solver_stats.solve_time, lambda: coef.value)


def fusion(data: Data) -> Iterator[Contest]:
    for title, X, y, lam, strength, order in _fusion_cases(data):
        D = sp.csr_array(np.diff(np.eye(X.shape[1]), order, axis=0))
        options: dict[str, Any] = {"fusion": strength, "operator": D if order > 1 else None}
        solve = partial(l1solve.lasso, X, y, lam, **options)
        problem = X, y, lam, strength * D
        conic = Peer("Clarabel", partial(_clarabel, *problem), ladder(1e-5, 1e-10))
        peers = [conic] if find_spec("cvxpy") and find_spec("clarabel") else []
        excess = scores.above(partial(scores.fused_regression, *problem), solve(tol=1e-9).coef)
        yield Contest(title, [timed(solve, attrgetter("coef"))], peers, excess)
