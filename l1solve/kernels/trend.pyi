from l1solve.arrays import Array

HIGHEST: int

def smooth(
    order: int,
    cuts: Array,
    weight: Array,
    pull: Array,
    stiffness: Array,
    goal: Array,
    quantum: float = 0,
) -> tuple[Array, Array]: ...
