"""Sparse saddle-point systems, factored whole: eliminating a block would square the condition."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from l1solve.arrays import Array, Product
from l1solve.runtime.progress import patiently

# Keeps dependent columns from making the system singular, relative to their squared size.
RIDGE = 1e-26


def saddle_solver(top: Array, K: Any, bottom: Array) -> Product:
    """For [[diag(top), Kᵀ], [K, −diag(bottom)]]. Raises RuntimeError if that is singular."""
    system = sp.block_array([[sp.diags_array(top), K.T], [K, sp.diags_array(-bottom)]]).tocsc()
    return patiently(lambda: splu(system), 1e5 * system.nnz).solve


def least_norm(columns: Any) -> Product:
    """Maps b to the shortest v with columnsᵀ v = b; to zero if rounding allows no factor."""
    size = columns.shape[0]
    unit = float(np.abs(columns.data).max(initial=0)) or 1.0
    # A small identity block makes the pivoting act as an orthogonal factorisation would.
    top = np.full(size, RIDGE**0.25)
    try:
        solve = saddle_solver(top, columns.T / unit, np.full(columns.shape[1], RIDGE**0.75))
    except RuntimeError:
        return lambda b: np.zeros(size)
    return lambda b: solve(np.append(np.zeros(size), b / unit))[:size]
