from collections.abc import Callable

from l1solve.arrays import Array

class GramLasso:
    gram: Array
    factored: Array
    def __init__(self, capacity: int) -> None: ...
    def reserve(self, capacity: int, size: int) -> None: ...
    def store(self, slots: Array, products: Array) -> None: ...
    def forget(self) -> None: ...
    def minimise(
        self, coef: Array, correlation: Array, penalty: Array, tolerance: float, budget: float
    ) -> bool: ...
    def follow(
        self,
        coef: Array,
        correlation: Array,
        unit: Array,
        l1: Array,
        l2: Array,
        tolerance: Array,
        loose: bool,
        budget: float,
        calls: int,
        checkpoint: Callable[[], None],
    ) -> Array: ...
