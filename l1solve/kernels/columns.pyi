from l1solve.arrays import Array

from .box import Box

class ColumnSweeper:
    done: int
    failures: int
    work: float
    change: float
    sharp_change: float
    def __init__(self, box: Box, W: Array) -> None: ...
    def begin(self, precision: tuple[Array, Array, Array]) -> None: ...
    def precision(self) -> tuple[Array, Array, Array]: ...
    def advance(self, tolerance: float, beyond: float, budget: float) -> None: ...
