"""The families by name."""

import numpy as np

from l1solve.arrays import Array
from l1solve.losses.base import Loss
from l1solve.losses.binomial import Binomial
from l1solve.losses.cox import Cox
from l1solve.losses.gaussian import Gaussian
from l1solve.losses.multinomial import Multinomial
from l1solve.losses.poisson import Poisson

_KINDS: tuple[type[Loss], ...] = (Gaussian, Binomial, Multinomial, Poisson, Cox)
LOSSES = {kind.family: kind for kind in _KINDS}


def loss_for(family: str, y: Array, weights: Array | None = None, ties: str = "breslow") -> Loss:
    """y has numbers only: a class as its index, and for Cox the time and the status."""
    y = np.asarray(y, float)
    weights = np.ones(len(y)) if weights is None else np.ascontiguousarray(weights, float)
    if LOSSES[family] is Cox:
        return Cox(y, weights, efron=ties == "efron")
    return LOSSES[family](y, weights)


def mean(family: str, eta: Array) -> Array:
    """The expected response, each class's probability, the rate or the relative risk."""
    return LOSSES[family].mean(eta)
