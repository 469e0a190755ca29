"""Better rounding of an answer whose intercept is too large to be stored finely enough.

A column far from zero makes the intercept huge, and its last digit coarse. But moving that
column's coefficient by a few of its own last digits shifts the level by other amounts, and hardly
changes anything else. Some such move lands the best intercept almost on a number that exists.
"""

import numpy as np

from l1solve.arrays import Array
from l1solve.design.base import Spread

# Each column that is tried can cut the error of the level by about the number of moves.
MOVES = np.arange(-4096, 4097)
MOST_COLUMNS = 8


def nudged(
    coef: Array, intercept: float, error: float, movable: Array, spread: Spread
) -> tuple[Array, float]:
    """An answer whose intercept misses the best one by less than this one's `error`."""
    coef, deviation = coef.copy(), spread.deviation
    remoteness = np.abs(spread.mean[movable]) / deviation[movable]
    for j in movable[np.argsort(-remoteness)[:MOST_COLUMNS]]:
        if spread.mean[j] == 0:
            break
        tried = coef[j] + np.append(MOVES * np.spacing(coef[j]), error / spread.mean[j])
        moves = tried - coef[j]
        wanted = error - moves * spread.mean[j]
        intercepts = intercept + wanted
        errors = wanted - (intercepts - intercept)
        best = np.argmin(errors**2 + (moves * deviation[j]) ** 2)
        coef[j] = tried[best]
        intercept, error = intercepts[best], errors[best]
    return coef, float(intercept)
