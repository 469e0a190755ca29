from l1solve.arrays import Array

def sparse_correlate(data: Array, rows: Array, starts: Array, vector: Array) -> Array: ...
def sparse_times(data: Array, rows: Array, starts: Array, values: Array, height: int) -> Array: ...
def dense_sweep(
    columns: Array, which: Array, coef: Array, residual: Array, squares: Array, penalty: Array
) -> float: ...
def sparse_sweep(
    data: Array,
    rows: Array,
    starts: Array,
    root: Array,
    shift: Array,
    which: Array,
    coef: Array,
    residual: Array,
    squares: Array,
    penalty: Array,
) -> float: ...
def sparse_sums(data: Array, rows: Array, starts: Array, w: Array) -> Array: ...
