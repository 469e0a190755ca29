"""The fused lasso beside tvdcondat2013 and prox_tv, which give no certificate."""

import os
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

import l1solve

from . import gaps
from .problems import Data
from .timing import TARGET, Report, Timed, race, seconds_of, timed

METHODS = ["tvd_2013", "tvd_2017", "tvd_tautstring"]
# prox_tv's methods that solve whole lines. Its pointwise ones need thousands of steps.
GRID_METHODS = ["kolmogorov", "yang", "dr", "pd"]
ITERATIONS = [round(30 * 1.2**k) for k in range(16)]


def chains(data: Data) -> Report:
    report = Report(["10⁷ points", "l1solve", "tvdcondat2013", "its best method", "speed-up"])
    if find_spec("TVDCondat2013") is None:
        return report
    condat = import_module("TVDCondat2013")
    rng = np.random.default_rng(data.seed)
    steps = np.repeat(rng.standard_normal(1000), 10_000) + rng.standard_normal(10**7)
    cases = [(f"noisy steps, fusion {each:g}", steps, each, METHODS) for each in (1.0, 10.0, 100.0)]
    # tvd_2013 is quadratic on smooth signals, and would take hours.
    cases.append(("smooth sine, fusion 10", np.sin(np.linspace(0, 20, 10**7)), 10.0, METHODS[1:]))
    for name, y, fusion, methods in cases:
        assert gaps.chain(y, fusion, l1solve.fused(y, fusion).coef) <= TARGET
        solvers = [l1solve.fused, *(getattr(condat, method) for method in methods)]
        ours, *peers = race([timed(partial(solve, y, fusion)) for solve in solvers])
        theirs, best = min(zip(peers, methods))
        report.add(name, ours, theirs, best, report.versus(name, ours, theirs))
    return report.conclude()


def images(data: Data) -> list[tuple[str, Any, float]]:
    rng = np.random.default_rng(data.seed)
    row, column = np.mgrid[:512, :512]
    blocks = np.kron(rng.standard_normal((8, 8)), np.ones((64, 64)))
    disc = blocks + (np.hypot(row - 200, column - 300) < 150)
    waves = np.sin(row / 40) * np.cos(column / 60 + row / 100)
    noise = rng.standard_normal((512, 512))
    return [
        ("blocks, noise 0.5, fusion 1", blocks + 0.5 * noise, 1.0),
        ("blocks and a disc, noise 0.3, fusion 0.3", disc + 0.3 * noise, 0.3),
        ("blocks and a disc, noise 0.3, fusion 2", disc + 0.3 * noise, 2.0),
        ("waves, noise 0.3, fusion 0.3", waves + 0.3 * noise, 0.3),
    ]


def _objective(y: Any, fusion: float, x: Any) -> float:
    variation = np.abs(np.diff(x, axis=0)).sum() + np.abs(np.diff(x, axis=1)).sum()
    return float(np.square(x - y).sum() / 2 + fusion * variation)


def _bound(y: Any, fusion: float, dual: Any) -> float:
    """The dual value of a result's u, which has the columns' differences first."""
    height, width = y.shape
    down, across = np.split(dual.clip(-fusion, fusion), [(height - 1) * width])
    push = np.diff(down.reshape(-1, width), axis=0, prepend=0, append=0)
    push += np.diff(across.reshape(height, -1), axis=1, prepend=0, append=0)
    return float(-(push * y).sum() - np.square(push).sum() / 2)


def _prox_tv_cells(
    y: Any, fusion: float, ours: Timed, least: float
) -> tuple[float, float, list[Any]]:
    """Our seconds, its best method's to an objective within the target, and its other cells."""
    solve = partial(import_module("prox_tv").tv1_2d, y, fusion, os.cpu_count())

    def excess(x: Any) -> float:
        return _objective(y, fusion, x) / least - 1

    tuned: dict[str, Timed] = {}
    most = max(ITERATIONS)
    for method in GRID_METHODS:
        run = timed(partial(solve, method=method))
        # Their steps cost about the same, so a method is tried only as far as could still win.
        for count in (each for each in ITERATIONS if each <= most):
            if excess(run(count)[1]) <= TARGET:
                tuned[method] = partial(run, count)
                most = min(most, 2 * count)
                break
    own, default, *seconds = race([ours, timed(solve), *tuned.values()])
    theirs, best = min(zip(seconds, tuned), default=(np.inf, "none"))
    return own, theirs, [best, f"{default:.3g} ({excess(solve()):.0e})"]


def grids(data: Data) -> Report:
    header = ["512 × 512 image", "l1solve, to a gap"]
    compared = find_spec("prox_tv") is not None
    peer = ["prox_tv, to an objective", "its best method", "its default (excess)", "speed-up"]
    report = Report(header + peer if compared else header)
    for name, y, fusion in images(data):
        solve = partial(l1solve.fused, y, fusion, grid=True)
        result = solve()
        assert 1 - _bound(y, fusion, result.dual) / _objective(y, fusion, result.coef) <= TARGET
        if not compared:
            report.add(name, seconds_of(solve))
            continue
        least = _objective(y, fusion, solve(tol=1e-9).coef)
        ours, theirs, cells = _prox_tv_cells(y, fusion, timed(solve), least)
        report.add(name, ours, theirs, *cells, report.versus(name, ours, theirs))
    return report.conclude() if compared else report
