"""From a problem's name and the caller's arrays to the problem."""

from collections.abc import Sequence
from importlib import import_module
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
    module = import_module(f"l1solve.problems.{options.problem}.build")
    return module.build(inputs, options, folds)
