"""Products of a matrix with itself, in pieces that keep copies small."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from l1solve.arrays import Array, is_sparse, total
from l1solve.runtime.progress import checkpoint

# OpenBLAS's threaded product of a matrix with itself crashes above about 16,000 columns.
WIDEST = 4096


def row_chunks(height: int, width: int) -> Iterator[slice]:
    """Pieces that are small as copies and still deep enough for a fast matrix product."""
    step = max(256, 2**18 // max(width, 1))
    for start in range(0, height, step):
        checkpoint()
        yield slice(start, start + step)


def self_product(rows: Array, block: int = WIDEST) -> Array:
    """rows.T @ rows, with no more than `block` columns multiplied by themselves at once."""
    width = rows.shape[1]
    if width <= block:
        return rows.T @ rows
    result = np.empty((width, width), rows.dtype)
    for start in range(0, width, block):
        checkpoint()
        panel = slice(start, start + block)
        result[panel, panel] = rows[:, panel].T @ rows[:, panel]
        result[:start, panel] = rows[:, :start].T @ rows[:, panel]
        result[panel, :start] = result[:start, panel].T
    return result


def weighted_gram(M: Array, d: Array) -> Array:
    root = np.sqrt(d)[:, None]
    chunks = row_chunks(len(M), min(M.shape[1], 64))
    return total(self_product(M[rows] * root[rows]) for rows in chunks)


def column_norms(M: Any) -> Array:
    return np.sqrt(M.multiply(M).sum(axis=0) if is_sparse(M) else np.einsum("ij,ij->j", M, M))
