"""The multinomial loss, Σ w·(ln Σₖ e^ηₖ − η_y), for y the index of a class."""

from typing import Self

import numpy as np

from l1solve import validation
from l1solve.arrays import Array, inner
from l1solve.errors import DataError
from l1solve.interfaces import ROUNDING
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
    def observed(self) -> Array:
        """The place of each row's own class in a K × n array."""
        return self.y.astype(np.intp) * len(self.y) + np.arange(len(self.y))

    @lazy
    def totals(self) -> Array:
        return np.bincount(self.y.astype(np.intp), self.weights, self.width)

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
        return (null_intercept == NEVER)[self.y.astype(np.intp)]

    def margins(self, move: Array) -> tuple[float, float]:
        own = move.T.take(self.observed)[:, None]
        gains = (own - move)[np.ix_(self.weights > 0, self.totals > 0)]
        return -float(gains.min()), float(gains.max())


class _Expansion(Expansion):
    """A row's Hessian is w·(diag p − ppᵀ)."""

    def __init__(self, loss: Multinomial, eta: Array) -> None:
        self.loss = loss
        self.weights = loss.weights[:, None]
        self.log_p = eta - eta.max(axis=1, keepdims=True)
        self.p = np.exp(self.log_p)
        # The likeliest class's odds of 1 stay out of the sum, to keep the digits of the others.
        likeliest = self.log_p == 0
        rest = (self.p - likeliest).sum(axis=1, keepdims=True)
        rest += likeliest.sum(axis=1, keepdims=True) - 1
        self.log_p -= np.log1p(rest)
        self.p /= 1 + rest
        observed = self.log_p.T.take(loss.observed)
        self.value = 0 - inner(loss.weights, observed)
        self.residual = -self.weights * self.p
        self.residual.T.put(loss.observed, -loss.weights * np.expm1(observed))

    @property
    def diagonal(self) -> Array:
        return self.weights * self.p * np.abs(np.expm1(self.log_p))

    def times(self, move: Array) -> Array:
        weighted = self.p * move
        result = weighted - self.p * weighted.sum(axis=1, keepdims=True)
        # For a class that is nearly certain that difference cancels, but each row sums to zero.
        result -= (self.p > 0.5) * result.sum(axis=1, keepdims=True)
        return self.weights * result

    def hessian(self, moves: Moves) -> Array:
        between = moves.gram(np.sqrt(self.weights) * self.p)
        return moves.within(np.sqrt(self.diagonal), np.negative(between, out=between))

    @lazy
    def _shifts(self) -> tuple[Array, Cholesky]:
        """The intercepts that move, which is all but one, and their Hessian's factor."""
        matrix = -(self.weights * self.p).T @ self.p
        curvature = self.diagonal.sum(axis=0)
        np.fill_diagonal(matrix, curvature + 1e-150)
        moving = np.arange(self.loss.width) != curvature.argmax()
        return moving, Cholesky(matrix[moving][:, moving], 1e-15)

    def shift_for(self, sums: Array) -> Array:
        moving, factor = self._shifts
        shift = np.zeros(len(sums))
        shift[moving] = factor.solve(sums[moving])
        return shift

    def slack(self, dual: Array) -> float:
        """Σ w·KL(indicator − θ/w ‖ p). Each row of θ must sum to zero."""
        if (np.abs(dual.sum(axis=1)) > ROUNDING * self.loss.width * self.loss.weights).any():
            return np.inf
        return divergence(self.loss.indicator, dual, self.loss.weights, self.p, self.log_p)
