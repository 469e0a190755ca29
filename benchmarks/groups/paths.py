"""The default path and ten folds, with an intercept and standardised columns."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from .. import remote
from ..contest import Contest
from ..path_case import PathCase
from ..problems import Data, sized
from ..timing import timed
from ..tuning import Peer

# With the elastic net's l1-ratio.
PUBLIC = [
    ("hitters", 1.0),
    ("gasoline", 1.0),
    ("colon", 1.0),
    ("riboflavin", 1.0),
    ("riboflavin", 0.05),
    ("wheat", 1.0),
]
DRAWN = [(1000, 200, 1.0), (1000, 900, 1.0), (500, 5000, 0.1)]
LARGE = [(2000, 2500), (200, 50_000), (50_000, 200)]


def _case(name: str, X: Any, y: Any, l1_ratio: float = 1.0) -> tuple[str, PathCase]:
    title = sized(name, X) + (f", l1-ratio {l1_ratio}" if l1_ratio < 1 else "")
    # glmnet scales y to unit variance, which would change the elastic net's ridge term.
    return title, PathCase(X, y / y.std(), l1_ratio=l1_ratio)


def _cases(data: Data) -> Iterator[tuple[str, PathCase]]:
    for name, l1_ratio in PUBLIC:
        if found := data.public(name):
            yield _case(name, found["X"], found["y"], l1_ratio)
    for rows, columns, l1_ratio in DRAWN:
        yield _case("dense", *data.dense(rows, columns), l1_ratio)
    yield _case("sparse counts", *data.counts())


def defaults(data: Data) -> Iterator[Contest]:
    for title, case in _cases(data):
        yield case.contest(title)


def large(data: Data) -> Iterator[Contest]:
    for shape in LARGE:
        title, case = _case("dense", *data.dense(*shape))
        yield case.contest(title, tuned=False)


def folds(data: Data) -> Iterator[Contest]:
    for title, case in _cases(data):
        labels = data.rng().permutation(np.arange(len(case.y)) % 10)
        given = {"X": case.X, "y": case.y, "alpha": case.l1_ratio, "folds": labels}
        glmnet = Peer("cv.glmnet", remote.R.method("glmnet_folds", **given))
        peers = [glmnet] if remote.r_has("glmnet") else []
        yield Contest(title, [timed(partial(case.fit, folds=labels))], peers)
