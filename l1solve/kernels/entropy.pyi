from l1solve.arrays import Array

def divergence(
    target: Array, dual: Array, weights: Array, base: Array, log_base: Array
) -> float: ...
