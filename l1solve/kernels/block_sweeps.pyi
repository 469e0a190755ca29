from l1solve.arrays import Array
from l1solve.kernels.blocks import Blocks

def grams(lines: Array, is_gram: bool, starts: Array) -> Array: ...

class Sweeper:
    def __init__(
        self, lines: Array, is_gram: bool, starts: Array, axes: Array, spectrum: Array, norms: Array
    ) -> None: ...
    def run(
        self, blocks: Blocks, start: Array, coef: Array, state: Array, tolerance: float, sweeps: int
    ) -> float: ...
