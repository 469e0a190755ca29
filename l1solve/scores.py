"""How well a regression's linear predictor η fits responses: for `score` and for the folds.

Every fit imports this module, so the losses, which a plain one does not need, load on first use.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np

from l1solve.arrays import Array
from l1solve.options.families import Family
from l1solve.runtime.records import frozen

HIGHER_IS_BETTER = ("r2", "auc", "concordance")


@frozen
class Observed:
    """Responses, as the family's loss takes them."""

    y: Array
    weights: Array
    family: Family
    ties: str = "breslow"
    quantile: float = 0.5

    def rows(self, which: Array) -> Self:
        return replace(self, y=self.y[which], weights=self.weights[which])

    def average(self, values: Array) -> Array:
        return self.weights @ values / self.weights.sum()

    def errors(self, eta: Array) -> Array:
        from l1solve.losses.catalogue import mean

        return self.y - mean(self.family.name, eta)


def _mse(observed: Observed, eta: Array) -> float:
    return float(np.mean(observed.average(observed.errors(eta) ** 2)))


def _mae(observed: Observed, eta: Array) -> float:
    return float(np.mean(observed.average(np.abs(observed.errors(eta)))))


def _r2(observed: Observed, eta: Array) -> float:
    """Averaged over the responses, as scikit-learn does."""
    spread = observed.average((observed.y - observed.average(observed.y)) ** 2)
    squares = observed.average(observed.errors(eta) ** 2)
    return float(np.mean(1 - squares / spread)) if np.all(spread > 0) else np.nan


def _quantile_loss(observed: Observed, eta: Array) -> float:
    errors, tau = observed.y - eta, observed.quantile
    return float(observed.average(2 * np.maximum(tau * errors, (tau - 1) * errors)))


def _deviance(observed: Observed, eta: Array) -> float:
    from l1solve.losses.catalogue import loss_for

    loss = loss_for(observed.family.name, observed.y, observed.weights, observed.ties)
    return 2 * loss.value(eta.reshape(len(eta), -1)) / float(observed.weights.sum())


def _error(observed: Observed, eta: Array) -> float:
    """A proportion is wrong by its share of the other class."""
    if observed.family.by_class:
        return float(observed.average(eta.argmax(axis=1) != observed.y))
    return float(observed.average(np.where(eta > 0, 1 - observed.y, observed.y)))


def _auc(observed: Observed, eta: Array) -> float:
    """The chance that a positive row outranks a negative one, with ties counting half."""
    _, ranks = np.unique(eta, return_inverse=True)
    positive = np.bincount(ranks, observed.weights * observed.y)
    negative = np.bincount(ranks, observed.weights * (1 - observed.y))
    pairs = positive.sum() * negative.sum()
    return float(positive @ (np.cumsum(negative) - negative / 2) / pairs) if pairs else np.nan


def _weight_below(ranks: Array, weights: Array, counts: Array, limits: Array) -> Array:
    """For each query, the weight of the first `counts` rows whose rank is below `limits`.

    A count is a sum of powers of two, so those rows are a few aligned blocks, which are sorted.
    """
    total, span = np.zeros(len(counts)), int(ranks.max()) + 2
    for bit in range(len(ranks).bit_length()):
        keys = (np.arange(len(ranks)) >> bit) * span + ranks
        order = np.argsort(keys)
        running = np.append(0, np.cumsum(weights[order]))
        asking = np.flatnonzero(counts >> bit & 1)
        first = ((counts[asking] >> bit) - 1) * span
        start, stop = np.searchsorted(keys[order], [first, first + limits[asking]])
        total[asking] += running[stop] - running[start]
    return total


def _concordance(observed: Observed, eta: Array) -> float:
    """Harrell's C: the chance that of two comparable rows, the riskier has its event first."""
    times, status = observed.y.T
    # A row censored at the time of an event has outlived it.
    keys = -(2 * np.unique(times, return_inverse=True)[1] + (status == 0))
    order = np.argsort(keys)
    keys, weights = keys[order], observed.weights[order]
    ranks = np.unique(eta, return_inverse=True)[1][order]
    events = np.flatnonzero(status[order])
    outlived = np.searchsorted(keys, keys[events])
    pairs = weights[events] @ np.append(0, np.cumsum(weights))[outlived]
    below, not_above = (_weight_below(ranks, weights, outlived, ranks[events] + k) for k in (0, 1))
    return float(weights[events] @ (below + not_above) / (2 * pairs)) if pairs else np.nan


# Each is NaN where the responses do not define it, as for an AUC with one class.
SCORES: dict[str, Callable[[Observed, Array], float]] = {
    "mse": _mse,
    "mae": _mae,
    "r2": _r2,
    "loss": _quantile_loss,
    "deviance": _deviance,
    "error": _error,
    "auc": _auc,
    "concordance": _concordance,
}
