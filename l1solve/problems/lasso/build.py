"""Which class of problem a lasso's options and response call for."""

from collections.abc import Sequence
from typing import Any

from l1solve.arrays import Array
from l1solve.options import Options
from l1solve.problems.lasso.data import LassoData
from l1solve.problems.lasso.problem import Lasso


def build(inputs: Sequence[Any], options: Options, folds: Array | None) -> Lasso:
    """The problem at λ = 0; `at` moves it. `folds` has each row's fold, where there are folds."""
    return LassoData(inputs[0], inputs[1], options).problem(folds)
