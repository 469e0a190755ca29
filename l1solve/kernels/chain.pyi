from l1solve.arrays import Array

def solve(
    y: Array,
    w: Array | None,
    cuts: Array,
    ends: Array,
    fusion: float,
    lam: float,
    x: Array,
    u: Array,
) -> None: ...
def certain_break(y: Array, fusion: float, budget: int) -> tuple[int, float] | None: ...
def inner_sums(y: Array, x: Array, u: Array, fusion: float, lam: float) -> tuple[float, float]: ...
