"""L1-L1 regression beside quantreg."""

from collections.abc import Iterator
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np
import scipy.sparse as sp

import l1solve

from .. import remote, scores
from ..contest import Contest
from ..problems import Data, sized
from ..timing import timed
from ..tuning import Peer, ladder


def cases(data: Data) -> Iterator[tuple[str, Any, Any, float]]:
    """The dense ones, with λ."""
    for name, (A, b, _), lam in (
        ("exact", data.preset("l1l1", "exact"), 0.01),
        ("noisy", data.preset("l1l1", "exact", noise=1.0), 10.0),
        ("outliers", data.preset("l1l1", "outliers", rows=100_000, columns=50), 100.0),
    ):
        yield f"{sized(name, A)}, λ = {lam:g}", A, b, lam


def _sparse_cases(data: Data) -> Iterator[tuple[str, Any, Any, float]]:
    for name, sizes in (("one factor", [10_000]), ("three factors", [9500, 400, 100])):
        A, b = data.indicators(sizes)
        yield f"{sized('sparse', A)}, {name}", A, b, 0.5


def _quantreg(A: Any, b: Any, lam: float) -> list[Peer]:
    """L1-L1 is a median regression on A stacked over λ times the identity."""
    rows, columns = A.shape
    y = np.append(b, np.zeros(columns))
    # quantreg refuses a tolerance above the quantile.
    tolerances = ladder(0.3, 3e-10)
    if sp.issparse(A):
        X = sp.vstack([A, lam * sp.eye_array(columns)])
        return [Peer("rq.fit.sfn", remote.R.method("quantreg_sparse", X=X, y=y), tolerances)]
    method = partial(remote.R.method, "quantreg_dense", X=np.r_[A, lam * np.eye(columns)], y=y)
    # pfnb first solves a sample of the rows, which takes many more of them than columns.
    solvers = ["rq.fit.fnb", "rq.fit.pfnb"] if rows > 100 * columns else ["rq.fit.fnb"]
    return [Peer(solver, method(solver=solver), tolerances) for solver in solvers]


def contests(data: Data) -> Iterator[Contest]:
    for title, A, b, lam in (*cases(data), *_sparse_cases(data)):
        solve = partial(l1solve.l1l1, A, b, lam)
        peers = _quantreg(A, b, lam) if remote.r_has("quantreg") else []
        excess = scores.above(partial(scores.l1l1, A, b, lam), solve(tol=1e-9).coef)
        yield Contest(title, [timed(solve, attrgetter("coef"))], peers, excess, patience=3)
