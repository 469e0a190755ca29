"""The design that suits a matrix."""

from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.design.base import Design
from l1solve.design.dense import DenseDesign
from l1solve.options import Model
from l1solve.storage.rows import ArrayRows, Rows


def design_of(X: Any, y: Array | None, weights: Array, model: Model) -> Design:
    """For a checked array, CSC matrix or `Rows`. Without y, it is the operator alone."""
    if isinstance(X, np.ndarray):
        X = ArrayRows(X)
    if isinstance(X, Rows):
        return DenseDesign(X, y, weights, model)
    from l1solve.design.sparse import SparseDesign  # it imports scipy

    return SparseDesign(X, y, weights, model)
