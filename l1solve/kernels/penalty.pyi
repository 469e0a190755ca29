from l1solve.arrays import Array

def value(penalty: Array, coef: Array) -> float: ...
def prox(penalty: Array, point: Array, step: float) -> Array: ...
def violations(penalty: Array, coef: Array, correlation: Array, norms: Array) -> Array: ...
def candidates(
    pull: Array, coef: Array, noise: float, margin: float
) -> tuple[Array, Array, int]: ...
def scaled_gap(
    penalty: Array, coef: Array, correlation: Array, norms: Array, noise: float, scale: float
) -> float: ...
def dual_scales(
    penalty: Array, correlation: Array, norms: Array, noise: float
) -> tuple[float, float]: ...
def relaxed_scale(
    penalty: Array, coef: Array, correlation: Array, norms: Array, noise: float, far: float
) -> float: ...
def path_shares(
    unit: Array,
    l1: Array,
    l2: Array,
    columns: Array,
    values: Array,
    correlation: Array,
    norms: Array,
    noise: Array,
) -> Array: ...
