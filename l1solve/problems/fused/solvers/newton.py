"""The Newton steps of the fused lasso's interior-point method."""

import numpy as np
import scipy.sparse as sp

from l1solve.arrays import EPS, Array
from l1solve.kernels.trend import smooth
from l1solve.problems.fused.differences import Graph, Trend
from l1solve.problems.fused.problem import FusedPoint
from l1solve.problems.fused.saddle import saddle_solver
from l1solve.problems.fused.terms import Terms
from l1solve.solvers.barrier import Barrier

# What a point without weight has in a Newton step, as a share of the least weight.
LEAST_WEIGHT = 1e-14
# Edges weaker than this share of the strongest are left out of the steps, but not out of the gap.
FAINT = 1e-30
# How firmly a spline keeps each jump while it makes up for rounding, as a share of its penalty.
FIRMNESS = 1e-2


class FusedBarrier(Barrier):
    """The errors are the penalised rows of Kx, each scaled by its penalty so that |u| ≤ 1."""

    coupled = True

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.problem = terms.problem
        radius = np.where(np.diff(terms.K.indptr) > 0, terms.radius, 0)
        edges = self.problem.D.edges
        if isinstance(self.problem.D, Graph):
            radius[:edges][radius[:edges] < FAINT * radius[:edges].max(initial=0)] = 0
        self.rows = np.flatnonzero(radius)
        self.radius = terms.radius[self.rows]
        w = self.problem.w
        self.weights = w.clip(LEAST_WEIGHT * w[w > 0].min())
        # At a large fusion a constant is far nearer to the answer than y is.
        level = self.problem.signal.mean - terms.origin if self.problem.D.ignores_offset else 0.0
        x = min(terms.y, np.full(len(w), level), key=self._objective_at)
        self.first = self._objective_at(x) or float(self.radius.max()) ** 2
        count = len(self.rows)
        self.start(x, np.ones(count), np.ones(count), self.first / count)

    def _objective_at(self, x: Array) -> float:
        misfit = float((self.problem.w * (x - self.terms.y) ** 2).sum()) / 2
        return misfit + float((self.terms.radius * np.abs(self.terms.apply(x))).sum())

    def objective(self) -> float:
        """Without the round-off in Kx. It does not vanish even where the fit is exact."""
        misfit = float((self.problem.w * (self.x - self.terms.y) ** 2).sum()) / 2
        return misfit + float(self.above.sum() + self.below.sum()) + EPS * self.first

    def errors(self) -> Array:
        return self.radius * self.terms.apply(self.x)[self.rows]

    def _on_all_rows(self, values: Array) -> Array:
        spread = np.zeros(len(self.terms.radius), values.dtype)
        spread[self.rows] = values
        return spread

    def gradient(self) -> Array:
        push = self.terms.adjoint(self._on_all_rows(self.radius * self.u))
        return self.problem.w * (self.x - self.terms.y) + push

    def _tied(self) -> Array:
        """A row too weak to pull its points together looks as if it vanished, whatever it does."""
        stiffness = self.radius**2 / (self.above / self.room + self.below / self.depth)
        against = np.append(np.full(self.problem.D.edges, self.weights.min()), self.weights)
        return self.vanishing & (stiffness > against[self.rows])

    def point(self) -> FusedPoint:
        multiplier = self._on_all_rows(self.radius * self.u.clip(-1, 1))
        return self.terms.point(self.x, multiplier, self._on_all_rows(self._tied()))


class SparseBarrier(FusedBarrier):
    def __init__(self, terms: Terms, ridge: float) -> None:
        """`ridge` is the least compliance of a row of K, times the largest weight."""
        super().__init__(terms)
        K = terms.K[self.rows]
        sizes = abs(K).max(axis=1).toarray().ravel()
        self.K = sp.diags_array(1 / sizes) @ K
        self.units = sizes * self.radius
        self.least = ridge / self.weights.max()

    def factor(self, d: Array, mu: float) -> None:
        compliance = (1 / (d * self.units**2)).clip(self.least, 1e200)
        self.solve = saddle_solver(self.weights, self.K, compliance)

    def direction(self, goal: Array) -> tuple[Array, Array]:
        dx, du = np.split(self.solve(-np.append(self.gradient(), goal / self.units)), [len(self.x)])
        return dx, du / self.units


class TrendBarrier(FusedBarrier):
    """Each step is a smoothing pass along the signal. The rows of the identity join the weights."""

    def __init__(self, terms: Terms) -> None:
        super().__init__(terms)
        assert isinstance(self.problem.D, Trend)
        self.D = self.problem.D
        # An error is this times a plain difference.
        self.unit = self.problem.fusion * self.D.scale

    def factor(self, d: Array, mu: float) -> None:
        self.d = d

    def direction(self, goal: Array) -> tuple[Array, Array]:
        edges = self.D.edges
        lam = self.problem.lam
        weights = self.weights
        pull = -self.gradient()
        if lam:
            weights = weights + lam**2 * self.d[edges:]
            pull -= lam * self.d[edges:] * goal[edges:]
        stiffness = self.unit**2 * self.d[:edges]
        dx, miss = smooth(
            self.D.order, self.D.cuts, weights, pull, stiffness, -goal[:edges] / self.unit
        )
        reached = self.unit * miss
        return dx, self.d * (np.append(reached, goal[edges:] + lam * dx) if lam else reached)

    def spline(self, point: FusedPoint) -> FusedPoint:
        """The nearest numbers whose differences are exactly zero between the knots.

        Rounding each value by itself leaves noise in Dx, which a large fusion makes dear. These are
        all multiples of one power of two, so that their differences are exact.
        """
        edges = self.D.edges
        flat = self.vanishing[:edges]
        jumps = np.where(flat, 0, (self.above - self.below)[:edges] / self.unit)
        # Moving a jump is free to first order until its sign changes, which costs its penalty.
        stiffness = np.where(jumps == 0, np.inf, FIRMNESS * np.abs(self.unit / jumps))
        quantum = float(np.spacing(1.001 * np.abs(point.coef).max()))
        origin = quantum * np.rint(self.terms.origin / quantum)
        pull = self.weights * (self.x + (self.terms.origin - origin))
        x = smooth(self.D.order, self.D.cuts, self.weights, pull, stiffness, jumps, quantum)[0]
        x += origin
        if self.problem.lam:
            x[self.vanishing[edges:]] = 0
        return FusedPoint(self.problem, x, point.multiplier)
