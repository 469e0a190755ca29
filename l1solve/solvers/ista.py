"""ISTA: β ← prox(β − t∇g(β), t)."""

from collections.abc import Iterator
from typing import Any

from l1solve.options import Settings
from l1solve.solvers.proximal import Composite, ProximalStep


def run(problem: Composite, point: Any, settings: Settings) -> Iterator[Any]:
    step = ProximalStep(problem, point, settings)
    while True:
        point = step(point)
        yield point
