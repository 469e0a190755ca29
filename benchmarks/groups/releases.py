"""The same calls with this release and with that of --baseline, each in its own process."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .. import remote
from ..contest import Contest
from ..problems import Data, sized
from ..tuning import Peer
from . import fused, glasso, lasso
from . import l1l1 as median

USUAL = {"intercept": True, "standardize": True}
# Seconds for each release, enough to see a difference of a tenth.
EFFORT = 0.7


def _contest(data: Data, title: str, function: str, /, *arrays: Any, **options: Any) -> Contest:
    call = {"function": function, "arrays": arrays, "options": options}
    ours = remote.python(sys.executable).method("l1solve", **call)
    interpreters = [data.baseline] if data.baseline else []
    peers = [
        Peer(remote.release(each), remote.python(each).method("l1solve", **call))
        for each in interpreters
    ]
    return Contest(title, [ours], peers, effort=EFFORT)


def l1l1(data: Data) -> Iterator[Contest]:
    calls: list[tuple[str, int, int, dict[str, Any]]] = [
        ("path", 500, 2000, {"path": True}),
        ("path", 50_000, 50, {"path": True}),
        ("5 folds", 5000, 100, {"cv": 5}),
        ("λ = 0.3 λ_max", 3000, 3000, {"lambda_ratio": 0.3}),
    ]
    if data.first:
        calls.append(("path", 1000, 900, {"path": True}))
    for name, rows, columns, options in calls:
        A, b = data.dense(rows, columns)
        yield _contest(data, f"{sized('dense', A)}, {name}", "l1l1", A, b, **USUAL, **options)
    # Release 1.0 crashes on this one.
    alone = replace(data, baseline=None)
    A, b = data.scattered(20_000)
    yield _contest(alone, f"{sized('sparse', A)}, λ = 0.3 λ_max", "l1l1", A, b, lambda_ratio=0.3)


def graphs(data: Data) -> Iterator[Contest]:
    for size in (2000, 4000):
        title = f"glasso, chain, p = {size}, λ = 0.2"
        yield _contest(data, title, "glasso", data.chain_graph(size), 0.2)
    if genes := data.public("riboflavin"):
        S = glasso.varied_genes(genes["X"], 2000)
        yield _contest(data, "glasso, riboflavin genes, p = 2000, λ = 0.7", "glasso", S, 0.7)
    if stocks := data.public("stock_logreturns"):
        options = {"data": True, "standardize": True, "select": "ebic"}
        yield _contest(data, "glasso, stocks, a path by EBIC", "glasso", stocks["X"], **options)
    for title, y, fusion in fused.images(data):
        yield _contest(data, f"grid, {title}", "fused", y, fusion, grid=True)


def fits(data: Data) -> Iterator[Contest]:
    for title, X, y, lam in lasso.cases(data):
        yield _contest(data, f"lasso, {title}", "lasso", X, y, lam)
    yield _contest(data, "lasso, path, 500 × 5000", "lasso", *data.dense(500, 5000), path=True)
    for title, A, b, lam in median.cases(data):
        yield _contest(data, f"l1l1, {title}", "l1l1", A, b, lam)
    if stocks := data.public("stock_logreturns"):
        yield _contest(data, "glasso, stocks, λ = 0.1", "glasso", np.corrcoef(stocks["X"].T), 0.1)
    for title, y, fusion in fused.signals(data):
        yield _contest(data, f"fused, {title}", "fused", y, fusion)
