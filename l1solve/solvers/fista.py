"""FISTA: ISTA's step, taken from β + τ(β − β_prev). The objective is not monotone."""

from collections.abc import Iterator
from math import isfinite
from typing import Any

from l1solve.options import Settings
from l1solve.solvers.proximal import Composite, ProximalStep, momentum


def run(problem: Composite, point: Any, settings: Settings) -> Iterator[Any]:
    step, weights, base = ProximalStep(problem, point, settings), momentum(), point
    while True:
        previous, point = point, step(base)
        yield point
        base = point.extrapolated(previous, next(weights))
        if not isfinite(base.loss):
            base, weights = point, momentum()
