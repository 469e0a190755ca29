"""What the readers of sparse matrices share."""

from typing import Any

from l1solve.errors import shape_text
from l1solve.runtime import memory
from l1solve.tables.table import Table, from_array


def require_sparse(source: str, shape: tuple[int, ...], entries: int) -> None:
    what = f"{source}: a matrix of {shape_text(shape)} with {entries} entries"
    memory.require(32.0 * entries + 8.0 * sum(shape), what, "Check the shape that it claims.")


def sparse_table(source: str, matrix: Any) -> Table:
    """Checks the indices, which the compiled loops trust."""
    import scipy.sparse as sp

    require_sparse(source, matrix.shape, 0)
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return from_array(source, sp.csc_array(matrix.reshape(-1, 1) if matrix.ndim == 1 else matrix))
