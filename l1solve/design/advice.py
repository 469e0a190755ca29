"""Warnings about data that a regression can fit, but probably not as its user means.

Those about the data belong where the whole problem is built, and those about an answer in its
`details`. Neither runs for a fold or an auxiliary solve.
"""

import numpy as np

from l1solve.arrays import Array
from l1solve.design.base import Spread, weighted_mean
from l1solve.options import Options
from l1solve.runtime import progress

# Columns whose deviations differ by more than this are chosen by their units, not their effects.
UNEQUAL = 1000.0
MOST_NAMED = 6


def column_names(which: Array | list[int], options: Options) -> str:
    """Such as "column 3", or "columns age, height and 4 more"."""
    names = options.arrays.feature_names
    shown = [
        str(j + 1 if names is None or j >= len(names) else list(names)[j])
        for j in which[:MOST_NAMED]
    ]
    if len(which) > MOST_NAMED:
        shown.append(f"{len(which) - MOST_NAMED} more")
    if len(shown) == 1:
        return f"column {shown[0]}"
    return f"columns {', '.join(shown[:-1])} and {shown[-1]}"


def has_intercept(spread: Spread, factors: Array, options: Options) -> bool:
    """An unpenalised constant column counts. Standardising leaves every constant unpenalised."""
    constant = (spread.squares == 0) & (spread.mean != 0)
    free = np.isfinite(factors) if options.model.standardize else factors == 0
    return options.model.intercept or bool((constant & (free | _unpenalised(options))).any())


def _unpenalised(options: Options) -> bool:
    strength = options.strength
    return 0 in (strength.lam, strength.lambda_ratio, strength.alpha) and not strength.l2


def warn_if_off_centre(y: Array, weights: Array, name: str) -> None:
    """For a model that `has_intercept` denies one."""
    mean = weighted_mean(y, weights)
    deviation = np.sqrt(weighted_mean((y - mean) ** 2, weights))
    # Four standard errors keep small samples of centred data from drawing the warning.
    if len(y) > 2 and abs(mean) > max(0.5, 4 / np.sqrt(len(y))) * deviation:
        progress.current().warn(
            f"{name} is far from centred (mean {mean:.4g}, standard deviation {deviation:.4g}) "
            "and the model has no intercept. Add --intercept to fit one."
        )


def warn_if_unequal_scales(spread: Spread, factors: Array, options: Options) -> None:
    """Silent where the penalty factors already make up for the scales."""
    penalised = np.flatnonzero((factors > 0) & np.isfinite(factors) & (spread.squares > 0))
    if options.model.standardize or _unpenalised(options) or not len(penalised):
        return
    deviation = spread.deviation[penalised]
    if all(s.max() > UNEQUAL * s.min() for s in (deviation, deviation / factors[penalised])):
        widest = column_names([penalised[deviation.argmax()]], options)
        narrowest = column_names([penalised[deviation.argmin()]], options)
        progress.current().warn(
            f"The columns' scales are very unequal (standard deviation {deviation.max():.3g} in "
            f"{widest}, {deviation.min():.3g} in {narrowest}), so the penalty favours the large "
            "ones. Add --standardize to treat them alike."
        )


def warn_of_rounding(
    spread: Spread, coef: Array, response_mean: float, options: Options, response: str = "y"
) -> None:
    """For an answer whose gap is above the tolerance because its numbers had to be rounded."""
    offsets, effects = np.abs(coef * spread.mean), np.abs(coef) * spread.deviation
    varying = np.where(spread.squares > 0, offsets, 0)
    largest = np.flatnonzero(effects >= 0.1 * effects.max())
    if abs(response_mean) > 2 * max(varying.max(), effects.max()):
        remedy = f"Subtract its mean from {response}."
    elif varying.max() > effects.max():
        remedy = f"Centre {column_names([int(varying.argmax())], options)}, and fit an intercept."
        if len(largest) > 1:
            remedy += f" If {column_names(largest, options)} measure the same thing, keep one."
    elif effects.max() > 0:
        remedy = (
            f"The largest terms are those of {column_names(largest, options)}. If they cancel, "
            "drop one, or centre a variable before taking its powers; otherwise raise --tol."
        )
    else:
        remedy = "Raise --tol."
    progress.current().warn(
        f"Rounding the answer to double precision costs more than the tolerance. {remedy}"
    )


def warn_of_dependence(which: Array, options: Options) -> None:
    """`which` are columns of X, such as `columns[solver.dependent]` for a `design_solver`."""
    if len(which):
        progress.current().warn(
            f"The unpenalised {column_names(which, options)} are taken as linearly dependent, "
            "as they are up to round-off. Their coefficients are not unique, and the gap is "
            "proved for exact dependence. Drop the redundant ones, or penalise them."
        )
