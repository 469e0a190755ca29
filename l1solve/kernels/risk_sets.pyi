from l1solve.arrays import Array

class RiskSets:
    value: float
    residual: Array
    expected: Array
    def __init__(
        self, eta: Array, weights: Array, cells: Array, deaths: Array, terms: Array
    ) -> None: ...
    def times(self, moves: Array) -> Array: ...
    def slack(self, dual: Array) -> float: ...
