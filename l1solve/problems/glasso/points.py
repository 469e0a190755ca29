"""The graphical lasso's iterates: Θ on the scale of correlations, dense or sparse.

A point's multiplier is U in the input's units. W = S + U proves the lower bound log det W + p.
"""

from __future__ import annotations

import copy
from typing import NamedTuple, Self

import numpy as np

from l1solve.arrays import EPS, Array
from l1solve.interfaces import Point
from l1solve.kernels import csr
from l1solve.problems.glasso import definite
from l1solve.problems.glasso.dual_set import DualSet
from l1solve.problems.glasso.sparse import Factor, Sparse
from l1solve.runtime.lazy import lazy


class Linear(NamedTuple):
    # tr SΘ, with the diagonal's penalty
    product: float
    penalty: float
    # Σ |S∘Θ|, to which their round-off is in proportion
    size: float


class GlassoPoint(Point):
    # For a start: the U of a nearby problem, and whether a gap is worth its cost yet.
    hint: Array | None = None
    worth_certifying = True
    # Whether `dual_value` is a bound from ΘW − I, and so a little below the true value.
    dual_is_bounded = False

    def __init__(self, region: DualSet, coef: Array, multiplier: Array | None = None) -> None:
        self.region = region
        self.coef = coef
        self.multiplier = multiplier

    @lazy
    def entries(self) -> Sparse:
        return Sparse.of(self.coef)

    @lazy
    def linear(self) -> Linear:
        return Linear(*self.region.whole.box.linear(*self.entries))

    @lazy
    def log_det(self) -> float:
        """−inf outside the cone."""
        return definite.log_det(self.coef)

    @property
    def loss(self) -> float:
        """The smooth part, which takes in the diagonal's penalty; inf outside the cone."""
        loss = self.linear.product - self.log_det
        return loss if np.isfinite(loss) else np.inf

    @property
    def objective(self) -> float:
        return self.loss + self.linear.penalty + self.region.log_units

    @lazy
    def dual_value(self) -> float:
        return -np.inf if self.multiplier is None else self.region.value(self.multiplier)

    @lazy
    def covariance(self) -> Array:
        return definite.inverse(self.coef)

    @lazy
    def gradient(self) -> Array:
        return self.region.dense[0] - self.covariance

    def exported(self) -> Array:
        """Θ in the input's units."""
        return self.entries.dense(self.region.scale)

    def exported_covariance(self) -> Array:
        return self.covariance / np.outer(self.region.scale, self.region.scale)

    def under(self, region: DualSet) -> Self:
        """The same Θ, and what is known of it alone, at another λ."""
        point = object.__new__(type(self))
        kept = {"coef", "entries", "factor", "log_det"} & self.__dict__.keys()
        point.__dict__.update({name: self.__dict__[name] for name in kept}, region=region)
        return point

    def with_dual_of(self, other: GlassoPoint) -> Self:
        point = copy.copy(self)
        point.multiplier = other.multiplier
        point.dual_value = other.dual_value
        point.dual_is_bounded = other.dual_is_bounded
        point.hint = None
        return point

    def curvature(self, base: GlassoPoint) -> float:
        """How far the loss here lies above its tangent at `base`, less round-off."""
        tangent = float((base.gradient * (self.coef - base.coef)).sum())
        return self.loss - base.loss - tangent - 8 * EPS * (base.linear.size + abs(base.loss))

    def extrapolated(self, previous: GlassoPoint, weight: float) -> GlassoPoint:
        return GlassoPoint(self.region, self.coef + weight * (self.coef - previous.coef))


class SparsePoint(GlassoPoint):
    """Holds no p × p array of its own, unless a solver asks for `coef`."""

    def __init__(self, region: DualSet, precision: Sparse) -> None:
        """The precision is symmetric, with sorted rows."""
        self.region = region
        self.entries = precision

    @lazy
    def coef(self) -> Array:
        return self.entries.dense()

    @lazy
    def factor(self) -> Factor:
        return Factor(self.entries)

    @lazy
    def log_det(self) -> float:
        return self.factor.log_det()

    @lazy
    def covariance(self) -> Array:
        return self.factor.inverse(np.ones(self.entries.size))

    def exported_covariance(self) -> Array:
        return self.factor.inverse(1 / self.region.scale)

    def changes(self, previous: Point) -> tuple[float, int, int]:
        assert isinstance(previous, GlassoPoint)
        return csr.compare(self.entries, previous.entries)
