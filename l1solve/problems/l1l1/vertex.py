"""A basis's primal and dual points, and the basis nearest to a point."""

import copy
from typing import NamedTuple, Self

import numpy as np

from l1solve.arrays import Array, is_sparse
from l1solve.kernels.simplex import Tableau
from l1solve.problems.l1l1.lad import FEW, Lad
from l1solve.runtime import memory
from l1solve.runtime.lazy import lazy
from l1solve.runtime.progress import patiently

# An inverse that has been through many pivots is made afresh once it errs by this share.
DRIFT = 1e-9
# A solve is repeated on its own error, which makes up for the inverse's.
REFINEMENTS = 3
# A coefficient whose effect is below this share of the largest is round-off.
ZERO = 1e-13
# A column of norm 1 with no larger pivot depends on those before it.
DEPENDENT = 1e-13
# A point's basis is sought among this many of the nearest rows for each coefficient.
CHOICE = 3


class Basis(NamedTuple):
    """The coefficients of `support` are those that fit as many `tight` rows exactly."""

    support: Array
    tight: Array
    # inverse[t, s] is d(normₛ·xₛ)/d(residual t).
    inverse: Array


class Vertex:
    """`shaken` is b with its ties broken. It decides the signs, and so the dual point."""

    # How many residuals changed sign on the way here, which foretells the next move.
    crossed = 0

    def __init__(self, lad: Lad, basis: Basis, shaken: Array) -> None:
        self.lad = lad
        self.shaken = shaken
        self.core = lad.block(basis.tight, basis.support)
        self.basis = _accurate(basis, self.core)
        self.x = self.fitting(shaken)
        self.fit = lad.times(self.x)
        self.residual = shaken - self.fit
        self.residual[basis.tight] = 0

    def under(self, lad: Lad) -> Self:
        """The same vertex with other penalties."""
        vertex = copy.copy(self)
        vertex.lad = lad
        vertex.__dict__.pop("dual", None)
        vertex.__dict__.pop("correlation", None)
        return vertex

    def fitting(self, b: Array) -> Array:
        """The x that fits the tight rows of b, with iterative refinement."""
        support, tight, inverse = self.basis
        effects = np.zeros(len(support))
        for _ in range(REFINEMENTS):
            effects -= (b[tight] - effects @ self.core) @ inverse
        x = np.zeros(len(self.lad.l1))
        x[support] = effects / self.lad.norms[support]
        return x

    def unshaken(self) -> Array:
        """x for b itself, where ties make some coefficients of the support zero."""
        x = self.fitting(self.lad.b)
        effects = np.abs(x) * self.lad.norms
        x[(effects <= ZERO * effects.max()) & (self.lad.l1 > 0)] = 0
        return x

    @lazy
    def _off_tight(self) -> tuple[Array, Array]:
        """The slopes of the rows that are not tight, and their correlations."""
        lad = self.lad
        slopes = lad.low + (lad.high - lad.low) * (self.residual > 0).astype(float)
        slopes[self.basis.tight] = 0
        return slopes, lad.A.T @ slopes if slopes.any() else np.zeros(len(self.x))

    @lazy
    def dual(self) -> Array:
        """The slopes off the tight rows, and on them what makes (Aᵀθ)ⱼ = l1ⱼ·sign xⱼ."""
        lad = self.lad
        support, tight, inverse = self.basis
        slopes, correlation = self._off_tight
        wanted = (np.copysign(lad.l1, self.x) - correlation)[support] / lad.norms[support]
        values = np.zeros(len(tight))
        for _ in range(REFINEMENTS):
            values -= inverse @ (wanted - self.core @ values)
        dual = slopes.copy()
        dual[tight] = values
        return dual

    @lazy
    def correlation(self) -> Array:
        A = self.lad.A
        tight = self.basis.tight
        if is_sparse(A) or len(tight) > FEW * len(self.dual):
            return A.T @ self.dual
        return self._off_tight[1] + self.dual[tight] @ A[tight]

    def gain_over(self, other: "Vertex") -> float:
        """How much lower the objective is here."""
        lad = self.lad
        saving = lad.saving(other.residual, self.fit - other.fit)
        return saving + lad.penalty(other.x) - lad.penalty(self.x)


def _accurate(basis: Basis, core: Array) -> Basis:
    probe = np.cos(np.arange(len(core)))
    if np.abs(probe + core @ (basis.inverse @ probe)).max(initial=0) <= DRIFT:
        return basis
    try:
        inverse = patiently(lambda: np.linalg.inv(core), 2.0 * len(core) ** 3)
    except np.linalg.LinAlgError:
        return basis
    return basis._replace(inverse=-inverse)


def new_tableau(loose: int, held: int) -> Tableau:
    """The memory that it needs includes the blocks of A that fill it."""
    memory.require(24.0 * loose * held, "The simplex tableau", "Use --solver interior-point.")
    return Tableau(loose, held)


def basis_near(lad: Lad, x: Array, distances: Array) -> Basis:
    """The support of x, less any dependent columns, on the rows that x comes nearest to fitting."""
    support = np.flatnonzero(x)
    if not len(support):
        return Basis(support, support, np.zeros((0, 0)))
    support = support[np.argsort(-np.abs(x[support]) * lad.norms[support])]
    count = min(CHOICE * len(support) + 20, len(lad.b))
    rows = np.argpartition(distances, count - 1)[:count]
    tableau = new_tableau(count, len(support))
    tableau.entries[:] = -lad.block(rows, support)
    # Among rows that are fitted but for round-off, the largest pivot is the best.
    near = distances[rows] + 1e-9 * distances[rows].max() + np.finfo(float).tiny
    patiently(lambda: tableau.hold_nearest(near, DEPENDENT), 10.0 * count * len(support) ** 2)
    held = np.flatnonzero(tableau.held < count)
    loose = np.flatnonzero(tableau.loose >= count)
    inverse = tableau.entries[np.ix_(held, loose)]
    return Basis(support[tableau.loose[loose] - count], rows[tableau.held[held]], inverse)
