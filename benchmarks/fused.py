"""The fused lasso beside tvdcondat2013, which gives no certificate."""

from functools import partial

import numpy as np
import TVDCondat2013 as condat

import l1solve

from . import gaps
from .problems import Data
from .timing import TARGET, Report, race, timed

METHODS = ["tvd_2013", "tvd_2017", "tvd_tautstring"]


def chains(data: Data) -> Report:
    report = Report(["10⁷ points", "l1solve", "tvdcondat2013", "its best method", "speed-up"])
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


def grids(data: Data) -> Report:
    report = Report(["512 × 512 image, noise 0.3", "seconds", "iterations", "gap"])
    rng, (row, column) = np.random.default_rng(data.seed), np.mgrid[:512, :512]
    shapes = np.kron(rng.standard_normal((8, 8)), np.ones((64, 64)))
    image = (
        shapes + (np.hypot(row - 200, column - 300) < 150) + 0.3 * rng.standard_normal((512, 512))
    )
    for fusion in (0.3, 2.0):
        result = l1solve.fused(image, fusion, grid=True)
        report.add(f"fusion {fusion:g}", result.seconds, result.iterations, f"{result.gap:.0e}")
    return report
