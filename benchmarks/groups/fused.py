"""The fused lasso beside tvdcondat2013 and prox_tv, which give no certificate."""

import os
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from operator import attrgetter
from typing import Any

import numpy as np

import l1solve

from .. import scores
from ..contest import Contest
from ..problems import Data
from ..timing import timed
from ..tuning import Peer

# prox_tv's methods that solve whole lines. Its pointwise ones need thousands of steps.
GRID_METHODS = ["kolmogorov", "yang", "dr", "pd"]
DEFAULT_METHOD = "dr"
ITERATIONS = [round(30 * 1.15**k) for k in range(30)]


def signals(data: Data) -> Iterator[tuple[str, Any, float]]:
    rng = data.rng()
    steps = np.repeat(rng.standard_normal(1000), 10_000) + rng.standard_normal(10**7)
    for fusion in (1.0, 100.0):
        yield f"noisy steps, fusion {fusion:g}", steps, fusion
    if data.first:
        yield "smooth sine, fusion 10", np.sin(np.linspace(0, 20, 10**7)), 10.0


def _exact(method: str, y: Any, fusion: float) -> Peer:
    solve = getattr(import_module("TVDCondat2013"), method)
    return Peer(method, timed(lambda _: solve(y, fusion)))


def chains(data: Data) -> Iterator[Contest]:
    for title, y, fusion in signals(data):
        # tvd_2013 is quadratic on smooth signals, and would take hours.
        methods = ["tvd_2017"] if "smooth" in title else ["tvd_2013", "tvd_2017"]
        installed = [*methods, "tvd_tautstring"] if find_spec("TVDCondat2013") else []
        peers = [_exact(method, y, fusion) for method in installed]
        ours = timed(partial(l1solve.fused, y, fusion), attrgetter("coef"))
        yield Contest(title, [ours], peers, partial(scores.chain_gap, y, fusion))


def images(data: Data) -> Iterator[tuple[str, Any, float]]:
    rng = data.rng()
    row, column = np.mgrid[:512, :512]
    blocks = np.kron(rng.standard_normal((8, 8)), np.ones((64, 64)))
    disc = blocks + (np.hypot(row - 200, column - 300) < 150)
    waves = np.sin(row / 40) * np.cos(column / 60 + row / 100)
    noise = rng.standard_normal((512, 512))
    yield "blocks, noise 0.5, fusion 1", blocks + 0.5 * noise, 1.0
    yield "blocks and a disc, noise 0.3, fusion 2", disc + 0.3 * noise, 2.0
    yield "waves, noise 0.3, fusion 0.3", waves + 0.3 * noise, 0.3


def _prox_tv(method: str, y: Any, fusion: float) -> Peer:
    solve = partial(import_module("prox_tv").tv1_2d, y, fusion, os.cpu_count(), method=method)
    # 0 stands for its default number of iterations.
    run = timed(lambda iterations: solve(iterations or 0))
    return Peer(method, run, ITERATIONS, has_default=method == DEFAULT_METHOD)


def grids(data: Data) -> Iterator[Contest]:
    methods = GRID_METHODS if find_spec("prox_tv") else []
    for title, y, fusion in images(data):
        solve = partial(l1solve.fused, y, fusion, grid=True)
        peers = [_prox_tv(method, y, fusion) for method in methods]
        excess = scores.above(partial(scores.fused, y, fusion), solve(tol=1e-8).coef)
        yield Contest(title, [timed(solve, attrgetter("coef"))], peers, excess)
