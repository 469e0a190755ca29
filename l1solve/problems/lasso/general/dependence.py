"""The warning about unpenalised columns that depend on each other."""

import numpy as np

from l1solve.arrays import Array
from l1solve.design.advice import warn_of_dependence
from l1solve.design.base import Design
from l1solve.design.span import design_solver
from l1solve.options import Options
from l1solve.penalties.base import Directions
from l1solve.penalties.terms import Terms

# Up to this many unpenalised columns are checked.
MOST_CHECKED = 1000


def warn_if_dependent(
    design: Design, terms: Terms, free: Directions, coef: Array, options: Options
) -> None:
    """Streamed rows are not checked, since they would have to be read again."""
    columns = np.unique(free.entries // coef.shape[1])
    lower, upper = terms.lower[columns, None], terms.upper[columns, None]
    columns = columns[np.any((coef[columns] > lower) & (coef[columns] < upper), axis=1)]
    if free.basis is None and 1 < len(columns) <= MOST_CHECKED and not design.streamed:
        warn_of_dependence(columns[design_solver(design, columns).dependent], options)
