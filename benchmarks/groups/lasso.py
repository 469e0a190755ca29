"""Single lasso fits beside scikit-learn, celer and skglm."""

from collections.abc import Iterator
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np
import scipy.sparse as sp

import l1solve

from .. import scores
from ..contest import Contest
from ..estimators import estimator, orders
from ..problems import Data, sized
from ..timing import timed


def cases(data: Data) -> Iterator[tuple[str, Any, Any, float]]:
    """With λ."""
    for name, pair, divisors in (
        ("unit-columns", data.regression("unit-columns"), [10, 100]),
        ("correlated", data.correlated(1000, 10_000, 100), [10, 100]),
        ("correlated", data.correlated(100_000, 300, 30), [1000]),
        ("sparse", data.sparse(), [100]),
        ("riboflavin", data.standardised("riboflavin"), [100]),
        ("gasoline", data.standardised("gasoline"), [1000]),
    ):
        if pair is None:
            continue
        X, y = pair
        for divisor in divisors:
            yield f"{sized(name, X)}, λ_max/{divisor}", X, y, np.abs(X.T @ y).max() / divisor


def contests(data: Data) -> Iterator[Contest]:
    for title, X, y, lam in cases(data):
        stored = orders(X)
        ours = [timed(partial(l1solve.lasso, each, y, lam), attrgetter("coef")) for each in stored]
        peer = partial(estimator, name="Lasso", X=stored[-1], y=y, alpha=lam / len(y))
        tall = X.shape[0] > X.shape[1] and not sp.issparse(X)
        peers = peer("scikit-learn", precompute=tall, copy_X=False) + peer("celer") + peer("skglm")
        best = l1solve.lasso(X, y, lam, tol=1e-10).coef
        excess = scores.above(partial(scores.lasso, X, y, lam), best)
        yield Contest(title, ours, peers, excess, partial(scores.lasso_gap, X, y, lam))
