"""The graphical lasso beside glassoFast. An answer is a precision and a covariance, stacked."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import l1solve

from .. import remote, scores
from ..contest import Contest
from ..problems import Data
from ..timing import timed
from ..tuning import Peer, ladder


def varied_genes(X: Any, count: int) -> Any:
    return np.corrcoef(X[:, np.argsort(-X.var(axis=0))[:count]].T)


def _cases(data: Data) -> Iterator[tuple[str, Any, float]]:
    yield "chain", data.chain_graph(520), 0.06
    yield "chain", data.chain_graph(2000), 0.2
    yield "gaussian-graph", data.preset("glasso", "gaussian-graph")[0], 0.05
    if stocks := data.public("stock_logreturns"):
        for lam in (0.3, 0.1):
            yield "stocks", np.corrcoef(stocks["X"].T), lam
    if genes := data.public("riboflavin"):
        yield "riboflavin genes", varied_genes(genes["X"], 300), 0.25


def _contest(name: str, S: Any, lam: float) -> Contest:
    least = scores.glasso(S, lam, l1solve.glasso(S, lam, tol=1e-10).coef)

    def excess(answer: Any) -> float:
        """The objective can be near zero, so like the gap this is at most per variable."""
        return (scores.glasso(S, lam, answer[..., 0]) - least) / max(abs(least), len(S))

    def gap(answer: Any) -> float:
        return scores.glasso_gap(S, lam, answer[..., 0], answer[..., 1])

    ours = timed(partial(l1solve.glasso, S, lam), lambda fit: np.dstack([fit.coef, fit.covariance]))
    fast = Peer("glassoFast", remote.R.method("glasso_fast", S=S, lam=lam), ladder(1, 1e-9))
    peers = [fast] if remote.r_has("glassoFast") else []
    return Contest(f"{name}, p = {len(S)}, λ = {lam}", [ours], peers, excess, gap, patience=3)


def contests(data: Data) -> Iterator[Contest]:
    return (_contest(*case) for case in _cases(data))
