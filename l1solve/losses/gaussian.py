"""Squared loss, ½ Σ w·(y − η)², on one response or several."""

import numpy as np

from l1solve.arrays import Array
from l1solve.losses.base import Expansion, Loss, Moves, Score, summed


class Gaussian(Loss):
    family = "gaussian"
    quadratic = True
    curvature_bound = 1.0

    def __init__(self, y: Array, weights: Array) -> None:
        super().__init__(np.asfortranarray(y[:, None] if y.ndim == 1 else y), weights)
        self.width = self.y.shape[1]

    @staticmethod
    def mean(eta: Array) -> Array:
        return eta

    def at(self, eta: Array) -> Expansion:
        return _Expansion(self.weights, self.y - eta)

    def validate(self, classes: list[str] | None) -> None:
        """Any finite numbers will do."""

    def null_intercept(self) -> Array:
        # About a value of the data, so that a constant response gives itself exactly.
        origin = self.y[np.argmax(self.weights)]
        return origin + self.weights @ (self.y - origin) / self.weights.sum()

    def best_intercept(self, eta: Array) -> Array:
        return self.weights @ (self.y - eta) / self.weights.sum()

    def margins(self, move: Array) -> tuple[float, float]:
        return float(np.abs(move[self.weights > 0]).max()), 0.0

    def held_out(self, weights: Array, training: Loss, intercept: bool) -> Score:
        """The mean squared error, over the responses as well."""
        rows = np.flatnonzero(weights)
        return Score(rows, self.on_rows(rows, weights[rows]), self.width * float(weights.sum()))

    def deviance(self, value: float) -> float:
        """With one unknown variance for all responses."""
        count = self.width * float(self.weights.sum())
        return count * float(np.log(max(2 * value, 1e-300) / count))


class _Expansion(Expansion):
    def __init__(self, weights: Array, errors: Array) -> None:
        self.weights = weights
        self.residual = weights[:, None] * errors
        self.value = float(np.einsum("ik,ik->", self.residual, errors)) / 2

    @property
    def diagonal(self) -> Array:
        return np.broadcast_to(self.weights[:, None], self.residual.shape)

    def hessian(self, moves: Moves) -> Array:
        return moves.within(np.sqrt(self.diagonal), 0.0)

    def slack(self, dual: Array) -> float:
        """½ Σ (residual − θ)²/w"""
        absent = self.weights == 0
        if dual[absent].any():
            return np.inf
        inverse = 1 / np.where(absent, np.inf, self.weights)
        return summed(inverse, np.square(self.residual - dual)) / 2
