"""The Poisson loss, Σ w·(e^η − yη + y ln y − y), for y of 0 or more."""

import numpy as np

from l1solve import validation
from l1solve.arrays import Array
from l1solve.errors import DataError
from l1solve.kernels.entropy import divergence
from l1solve.losses.base import NEVER, Expansion, Loss, highest, summed

# No count is near e to this power, which can still be weighted and summed without overflow.
MOST_POWER = 400.0


class Poisson(Loss):
    family = "poisson"
    separation = "single out rows whose counts are all zero"

    def __init__(self, y: Array, weights: Array) -> None:
        super().__init__(y.reshape(-1, 1), weights)
        self.counted = self.y > 0
        self.log_y = np.log(np.where(self.counted, self.y, 1))

    @staticmethod
    def mean(eta: Array) -> Array:
        return np.exp(np.minimum(eta, 709))

    def at(self, eta: Array) -> Expansion:
        return _Expansion(self, eta)

    def validate(self, classes: list[str] | None) -> None:
        y = self.y[:, 0]
        validation.refuse_where(y < 0, y, "y", "A Poisson response is a count, so 0 or more.")
        if self.null_intercept()[0] == NEVER:
            rows = "row" if self.weights.all() else "row with weight"
            message = f"y is 0 in every {rows}, so there is no rate to fit. Give some counts."
            raise DataError(message, "y")

    def null_intercept(self) -> Array:
        total = summed(self.weights, self.y)
        return np.array([np.log(total / self.weights.sum()) if total else NEVER])

    def best_intercept(self, eta: Array) -> Array:
        top = eta[self.weights > 0].max()
        rate = summed(self.weights, np.exp(np.minimum(eta - top, 0))) / self.weights.sum()
        return self.null_intercept() - top - np.log(rate)

    def unforeseen(self, null_intercept: Array) -> Array:
        return ((null_intercept == NEVER) & self.counted)[:, 0]

    def margins(self, move: Array) -> tuple[float, float]:
        present = self.weights > 0
        harm = max(highest(move, present), highest(-move, present & self.counted[:, 0]))
        return harm, highest(-move, present)


class _Expansion(Expansion):
    def __init__(self, loss: Poisson, eta: Array) -> None:
        self.loss = loss
        self.eta = np.minimum(eta, MOST_POWER)
        self.rate = np.exp(self.eta)
        # With u = η − ln y a term is y·(e^u − 1 − u), which does not cancel for large counts.
        apart = self.eta - loss.log_y
        excess = np.where(apart < 1, loss.y * np.expm1(np.minimum(apart, 1)), self.rate - loss.y)
        terms = np.where(loss.counted, excess - loss.y * apart, self.rate)
        self.value = summed(loss.weights, terms)
        if eta.max() > MOST_POWER and highest(eta, loss.weights > 0) > MOST_POWER:
            self.value = np.inf
        self.residual = loss.weights[:, None] * (loss.y - self.rate)

    @property
    def diagonal(self) -> Array:
        return self.loss.weights[:, None] * self.rate

    def slack(self, dual: Array) -> float:
        """Σ w·(m ln(m/μ) − m + μ), with m = y − θ/w and μ = e^η."""
        return divergence(self.loss.y, dual, self.loss.weights, self.rate, self.eta)
