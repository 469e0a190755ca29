"""How the time grows with ten times the data."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import l1solve

from ..problems import Data
from ..reports import Table
from ..timing import seconds_of


def run(data: Data) -> Table:
    def lasso(pair: Any, ratio: float) -> Callable[[], Any]:
        return partial(l1solve.lasso, *pair, lambda_ratio=ratio)

    def l1l1(rows: int) -> Callable[[], Any]:
        A, b, _ = data.preset("l1l1", "outliers", rows=rows)
        return partial(l1solve.l1l1, A, b, 100.0)

    def fused(shape: Callable[[Any], Any], size: int) -> Callable[[], Any]:
        return partial(l1solve.fused, shape(np.linspace(0, 20, size)), 10.0)

    cases: dict[str, Callable[[int], Callable[[], Any]]] = {
        "lasso, 1500 × 5000, more columns": lambda k: lasso(
            data.regression("unit-columns", columns=5000 * k), 0.1
        ),
        "lasso, 100000 × 300, more rows": lambda k: lasso(
            data.correlated(100_000 * k, 300, 30), 0.001
        ),
        "l1l1, 100000 × 50, more rows": lambda k: l1l1(100_000 * k),
        "fused, ramp of 10⁶": lambda k: fused(np.positive, 10**6 * k),
        "fused, parabola of 10⁶": lambda k: fused(np.square, 10**6 * k),
        "fused, sine of 10⁶": lambda k: fused(np.sin, 10**6 * k),
    }
    report = Table(["problem", "seconds", "at ten times the size", "growth"])
    for name, prepare in cases.items():
        small, large = (seconds_of(prepare(factor)) for factor in (1, 10))
        report.add(name, small, large, f"{large / small:.1f}×")
    return report
