"""Moving the intercept between the solvers' centred columns and the input's."""

import numpy as np

from l1solve.arrays import Array
from l1solve.design import exact
from l1solve.design.base import Transform

# How many neighbouring numbers are tried for the intercept, on each side.
NEIGHBOURS = 4096


def intercept_of(level: float, coef: Array, transform: Transform) -> float:
    """level + offset − meanᵀcoef, rounded once."""
    means = transform.mean[None, :]
    return float(exact.residual(means, np.array([level]), coef, -transform.offset)[0])


def level_of(intercept: float, coef: Array, transform: Transform) -> float:
    """The inverse of `intercept_of`."""
    means = transform.mean[None, :]
    return float(exact.residual(means, np.array([intercept]), -coef, transform.offset)[0])


def rounded_together(
    level: float, coef: Array, transform: Transform, deviation: Array
) -> tuple[Array, float]:
    """Coefficients and an intercept whose rounding errors cancel.

    A column far from zero makes the intercept huge, and its last digit then shifts every residual.
    The last digits of that column's coefficient shift them too, and can make up for it.
    """
    intercept = intercept_of(level, coef, transform)
    usable = (coef != 0) & (deviation > 0)
    distance = np.abs(transform.mean) / np.where(usable, deviation, np.inf)
    column = int(distance.argmax())
    if distance[column] <= 1:
        return coef, intercept
    mean = transform.mean[column]
    digit = np.spacing(abs(coef[column]))
    raised = np.arange(-NEIGHBOURS, NEIGHBOURS + 1) * np.spacing(abs(intercept))
    missing = level - level_of(intercept, coef, transform) - raised
    changes = np.round(missing / (mean * digit)) * digit
    errors = np.abs(missing - mean * changes) + deviation[column] * np.abs(changes)
    best = errors.argmin()
    coef = coef.copy()
    coef[column] += changes[best]
    return coef, intercept_of(level, coef, transform)
