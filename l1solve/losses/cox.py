"""Cox's negative log partial likelihood, less its least value. y has the time and the status.

A time whose events have total weight d adds d·ln(Σ_at risk w·e^η) − Σ_events w·η − d ln d, by
Breslow's rule. By Efron's, its c events add c terms of weight d/c, and in term l = 0, 1, … the
events count in the risk set with 1 − l/c of their weight.
"""

from typing import Self

import numpy as np

from l1solve import validation
from l1solve.arrays import Array
from l1solve.errors import DataError
from l1solve.kernels.risk_sets import Chain, RiskSets
from l1solve.losses.base import Expansion, Loss, Moves, Score


class Cox(Loss):
    family = "cox"
    separable = False
    shift_invariant = True
    separation = "put the survival times in order"

    def __init__(self, y: Array, weights: Array, efron: bool = False) -> None:
        super().__init__(y, weights)
        self.efron = efron
        self.events = (y[:, 1] > 0) & (weights > 0)
        moments = np.unique(y[self.events, 0])
        # The last event time at which each row is at risk, or −1.
        self.last = np.where(weights > 0, np.searchsorted(moments, y[:, 0], "right") - 1, -1)
        # Time k has two cells of rows: its events in 2k, and in 2k + 1 those censored from then on.
        cells = np.where(self.last < 0, -1, 2 * self.last + np.where(self.events, 0, 1))
        counts = np.bincount(self.last[self.events], minlength=len(moments))
        self.deaths = np.bincount(self.last[self.events], weights[self.events]).astype(float)
        self.chain = Chain(weights, cells, self.deaths, counts if efron else np.ones_like(counts))

    @staticmethod
    def mean(eta: Array) -> Array:
        return np.exp(np.minimum(eta, 709))

    def at(self, eta: Array) -> Expansion:
        return _Expansion(RiskSets(self.chain, eta.ravel()))

    def reweighted(self, weights: Array) -> Self:
        return type(self)(self.y, weights, self.efron)

    def on_rows(self, rows: Array | slice, weights: Array) -> Self:
        return type(self)(self.y[rows], weights, self.efron)

    def validate(self, classes: list[str] | None) -> None:
        status = self.y[:, 1]
        remedy = "The status is 1 for an event and 0 for a censored row, and follows the time."
        if np.isin(status, (1, 2)).all():
            remedy = "The status is 1 for an event and 0 for a censored row. Subtract 1 from it."
        bad = np.zeros(self.y.shape, bool)
        bad[:, 1] = (status != 0) & (status != 1)
        validation.refuse_where(bad, self.y, "y", remedy)
        if not self.events.any():
            rows = "row" if self.weights.all() else "row with weight"
            message = f"y has no events: every {rows} is censored. Give an event the status 1."
            raise DataError(message, "y")

    def null_intercept(self) -> Array:
        return np.zeros(1)

    def best_intercept(self, eta: Array) -> Array:
        return np.zeros(1)

    def held_out(self, weights: Array, training: Self, intercept: bool) -> Score:
        """What the held-out rows add to the training rows' deviance: alone they have few pairs."""
        both = self.reweighted(training.weights + weights)
        return Score(np.arange(len(weights)), both, float(weights.sum()), less=training)

    def margins(self, move: Array) -> tuple[float, float]:
        """An event gains on each row at risk whose predictor rises less than its own."""
        at_risk = self.last >= 0
        values = move[:, 0]
        extremes = []
        for sign in (1, -1):
            top = np.full(len(self.deaths), -np.inf)
            np.maximum.at(top, self.last[at_risk], sign * values[at_risk])
            top = np.maximum.accumulate(top[::-1])[::-1]
            extremes.append(top[self.last[self.events]] - sign * values[self.events])
        return float(extremes[0].max(initial=0)), float(extremes[1].max(initial=0))


class _Expansion(Expansion):
    """H is the diagonal of the expected events, less a sum of squares of the risk sets' means."""

    def __init__(self, sets: RiskSets) -> None:
        self.sets = sets
        self.value = sets.value
        self.residual = sets.residual

    @property
    def diagonal(self) -> Array:
        return self.sets.expected

    def times(self, move: Array) -> Array:
        return self.sets.times(np.ascontiguousarray(move.T)).T

    def hessian(self, moves: Moves) -> Array:
        return moves.around(self.sets.times)

    def slack(self, dual: Array) -> float:
        """The relative entropy between two flows of the events' weight to the rows at risk."""
        return self.sets.slack(dual.ravel())
