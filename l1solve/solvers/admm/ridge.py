"""Solving (MᵀM + ρI)x = v with one factorisation, on the smaller side of M."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...design.arrays import Array
from ...kernels.cholesky import Cholesky
from ...runtime import memory
from ...runtime.watch import patiently

Product = Callable[[Array], Array]


def cholesky_solver(matrix: Array, ridge: float = 0.0) -> Product:
    """Small systems use our own factor, which spares them scipy's import and second BLAS pool."""
    if len(matrix) > 1200:
        from scipy.linalg import lapack

        shifted = np.array(matrix, order="F")
        shifted[np.diag_indices(len(matrix))] *= 1 + ridge
        upper, failed = patiently(lambda: lapack.dpotrf(shifted, overwrite_a=1), len(matrix) ** 3)
        if not failed:
            return lambda rhs: lapack.dpotrs(upper, rhs)[0]
    return patiently(lambda: Cholesky(matrix, ridge), len(matrix) ** 3).solve


def require_square(size: int, solver: str) -> None:
    what = f"The {solver} solver's {size} × {size} factorisation"
    memory.require(24.0 * size * size, what, "Use the default solver.")


class RidgeSystem:
    def __init__(self, gram: Any, times: Product, transposed: Product, wide: bool) -> None:
        """`gram` is MMᵀ if `wide`, and MᵀM otherwise."""
        self.gram, self.times, self.transposed, self.wide = gram, times, transposed, wide
        self.rho = np.nan

    def solve(self, rhs: Array, rho: float) -> Array:
        if rho != self.rho:
            self.rho = rho
            self.factor = cholesky_solver(self.gram + rho * np.eye(len(self.gram)))
        if self.wide:
            return (rhs - self.transposed(self.factor(self.times(rhs)))) / rho
        return self.factor(rhs)
