"""What round-off can hide when a column owes its norm to rows that are fitted perfectly.

A correlation may pass its limit by ROUNDING·‖θ‖·‖z‖. That is harmless while a move along z costs in
proportion to ‖z‖. But a saturated row moves for free, so one huge entry or weight there can drown
the pull of all the others. With ‖z‖′ the norm on those others, the hidden share of the objective is
about (ROUNDING·‖z‖/‖z‖′)².
"""

from collections.abc import Callable

import numpy as np

from l1solve.arrays import Array
from l1solve.design.base import Design
from l1solve.interfaces import ROUNDING
from l1solve.penalties.base import Penalty

from .point import GeneralPoint
from .smooth import Smooth

# A row whose residual is below this share of the mean is saturated.
SATURATED = 1e-6
# Noise below this share of a correlation, or of its limit, moves the objective by no more.
HARMLESS = 1e-9
ADVICE = (
    "A row that is fitted perfectly has a value or a weight so large that its round-off drowns "
    "the other rows. If it is a fill value or a slip, leave that row out."
)


def hidden_share(point: GeneralPoint, design_for: Callable[[Array], Design]) -> float:
    """`design_for` gives the same X with other weights."""
    smooth = point.fit.smooth
    if smooth.loss.quadratic:
        return 0.0
    above_limits = point.fit.dual.noise.ravel() > HARMLESS * point.penalty.rows[0]
    if not (np.count_nonzero(above_limits) or HARMLESS * smooth.weight > smooth.least_weight):
        return 0.0
    weights = smooth.loss.weights
    residuals = np.abs(point.fit.expansion.residual).max(axis=1) * smooth.inverse_roots[:, 0] ** 2
    pulling = weights * (residuals * len(residuals) >= SATURATED * residuals.sum())
    if np.array_equal(pulling, weights) or not pulling.any():
        return 0.0
    # An intercept is a column of ones.
    ratio = (smooth.weight / pulling.sum()) ** 0.5
    if len(columns := _noisy_columns(point)):
        whole, rest = _norms(smooth.design)[columns], _norms(design_for(pulling))[columns]
        ratio = max(ratio, (whole[rest > 0] / rest[rest > 0]).max(initial=0))
    return float(min(ROUNDING * ratio, 1.0) ** 2)


def harmless_ratio(smooth: Smooth, penalty: Penalty) -> float:
    """`hidden_share` is 0 at once while a dual point is at most this many times as large as λ."""
    if HARMLESS * smooth.weight > smooth.least_weight:
        return 0.0
    l1, _, lower, upper = penalty.unit
    norms = smooth.norms.ravel()
    movable = (norms > 0) & (lower < upper)
    return float((l1[movable] / norms[movable]).min(initial=np.inf)) * HARMLESS / ROUNDING


def _noisy_columns(point: GeneralPoint) -> Array:
    dual = point.fit.dual
    l1, l2 = point.penalty.rows[:2].reshape(2, *point.coef.shape)
    noisy = dual.noise > HARMLESS * np.maximum(np.abs(dual.correlation), l1)
    noisy &= dual.noise**2 > HARMLESS * l2 * point.objective
    return np.flatnonzero(noisy.any(axis=1))


def _norms(design: Design) -> Array:
    """In the input's units."""
    return design.norms * design.transform.scale
