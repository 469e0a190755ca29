"""Single lasso fits beside scikit-learn, celer and skglm."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import celer
import numpy as np
import scipy.sparse as sp
import skglm
from sklearn.linear_model import Lasso

import l1solve

from . import gaps
from .problems import Data, Pair
from .timing import Report, at_target, ladder, race, timed

HEADER = ["problem", "nonzeros", "l1solve, C", "l1solve, F", "scikit-learn", "celer", "skglm"]
HEADER += ["speed-up", "passes' worth"]
Case = tuple[str, Pair | None, float]


def _peers(X: Any, y: Any, lam: float) -> Iterator[Callable[[float], Any]]:
    shared = {"alpha": lam / len(y), "fit_intercept": False}
    tall = X.shape[0] > X.shape[1] and not sp.issparse(X)
    gram = {"precompute": tall, "copy_X": False}
    yield lambda tol: Lasso(tol=tol, max_iter=10**6, **gram, **shared).fit(X, y).coef_
    yield lambda tol: celer.Lasso(tol=tol, max_iter=1000, **shared).fit(X, y).coef_
    yield lambda tol: skglm.Lasso(tol=tol * lam / len(y), max_iter=1000, **shared).fit(X, y).coef_


def _ours(X: Any, y: Any, lam: float, tol: float) -> Any:
    return l1solve.lasso(X, y, lam, tol=tol).coef


def _measure(report: Report, name: str, X: Any, y: Any, ratio: float) -> None:
    lam = ratio * np.abs(X.T @ y).max()
    score = partial(gaps.lasso, X, y, lam)
    orders = [X] if sp.issparse(X) else [np.ascontiguousarray(X), np.asfortranarray(X)]
    ours: list[Any] = [
        at_target(timed(partial(_ours, each, y, lam)), score, ladder(1e-6, 1e-9)) for each in orders
    ]
    # Peers get the order that suits them, and the slower of our two is compared.
    peers: list[Any] = [
        at_target(timed(peer), score, ladder(1e-4, 1e-14)) for peer in _peers(orders[-1], y, lam)
    ]
    one_pass, *seconds = race([timed(lambda: X.T @ y), *ours, *peers])
    ours, peers = seconds[: len(orders)], seconds[len(orders) :]
    speed_up = report.versus(name, max(ours), min(peers))
    nonzeros = np.count_nonzero(_ours(X, y, lam, 1e-6))
    report.add(name, nonzeros, *["-", *ours][-2:], *peers, speed_up, round(max(ours) / one_pass))


def _report(cases: list[Case]) -> Report:
    report = Report(HEADER)
    for name, pair, ratio in cases:
        if pair is not None:
            _measure(report, f"{name}, λ_max/{1 / ratio:.0f}", *pair, ratio)
    return report.conclude()


def wide(data: Data) -> Report:
    unit, correlated = data.regression("unit-columns"), data.correlated(1000, 10_000, 100)
    cases: list[Case] = [("unit-columns 1500 × 5000", unit, ratio) for ratio in (0.1, 0.01)]
    cases += [("correlated 1000 × 10000", correlated, ratio) for ratio in (0.1, 0.01)]
    cases.append(("riboflavin 71 × 4088", data.standardised("riboflavin"), 0.01))
    return _report([*cases, ("gasoline 60 × 401", data.standardised("gasoline"), 0.001)])


def tall_and_sparse(data: Data) -> Report:
    tall = ("correlated 100000 × 300", data.correlated(100_000, 300, 30), 0.001)
    return _report([tall, ("sparse 20000 × 50000", data.sparse(), 0.01)])
