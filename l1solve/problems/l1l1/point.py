"""An iterate of L1-L1, with what its objective and its gap need, each worked out once."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from l1solve.arrays import Array
from l1solve.design import exact
from l1solve.interfaces import Point
from l1solve.problems.l1l1 import certificate
from l1solve.problems.l1l1.certificate import Primal
from l1solve.problems.l1l1.data import Prepared
from l1solve.problems.l1l1.lad import Lad
from l1solve.problems.l1l1.outliers import FAR
from l1solve.problems.l1l1.vertex import Vertex
from l1solve.runtime.lazy import lazy

# A fit that follows an outlier has huge rounding errors. The fence stays this far above them.
ABOVE_ROUNDING = 1e8


class Setting(Protocol):
    """What a point needs of its problem."""

    prepared: Prepared
    lad: Lad
    # The prepared columns that `lad` has.
    active: Array
    samples: float


class L1L1Point(Point):
    """`x` covers the problem's active columns, the intercept's among them."""

    # Where the point is known as a vertex.
    vertex: Vertex | None = None

    def __init__(
        self, problem: Setting, x: Array, multiplier: Array | None = None, finished: bool = True
    ) -> None:
        self.problem = problem
        self.x = x
        self.multiplier = multiplier
        self.finished = finished
        self.full = np.zeros(len(problem.prepared.factors))
        self.full[problem.active] = x
        self.coef = self.full[: len(problem.prepared.transform.scale)]

    def take_products(self, other: L1L1Point) -> None:
        """From the same point at another λ, which spares the passes over A."""
        self.fitted = other.fitted
        if other.vertex:
            self.vertex = other.vertex.under(self.problem.lad)
            self.correlation = other.correlation
            self.fence = other.fence

    @lazy
    def fitted(self) -> Array:
        lad = self.problem.lad
        return lad.times(self.x) if self.x.any() else np.zeros(len(lad.b))

    @lazy
    def residual(self) -> Array:
        return self.problem.lad.b - self.fitted

    @lazy
    def dual(self) -> Array:
        """The solver's estimate of θ, or failing that the loss's slopes."""
        if self.multiplier is not None and np.isfinite(self.multiplier).all():
            return self.multiplier
        return self.problem.lad.slopes(np.nan_to_num(self.residual))

    @lazy
    def correlation(self) -> Array:
        return self.problem.lad.A.T @ self.dual

    @lazy
    def fence(self) -> float:
        return self.problem.prepared.fences.of_residual(self.residual)

    @lazy
    def penalty(self) -> float:
        return self.problem.lad.penalty(self.x)

    @lazy
    def loss(self) -> float:
        return self.problem.lad.loss(self.residual)

    @property
    def objective(self) -> float:
        return self.loss + self.penalty

    @lazy
    def moderated(self) -> Array | None:
        """The residual with its outliers at their fence; None if it has none."""
        prepared = self.problem.prepared
        samples = self.problem.samples
        # Beside a large penalty, a row must still count for enough that its side shows in the gap.
        limit = max(self.fence, FAR * self.penalty / samples)
        if (np.abs(self.residual) <= limit * prepared.weights).all():
            return None
        if ABOVE_ROUNDING * self.rounding > limit * samples:
            noise = prepared.row_rounding(self.input_coef) / prepared.weights
            limit = max(limit, ABOVE_ROUNDING * float(np.median(noise)))
        return prepared.fences.clipped(self.residual, limit)

    @property
    def moderate_objective(self) -> float:
        if self.moderated is None:
            return self.objective
        return self.problem.lad.loss(self.moderated) + self.penalty

    @lazy
    def input_coef(self) -> Array:
        """The coefficients in the input's units."""
        return self.coef / self.problem.prepared.transform.scale + 0.0

    @lazy
    def rounding(self) -> float:
        return self.problem.prepared.rounding(self.input_coef)

    @lazy
    def rounding_shows(self) -> bool:
        return exact.NEGLIGIBLE * self.moderate_objective < self.rounding < np.inf

    @lazy
    def primal(self) -> Primal:
        floor = certificate.floor(
            self.problem.prepared, self.input_coef, self.residual, self.penalty
        )
        return Primal(self.x, self.residual, self.objective, self.moderated, floor)
