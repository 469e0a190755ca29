"""The multinomial loss, Σ w·(ln Σₖ e^ηₖ − η_y), for y the index of a class."""

from typing import Self

import numpy as np

from l1solve import validation
from l1solve.arrays import Array
from l1solve.errors import DataError
from l1solve.interfaces import ROUNDING
from l1solve.kernels import classes as loops
from l1solve.kernels.cholesky import Cholesky
from l1solve.kernels.entropy import divergence
from l1solve.losses.base import NEVER, Expansion, Loss, Moves
from l1solve.runtime.lazy import lazy


class Multinomial(Loss):
    family = "multinomial"
    separable = False
    contrasts_only = True
    curvature_bound = 0.5
    separation = "separate the classes"

    def __init__(self, y: Array, weights: Array, width: int | None = None) -> None:
        """`width` is the number of classes, where the last ones may be missing from y."""
        super().__init__(y.ravel(), weights)
        self.width = width or int(y.max()) + 1

    @lazy
    def indicator(self) -> Array:
        return np.equal.outer(np.arange(self.width), self.y).T.astype(float)

    @lazy
    def labels(self) -> Array:
        return self.y.astype(np.intp)

    @lazy
    def totals(self) -> Array:
        return np.bincount(self.labels, self.weights, self.width)

    @staticmethod
    def mean(eta: Array) -> Array:
        odds = np.exp(eta - eta.max(axis=-1, keepdims=True))
        return odds / odds.sum(axis=-1, keepdims=True)

    def at(self, eta: Array) -> Expansion:
        return _Expansion(self, np.asfortranarray(eta))

    def value(self, eta: Array) -> float:
        """The predictor says how many classes there are."""
        if eta.shape[1] > self.width:
            return Multinomial(self.y, self.weights, eta.shape[1]).value(eta)
        return super().value(eta)

    def reweighted(self, weights: Array) -> Self:
        return type(self)(self.y, weights, self.width)

    def on_rows(self, rows: Array | slice, weights: Array) -> Self:
        return type(self)(self.y[rows], weights, self.width)

    def validate(self, classes: list[str] | None) -> None:
        bad = (self.y < 0) | (self.y % 1 != 0)
        validation.refuse_where(bad, self.y, "y", "Classes are numbered 0, 1, 2 and so on.")
        present = np.flatnonzero(self.totals)
        if len(present) < 2:
            label = classes[present[0]] if classes else present[0]
            rows = "row" if self.weights.all() else "row with weight"
            message = f"y has one class only: every {rows} is {label}. Give two classes or more."
            raise DataError(message, "y")
        if len(present) < self.width:
            absent = int(np.argmin(self.totals))
            label = classes[absent] if classes else absent
            message = f"The class {label} has no weight. Leave its rows out, or give them some."
            raise DataError(message, "y", "weights")

    def null_intercept(self) -> Array:
        shares = self.totals / self.totals.sum()
        return np.where(shares > 0, np.log(np.where(shares > 0, shares, 1)), NEVER)

    def unforeseen(self, null_intercept: Array) -> Array:
        return (null_intercept == NEVER)[self.labels]

    def margins(self, move: Array) -> tuple[float, float]:
        own = np.take_along_axis(move, self.labels[:, None], axis=1)
        gains = (own - move)[np.ix_(self.weights > 0, self.totals > 0)]
        return -float(gains.min()), float(gains.max())


class _Expansion(Expansion):
    """A row's Hessian is w·(diag p − ppᵀ)."""

    def __init__(self, loss: Multinomial, eta: Array) -> None:
        self.loss = loss
        self.log_p = eta - np.maximum.reduce(eta, axis=1, keepdims=True)
        self.p = np.exp(self.log_p)
        found = loops.normalise(self.log_p, self.p, loss.labels, loss.weights)
        self.value, self.residual, self.curvature = found

    @property
    def diagonal(self) -> Array:
        return self.curvature

    def times(self, move: Array) -> Array:
        return loops.bend(self.p, self.loss.weights, move.reshape(-1, self.loss.width))

    def hessian(self, moves: Moves) -> Array:
        between = moves.gram(np.sqrt(self.loss.weights)[:, None] * self.p)
        return moves.within(np.sqrt(self.curvature), np.negative(between, out=between))

    @lazy
    def _shifts(self) -> tuple[Cholesky, int]:
        """The factor of the intercepts' Hessian, and the one intercept that stays."""
        matrix, pinned = loops.intercept_hessian(self.p, self.loss.weights)
        return Cholesky(matrix, 1e-15), pinned

    def shift_for(self, sums: Array) -> Array:
        factor, pinned = self._shifts
        shift = factor.solve(sums)
        shift[pinned] = 0
        return shift

    def slack(self, dual: Array) -> float:
        """Σ w·KL(indicator − θ/w ‖ p). Each row of θ must sum to zero."""
        allowed = ROUNDING * self.loss.width * self.loss.weights
        if np.count_nonzero(np.abs(np.add.reduce(dual, axis=1)) > allowed):
            return np.inf
        return divergence(self.loss.indicator, dual, self.loss.weights, self.p, self.log_p)
