"""From a problem's name and the caller's arrays to the problem."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from l1solve.arrays import Array, is_sparse
from l1solve.interfaces import Problem
from l1solve.options import Options
from l1solve.storage.rows import Rows


def row_count(matrix: Any) -> int:
    shape = matrix.shape if isinstance(matrix, Rows) or is_sparse(matrix) else np.shape(matrix)
    return shape[0] if shape else 0


def build(inputs: Sequence[Any], options: Options, folds: Array | None = None) -> Problem:
    """The problem at λ = 0; `at` moves it. Each kind is imported only when it is used."""
    if options.problem == "lasso":
        from l1solve.problems.lasso.build import LassoData

        return LassoData(inputs[0], inputs[1], options).problem(folds)
    if options.problem == "l1l1":
        from l1solve.problems.l1l1.build import L1L1Data

        return L1L1Data(inputs[0], inputs[1], options).problem()
    if options.problem == "glasso":
        from l1solve.problems.glasso.build import GlassoData

        return GlassoData(inputs[0], options, folds).problem()
    from l1solve.problems.fused.build import build_fused

    return build_fused(inputs[0], options)
