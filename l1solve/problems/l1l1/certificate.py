"""The duality gap of L1-L1.

For θ with low ≤ θ ≤ high and c = Aᵀθ within ±l1, the optimum is at least bᵀθ = θᵀr + cᵀx. So

    primal − dual = Σ (loss(rᵢ) − θᵢrᵢ) + Σ (l1ⱼ|xⱼ| − cⱼxⱼ),

a form that does not cancel when the fit is close. One far outlier can swamp the primal, and then
any fit has a small (primal − dual)/primal. The gap is therefore the larger of that ratio and the
same ratio with the outliers' residuals drawn in to their fence.
"""

from typing import NamedTuple

import numpy as np

from l1solve.arrays import EPS, Array, inner
from l1solve.interfaces import Certificate, Effort, relative
from l1solve.problems.l1l1.data import Prepared
from l1solve.problems.l1l1.lad import Lad
from l1solve.problems.l1l1.span import Projector, free_columns

# The gap of an exact fit is relative to at least this share of the response's size.
FLOOR = 1e-8
# An exact fit's residuals average no more than this multiple of their rounding errors.
EXACT = 2.0
# Huge terms have rounding errors that could hide noise, so it must also match b to this share of
# its size. With a coefficient for each row there is no noise to hide, and less will do.
MATCHED = 1e-12
INTERPOLATED = 1e-8
# Beyond this many violated columns, projecting on them costs more than it is likely to gain.
MOST_VIOLATED = 4000
# Gaps that differ by less than this are alike.
ROUND_OFF = 1e-13


class Primal(NamedTuple):
    """What the gap needs of a point."""

    x: Array
    residual: Array
    objective: float
    # The residual with its outliers at their fence; None if it has none.
    moderated: Array | None
    # The least denominator, which is 0 unless the fit is exact.
    floor: float


def floor(prepared: Prepared, coef: Array, residual: Array, penalty: float) -> float:
    """The gap's least denominator: 0, unless the residuals are no more than round-off.

    Then it is FLOOR·Σ wᵢ|bᵢ − offset|, without outliers. If the penalty is round-off too, nothing
    is left to prove, and it is FLOOR times the size of the terms that were rounded.
    """
    sizes = np.abs(residual)
    freedom = np.count_nonzero(coef) + (1 if prepared.data.model.intercept else 0)
    share = INTERPOLATED if freedom >= len(residual) else MATCHED
    if not sizes.sum() <= share * prepared.whole_size:
        return 0.0
    noise = prepared.row_rounding(coef) + np.finfo(float).tiny
    typical = float(np.median(noise))
    if (sizes / (noise + typical)).mean() > EXACT:
        return 0.0
    if penalty <= typical * len(noise):
        return FLOOR * float(noise.sum()) / EPS
    return FLOOR * prepared.null_size


def scaled(lad: Lad, primal: Primal, dual: Array, correlation: Array) -> Certificate:
    """The certificate of the largest feasible multiple of `dual`, up to 1."""
    scale = lad.feasible_scale(dual, correlation)
    from_columns = inner((scale * correlation).clip(-lad.l1, lad.l1), primal.x)
    if not scale * inner(dual, primal.residual) + from_columns > 0:
        scale = from_columns = 0.0

    def ratio(residual: Array, objective: float) -> float:
        value = scale * inner(dual, residual) + from_columns
        return relative(abs(objective - value), objective, primal.floor)

    gap = ratio(primal.residual, primal.objective)
    if primal.moderated is not None:
        gap = max(gap, ratio(primal.moderated, lad.objective(primal.x, primal.moderated)))
    return Certificate(gap, scale * dual)


def certify(
    lad: Lad, primal: Primal, dual: Array, correlation: Array, project: Projector, effort: Effort
) -> Certificate:
    """The best certificate from an estimate of θ, as it is or projected."""
    free = free_columns(lad, dual)
    spans = []
    if effort > Effort.ROUTINE or len(free) < len(dual):
        spans.append(free)
    if effort > Effort.ROUTINE:
        violated = lad.violated(dual, correlation)
        if len(violated) <= MOST_VIOLATED:
            spans.append(np.union1d(free, violated))
    best = scaled(lad, primal, dual, correlation)
    for which in spans:
        projected, its_correlation = project(lad, dual, correlation, which)
        if projected is not dual:
            found = scaled(lad, primal, projected, its_correlation)
            # A projected point has a margin, so it is kept unless it is clearly worse.
            best = found if found.gap <= 2 * best.gap + ROUND_OFF else best
    return best
