"""The factors, bounds and ridge term that every penalty has, from a caller's options."""

from typing import Any

import numpy as np

from l1solve import validation
from l1solve.arrays import Array
from l1solve.errors import DataError, UsageError
from l1solve.options import Options
from l1solve.runtime.records import frozen


@frozen
class Terms:
    """The penalty in the input's units: λ·factors·|β| + (l2 + l2_per_lambda·λ)β², within bounds."""

    factors: Array
    lower: Array
    upper: Array
    l2: float
    l2_per_lambda: float


def _bound(value: Any, role: str, size: int, default: float) -> Array:
    if value is None or np.ndim(value) == 0:
        bound = np.full(size, default if value is None else float(value))
    else:
        bound = validation.vector(value, role, size, "for each column")
    remedy = f"A bound must be a number, or {default} for none."
    validation.refuse_where(np.isnan(bound) | (bound == -default), bound, role, remedy)
    return bound


def terms_for(options: Options, size: int, weight: float) -> Terms:
    """For `size` columns, and rows whose weights sum to `weight`."""
    given, strength = options.arrays, options.strength
    factors = validation.penalty_factors(given.penalty_factors, size)
    lower = _bound(0 if options.model.nonneg else given.lower, "lower", size, -np.inf)
    upper = _bound(given.upper, "upper", size, np.inf)
    if (lower > upper).any():
        j = int(np.argmax(lower > upper))
        message = f"The lower bound {lower[j]:g} is above the upper bound {upper[j]:g}"
        if np.ndim(given.lower) == np.ndim(given.upper) == 0:
            raise UsageError(f"{message}. Swap them.")
        raise DataError(f"{message} for column {j + 1}. Correct one of them.", "lower", "upper")
    remedy = "That fixes the coefficient at zero, which its bounds exclude. Change one of them."
    excluded = np.isinf(factors) & ((lower > 0) | (upper < 0))
    validation.refuse_where(excluded, factors, "penalty_factors", remedy)
    mix = strength.l1_ratio
    if mix == 0:
        return Terms(factors, lower, upper, (strength.alpha or 0) * weight / 2, 0.0)
    return Terms(factors, lower, upper, strength.l2 or 0.0, (1 - mix) / (2 * mix) if mix else 0.0)
