"""The fused lasso's duality gap, as a sum of terms that are never negative.

For any |u| ≤ fusion and |s| ≤ λ, primal − dual is at most

    Σ (w(x − y) + Dᵀu + s)² / 2w  +  Σ (λ|x| − s·x)  +  Σ (fusion·|Dx| − u·Dx),

with equality at s = clip(wy − Dᵀu, ±λ). Nothing large cancels in it, whatever the offset of y.
"""

from typing import Any, NamedTuple

import numpy as np

from l1solve.arrays import EPS, Array, Product, inner
from l1solve.interfaces import ROUNDING
from l1solve.kernels import chain
from l1solve.problems.fused.differences import Chain, Differences, Graph
from l1solve.problems.fused.signal import Signal
from l1solve.runtime import threads
from l1solve.runtime.lazy import lazy

# In an exact fit, x − y and Dx are within this fraction of the numbers that they come from.
EXACT = 8 * EPS
# An exact fit's objective is round-off. Its floor is this many times that, so that 1e-6 is met.
FLOOR_MARGIN = 1e6
# A gap below this needs no floor, which spares the test for an exact fit.
NEGLIGIBLE = 1e-9


class Sums(NamedTuple):
    objective: float
    # primal − dual
    slack: float


class Gap:
    def __init__(self, signal: Signal, D: Differences, fusion: float, lam: float) -> None:
        self.signal = signal
        self.D = D
        self.fusion = fusion
        self.lam = lam

    def sums(self, x: Array, u: Array) -> Sums:
        plain = self.signal.weights is None and isinstance(self.D, Chain) and len(self.D.cuts) == 2
        if plain and len(x) > 2:
            return self._chain_sums(x, u)
        points = self._point_terms(slice(None), x, self.D.adjoint(u), u)
        return _added(points, self._edge_terms(self.D.apply(x), u))

    def _chain_sums(self, x: Array, u: Array) -> Sums:
        """One compiled pass over the inner points, and the two ends by the general formula."""

        def middle(part: slice) -> Sums:
            wider = slice(part.start, part.stop + 2)
            y = self.signal.y[wider]
            return Sums(*chain.inner_sums(y, x[wider], u[wider], self.fusion, self.lam))

        ends = np.array([0, len(x) - 1])
        return _added(
            self._point_terms(ends, x[ends], np.array([-u[0], u[-1]]), u),
            self._edge_terms(x[-1:] - x[-2], u[-1:]),
            *threads.parallel(middle, threads.slices(len(x) - 2, 3 * len(x))),
        )

    def _edge_terms(self, rises: Array, u: Array) -> Sums:
        charge = self.fusion * np.abs(rises)
        return Sums(float(charge.sum()), float((charge - u * rises).sum()))

    def _point_terms(self, which: slice | Array, x: Array, push: Array, u: Array) -> Sums:
        """push = Dᵀu at the points `which`."""
        y, w = self.signal.y[which], self.signal.w[which]
        miss = x - y
        pull = w * miss
        value = inner(pull, miss) / 2
        slack = 0.0
        pull += push
        if self.lam:
            shrink = (w * y - push).clip(-self.lam, self.lam)
            charge = self.lam * np.abs(x)
            value += float(charge.sum())
            slack += float((charge - shrink * x).sum())
            pull += shrink
        if len(unweighted := self.signal.unweighted):
            slack += self._unweighted_slack(x[unweighted], pull[unweighted], u)
            w = np.where(w > 0, w, np.inf)
        return Sums(value, slack + inner(pull, pull / w) / 2)

    def _unweighted_slack(self, x: Array, excess: Array, u: Array) -> float:
        """A point without weight needs |Dᵀu| ≤ λ, or else a known range for its optimal value."""
        if isinstance(self.D, Graph):
            low, high = self.signal.extremes
            if self.lam:
                low, high = min(low, 0), max(high, 0)
            return float(np.maximum(excess * (x - low), excess * (x - high)).clip(0).sum())
        largest = np.abs(u).max(initial=0)
        allowance = ROUNDING * largest * abs(self._unweighted_columns).sum(axis=0)
        return 0.0 if (np.abs(excess) <= allowance).all() else np.inf

    @lazy
    def _unweighted_columns(self) -> Any:
        return self.D.matrix().tocsc()[:, self.signal.unweighted]

    @lazy
    def _projector(self) -> Product:
        from l1solve.problems.fused.saddle import least_norm

        return least_norm(self._unweighted_columns)

    def projected(self, u: Array) -> Array:
        """The nearest u with |Dᵀu| ≤ λ at the points without weight, shrunk into its box."""
        for _ in range(3):
            push = self.D.adjoint(u)[self.signal.unweighted]
            u = u - self._projector(push - push.clip(-self.lam, self.lam))
        return u * min(1, self.fusion / (np.abs(u).max() or 1))

    def floor(self, x: Array, sums: Sums) -> float:
        return 0.0 if sums.slack <= NEGLIGIBLE * sums.objective else self.exact_floor(x)

    @lazy
    def _rounding(self) -> Array:
        """What rounding may have done to each y, where a value near zero is a difference."""
        sizes = np.abs(self.signal.y)
        return EXACT * np.maximum(sizes, np.median(sizes))

    def exact_floor(self, x: Array) -> float:
        """Zero, unless x equals y and Dx is zero, both up to rounding.

        The floor never passes the objective of a constant by more than rounding.
        """
        apart = np.abs(x - self.signal.y) > self._rounding
        apart[self.signal.unweighted] = False
        if apart.any():
            return 0.0
        noise = abs(self.D.matrix()) @ self._rounding
        if (np.abs(self.D.apply(x)) > noise).any():
            return 0.0
        misfit = inner(self.signal.w * self._rounding, self._rounding) / 2
        constant = self.signal.misfit(self.signal.mean if self.D.ignores_offset else 0.0)
        return FLOOR_MARGIN * misfit + min(FLOOR_MARGIN * self.fusion * noise.sum(), constant)


def _added(*parts: Sums) -> Sums:
    return Sums(sum(part.objective for part in parts), sum(part.slack for part in parts))
