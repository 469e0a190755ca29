from l1solve.arrays import Array

from .box import Box

class ColumnSweeper:
    def __init__(self, box: Box, index: Array, W: Array) -> None: ...
    def sweep(
        self, precision: Array, first: int, tolerance: float, budget: float
    ) -> tuple[int, float]: ...
