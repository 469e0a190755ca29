from collections.abc import Callable
from typing import Any

from l1solve.arrays import Array

class FullSteps:
    pull: Array
    worst: float
    rate: float
    def __init__(
        self,
        matrix: Array,
        slots: Array,
        classes: Array,
        width: int,
        norms: Array,
        root_weight: float,
        follow: Array,
        inverse: Array,
    ) -> None: ...
    def run(
        self,
        state: tuple[Any, ...],
        rows: Array,
        fixed: Array | None,
        expand: Callable[[Array], Any],
        minimise: Callable[[Array, Array], None],
        tolerance: float,
        slowest: float,
        armijo: float,
        stride: float,
    ) -> tuple[Any, ...]: ...

def extrapolated(
    now: Array, before: Array, earliest: Array, slope: float, bend: float, rows: Array
) -> Array: ...
