"""The smooth part of the problem, f(Zβ + β₀ + offset), which is the same at every λ."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

import numpy as np

from l1solve.arrays import Array, inner
from l1solve.design.base import Design
from l1solve.interfaces import MARGIN, ROUNDING
from l1solve.losses.base import NEVER, Expansion, Loss, column_sums
from l1solve.runtime import threads
from l1solve.runtime.lazy import lazy

Numbers = TypeVar("Numbers", float, Array)

# Below this fraction of the loss without columns, the objective is round-off.
FLOOR = 1e-18
# A dense X of up to this many numbers is copied, centred and scaled, at this pass.
SMALL_X = 300_000
COPY_AFTER = 6
# About how many arrays like η a Newton step holds at once.
VECTORS = 24
# The sizes of X below which BLAS keeps to one thread by itself, and above which threads pay.
SERIAL_BLAS = 100_000
THREADED_BLAS = 4_000_000
# Over more rows than this, a plain sum of sorted terms can err by more than a free column's
# correlation is allowed to.
LONG_SUM = 1000


class Smooth:
    """Z is the centred and scaled X, without the weights: those are the loss's."""

    def __init__(self, design: Design, loss: Loss, offset: Array | None, intercept: bool) -> None:
        self.design = design
        self.loss = loss
        self.offset = offset
        self.intercept = intercept
        self.width = loss.width
        self.weight = design.transform.weight
        # Bytes for copies of columns and for Hessians, beside the vectors that the loss needs.
        vectors = 8.0 * VECTORS * design.n * loss.width
        self.budget = max(design.memory_budget - vectors, design.memory_budget / 4)
        # Each entry's ‖√w z‖, as a p × K array.
        self.norms = np.repeat(design.norms[:, None], loss.width, axis=1)
        self.inverse_roots = np.where(loss.weights > 0, loss.weights, np.inf)[:, None] ** -0.5
        # Zᵀ, once many passes over a small X have shown that it pays.
        self.copy: Array | None = None
        self.passes = 0
        # Whether correlations are summed with compensation, and not by BLAS.
        self.careful = False
        self.is_small = not (design.sparse or design.streamed) and design.n * design.p <= SMALL_X
        null = self.null()
        self.null_loss = null.value
        self.floor = self._floor(null)

    @lazy
    def least_weight(self) -> float:
        return float(self.inverse_roots.max()) ** -2

    @lazy
    def moving(self) -> Array:
        """The columns of η whose intercepts a Newton step moves."""
        if self.loss.quadratic or not self.intercept:
            # Centred columns leave the intercept of squared loss where it is.
            return np.zeros(0, np.intp)
        null = self.loss.null_intercept()
        moving = np.abs(null) != -NEVER
        if self.loss.contrasts_only:
            moving[null.argmax()] = False
        return np.flatnonzero(moving)

    def blas_threads(self) -> AbstractContextManager[None]:
        """On small data, waking a second thread for each product costs more than it saves."""
        design = self.design
        alone = design.sparse or SERIAL_BLAS < design.n * design.p < THREADED_BLAS
        return threads.blas_limit(1) if alone else nullcontext()

    def times(self, coef: Array) -> Array:
        """Z coef"""
        if not coef.any():
            return np.zeros((self.design.n, self.width), order="F")
        if self.width == 1:
            return self.design.times(coef[:, 0])[:, None]
        return np.asfortranarray(self.design.times_many(coef))

    def correlate(self, dual: Array) -> Array:
        """Zᵀ dual"""
        if self.careful:
            return np.column_stack([self.design.correlate(column.copy()) for column in dual.T])
        self.passes += 1
        if self.passes == COPY_AFTER and self.is_small:
            self.copy = self.design.columns(np.arange(self.design.p))
        if self.copy is not None:
            return self.copy.dot(dual)
        if self.width == 1:
            return self.design.quick_correlate(dual[:, 0])[:, None]
        return np.ascontiguousarray(self.design.correlate_many(dual))

    def correlate_each(self, duals: Sequence[Array]) -> Array:
        """A row of all entries' correlations for each dual point."""
        sums = self.design.correlate_rows(np.concatenate([dual.T for dual in duals]))
        by_entry = sums.reshape(len(duals), self.width, -1).swapaxes(1, 2)
        return np.ascontiguousarray(by_entry).reshape(len(duals), -1)

    def explained(self, loss: Numbers) -> Numbers:
        """The share of the null deviance."""
        return 1 - loss / (self.null_loss if self.floor < self.null_loss < np.inf else np.nan)

    def with_offset(self, fitted: Array) -> Array:
        return fitted if self.offset is None else fitted + self.offset

    def best_intercept(self, eta: Array) -> Array:
        return self.loss.best_intercept(eta) if self.intercept else np.zeros(self.width)

    def size_of(self, dual: Array) -> float:
        """‖θ/√w‖, which with `norms` bounds a correlation."""
        scaled = (dual * self.inverse_roots).ravel("K")
        return float(scaled.dot(scaled) if len(scaled) < 10_000 else inner(scaled, scaled)) ** 0.5

    def imbalance(self, dual: Array, size: float) -> float:
        """How far a dual point of this size is from summing to zero, in units of its round-off."""
        if not self.intercept:
            return 0.0
        worst = max(map(abs, column_sums(dual).tolist()))
        return worst / (ROUNDING * self.weight**0.5 * size or 1e-300)

    def balanced(self, expansion: Expansion, dual: Array) -> tuple[Array, float]:
        """A nearby dual point that is orthogonal to the intercepts, and its size.

        Where there is none, it is the given one, and the size is infinite.
        """
        nearby = expansion.balanced(dual) if len(self.moving) else dual
        for allowed in (MARGIN, MARGIN, 1):
            size = self.size_of(nearby)
            if self.imbalance(nearby, size) <= allowed:
                return nearby, size
            nearby = expansion.balanced(nearby)
        return dual, np.inf

    def null(self) -> Expansion:
        """The loss without columns."""
        eta = self.with_offset(np.zeros((self.design.n, self.width), order="F"))
        return self.loss.at(eta + self.best_intercept(eta))

    def _floor(self, null: Expansion) -> float:
        if self.loss.quadratic:
            return FLOOR * null.value
        if not (self.intercept or self.offset is None):
            # An offset could make the null loss, and with it the floor, as large as it likes.
            null = self.loss.at(self.offset + self.loss.best_intercept(self.offset))
        return FLOOR * max(null.value, float(null.diagonal.sum()))
