"""The logistic loss, Σ w·(ln(1 + e^η) − yη + y ln y + (1 − y) ln(1 − y)), for y from 0 to 1."""

import numpy as np

from l1solve import validation
from l1solve.arrays import Array
from l1solve.errors import DataError
from l1solve.kernels import classes as loops
from l1solve.kernels.entropy import divergence
from l1solve.losses.base import NEVER, Expansion, Loss, highest, summed


class Binomial(Loss):
    family = "binomial"
    curvature_bound = 0.25
    separation = "separate the classes"

    def __init__(self, y: Array, weights: Array) -> None:
        super().__init__(y.reshape(-1, 1), weights)
        self.others = 1 - self.y
        self.mixed = np.flatnonzero((self.y > 0) & (self.y < 1))

    @staticmethod
    def mean(eta: Array) -> Array:
        return np.exp(-np.logaddexp(0, -eta))

    def at(self, eta: Array) -> Expansion:
        return _Expansion(self, eta)

    def validate(self, classes: list[str] | None) -> None:
        y = self.y[:, 0]
        remedy = "A binomial response is one of two labels, or a proportion from 0 to 1."
        validation.refuse_where((y < 0) | (y > 1), y, "y", remedy)
        if abs(shift := self.null_intercept()[0]) == -NEVER:
            label = (classes or ["0", "1"])[int(shift > 0)]
            rows = "row" if self.weights.all() else "row with weight"
            message = f"y has one class only: every {rows} is {label}. Give rows of both classes."
            raise DataError(message, "y")

    def null_intercept(self) -> Array:
        ones = summed(self.weights, self.y)
        zeros = summed(self.weights, self.others)
        if not (ones and zeros):
            return np.array([-NEVER if ones else NEVER])
        return np.array([np.log(ones) - np.log(zeros)])

    def unforeseen(self, null_intercept: Array) -> Array:
        never_one = (null_intercept == NEVER) & (self.y > 0)
        never_zero = (null_intercept == -NEVER) & (self.y < 1)
        return (never_one | never_zero)[:, 0]

    def margins(self, move: Array) -> tuple[float, float]:
        ones = (self.weights > 0) & (self.y[:, 0] > 0)
        zeros = (self.weights > 0) & (self.y[:, 0] < 1)
        harm = max(highest(-move, ones), highest(move, zeros))
        return harm, max(highest(move, ones), highest(-move, zeros))


def _proportion_terms(y: Array, eta: Array, cross_entropy: Array) -> Array:
    """Near a perfect fit the two entropies cancel, so there the term comes from η − logit y."""
    log_y, log_rest = np.log(y), np.log1p(-y)
    apart = eta - (log_y - log_rest)
    # The smaller proportion keeps its digits, and the loss is symmetric.
    small = np.minimum(y, 1 - y)
    near = np.where(y > 0.5, -apart, apart).clip(-1, 1)
    close = np.log1p(small * np.expm1(near)) - small * near
    far = cross_entropy + y * log_y + (1 - y) * log_rest
    return np.where(np.abs(apart) < 1, close, far).clip(0)


class _Expansion(Expansion):
    """Keeps p and q = 1 − p apart, so that neither loses its digits next to 1."""

    def __init__(self, loss: Binomial, eta: Array) -> None:
        self.loss = loss
        self.eta = eta
        small = np.exp(-np.abs(eta))
        self.shared = np.log1p(small)
        rows = loops.logistic(eta, loss.y, loss.weights, small, self.shared)
        terms, self.p, self.q, self.residual, self.curvature = rows
        mixed = loss.mixed
        if len(mixed):
            terms[mixed] = _proportion_terms(loss.y[mixed], eta[mixed], terms[mixed])
        self.value = summed(loss.weights, terms)

    @property
    def diagonal(self) -> Array:
        return self.curvature

    def slack(self, dual: Array) -> float:
        """Σ w·KL(y − θ/w ‖ p), between Bernoulli distributions."""
        loss = self.loss
        log_p = np.minimum(self.eta, 0) - self.shared
        log_q = np.minimum(-self.eta, 0) - self.shared
        ones = divergence(loss.y, dual, loss.weights, self.p, log_p)
        return ones + divergence(loss.others, -dual, loss.weights, self.q, log_q)
