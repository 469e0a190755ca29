"""Which class of problem a lasso's options and response call for."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.interfaces import Selectable
from l1solve.options import Options
from l1solve.penalties.build import is_structured
from l1solve.problems.lasso.data import LassoData


def _is_plain(X: Any, y: Any, options: Options) -> bool:
    """Whether it is squared loss on one response with the elastic net, for one of its solvers."""
    shape = np.shape(y)
    several = len(shape) == 2 and shape[1] > 1 and (shape[0] > 1 or np.shape(X)[:1] == (1,))
    return not (
        several
        or options.model.family != "gaussian"
        or is_structured(options)
        or options.settings.solver == "newton"
    )


def build(inputs: Sequence[Any], options: Options, folds: Array | None) -> Selectable[Any]:
    """The problem at λ = 0; `at` moves it. `folds` has each row's fold, where there are folds."""
    X, y = inputs
    if _is_plain(X, y, options):
        return LassoData(X, y, options).problem(folds)
    # A plain lasso does not wait for these imports.
    from l1solve.problems.lasso.general.data import GeneralData

    return GeneralData(X, y, options).problem()
