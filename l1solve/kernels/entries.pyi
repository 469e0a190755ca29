from l1solve.arrays import Array

def add_times(
    data: Array,
    rows: Array,
    starts: Array,
    columns: Array,
    classes: Array,
    values: Array,
    out: Array,
) -> None: ...
def correlate(
    data: Array, rows: Array, starts: Array, columns: Array, classes: Array, vectors: Array
) -> Array: ...
def sparse_moments(
    data: Array, rows: Array, starts: Array, columns: Array, curvature: Array
) -> Array: ...
def dense_moments(matrix: Array, slots: Array, curvature: Array) -> Array: ...
def sparse_sweep(
    data: Array,
    rows: Array,
    starts: Array,
    columns: Array,
    curvature: Array,
    moments: Array,
    penalty: Array,
    values: Array,
    residual: Array,
) -> float: ...
def dense_sweep(
    matrix: Array,
    slots: Array,
    curvature: Array,
    moments: Array,
    penalty: Array,
    values: Array,
    residual: Array,
) -> float: ...
