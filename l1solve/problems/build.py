"""From a problem's name and the caller's arrays to the problem."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..design.arrays import Array, is_sparse
from ..design.rows import Rows
from ..options import Options
from .base import Problem


def row_count(matrix: Any) -> int:
    shape = matrix.shape if isinstance(matrix, Rows) or is_sparse(matrix) else np.shape(matrix)
    return shape[0] if shape else 0


def build(inputs: Sequence[Any], options: Options, folds: Array | None = None) -> Problem:
    """The problem at λ = 0; `at` moves it. Each kind is imported only when it is used."""
    if options.problem == "lasso":
        from .lasso_data import LassoData

        return LassoData(inputs[0], inputs[1], options).problem(folds)
    if options.problem == "l1l1":
        from .l1l1_data import L1L1Data

        return L1L1Data(inputs[0], inputs[1], options).problem()
    if options.problem == "glasso":
        from .glasso_data import GlassoData

        return GlassoData(inputs[0], options, folds).problem()
    from .fused_data import build_fused

    return build_fused(inputs[0], options)
