"""The fused lasso beside tvdcondat2013, which gives no certificate."""

from functools import partial

import numpy as np
import TVDCondat2013 as condat

import l1solve

from . import gaps
from .problems import Data
from .timing import TARGET, Report, seconds_of

METHODS = ("tvd_2013", "tvd_2017", "tvd_tautstring")


def chains(data: Data) -> Report:
    report = Report(["10⁷ points", "l1solve", "tvdcondat2013", "its best method", "speed-up"])
    rng = np.random.default_rng(data.seed)
    y = np.repeat(rng.standard_normal(1000), 10_000) + rng.standard_normal(10**7)
    for fusion in (1.0, 10.0, 100.0):
        name = f"noisy steps, fusion {fusion:g}"
        assert gaps.chain(y, fusion, l1solve.fused(y, fusion).coef) <= TARGET
        ours = seconds_of(partial(l1solve.fused, y, fusion))
        peers = {
            method: seconds_of(partial(getattr(condat, method), y, fusion)) for method in METHODS
        }
        best = min(peers, key=peers.__getitem__)
        report.add(name, ours, peers[best], best, report.versus(name, ours, peers[best]))
    # tvd_2013 is quadratic on smooth signals, and would take hours.
    name, y = "smooth sine, fusion 10", np.sin(np.linspace(0, 20, 10**7))
    ours = seconds_of(partial(l1solve.fused, y, 10.0))
    peers = {
        method: seconds_of(partial(getattr(condat, method), y, 10.0)) for method in METHODS[1:]
    }
    best = min(peers, key=peers.__getitem__)
    report.add(name, ours, peers[best], best, report.versus(name, ours, peers[best]))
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
