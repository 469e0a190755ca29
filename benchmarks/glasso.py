"""The graphical lasso beside R's glasso."""

from functools import partial
from typing import Any

import numpy as np

import l1solve

from . import gaps
from .problems import Data
from .timing import Report, at_target, in_r, ladder, race, timed


def cases(data: Data) -> list[tuple[str, Any, float]]:
    found = [("gaussian-graph, p = 500", data.preset("glasso", "gaussian-graph")[0], 0.05)]
    if stocks := data.public("stock_logreturns"):
        found += [("stocks, p = 452", np.corrcoef(stocks["X"].T), lam) for lam in (0.3, 0.1)]
    if genes := data.public("riboflavin"):
        varied = genes["X"][:, np.argsort(-genes["X"].var(axis=0))[:500]]
        found.append(("riboflavin genes, p = 500", np.corrcoef(varied.T), 0.2))
    return [(f"{name}, λ = {lam}", S, lam) for name, S, lam in found]


def _ours(S: Any, lam: float, tol: float) -> Any:
    return l1solve.glasso(S, lam, tol=tol).coef


def _score(S: Any, lam: float, answer: Any) -> float:
    return gaps.glasso(S, lam, answer.reshape(S.shape))


def run(data: Data) -> Report:
    report = Report(["problem", "l1solve", "R glasso", "speed-up"])
    for name, S, lam in cases(data):
        score = partial(_score, S, lam)
        tuned = at_target(timed(partial(_ours, S, lam)), score, ladder(1e-6, 1e-12))
        peer = at_target(in_r("glasso", S, [], lam), score, ladder(1e-1, 1e-9))
        ours, theirs = race([tuned, peer])
        report.add(name, ours, theirs, report.versus(name, ours, theirs))
    return report.conclude()
