"""Rough costs by which the default chooses its method, in updates of one tableau entry.

They are fixed numbers, not timings, so that a fit takes the same route on every run. An update
takes about 0.1 ns, in which a matrix product does FLOPS operations.
"""

from l1solve.arrays import is_sparse
from l1solve.problems.l1l1.lad import Lad

FLOPS = 8.0
# The Python around one iteration.
OVERHEAD = 2e6
# A tableau of more entries has left the cache, and costs this many times as much.
CACHED = 2e6
UNCACHED = 4.0
# The interior-point method's usual number of iterations, and its work on a row or column in each.
ITERATIONS = 16
VECTOR_WORK = 600.0


def pivot(loose: int, held: int) -> float:
    entries = loose * (held + 15.0)
    return entries * UNCACHED if entries > CACHED else entries


def tableau(loose: int, held: int, size: int) -> float:
    """Making one for a basis of this size."""
    return OVERHEAD + loose * held * (30 + 2 * size / FLOPS)


def dense_interior(rows: int, columns: int) -> float:
    short, long = sorted((rows, columns))
    factoring = (long + short / 3) * short**2 / FLOPS
    vectors = VECTOR_WORK * (rows + columns) + 20.0 * rows * columns
    return ITERATIONS * (OVERHEAD + factoring + vectors)


def interior(lad: Lad) -> float:
    """For a sparse A, whose fill is not known, it is the cost with little of it."""
    rows, columns = lad.A.shape
    if not is_sparse(lad.A):
        return dense_interior(rows, columns)
    filled = min(rows, columns, 1500) ** 3 / (3 * FLOPS)
    return ITERATIONS * (2 * OVERHEAD + filled + VECTOR_WORK * (rows + columns) + 100 * lad.A.nnz)
