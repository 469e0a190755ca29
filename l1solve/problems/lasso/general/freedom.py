"""A fit's degrees of freedom, for the information criteria."""

import numpy as np

from l1solve.arrays import Array

from .models import Intercepts
from .point import GeneralPoint
from .subsets import subset_of


def degrees_of_freedom(point: GeneralPoint) -> float:
    smooth, penalty = point.fit.smooth, point.penalty
    loss, support = smooth.loss, penalty.closed(point.coef != 0)
    columns = np.flatnonzero(support.any(axis=1))
    entries = penalty.entries_of(columns) if loss.quadratic else np.flatnonzero(support)[:, None]

    def hessian() -> Array:
        if loss.quadratic:
            return smooth.design.weighted_gram(columns, loss.weights)
        matrix = point.fit.expansion.hessian(subset_of(smooth, entries[:, 0]))
        return Intercepts(matrix, len(entries)).reduced

    freedom = penalty.freedom(point.coef, entries, hessian)
    intercepts = smooth.width if smooth.intercept else 0
    if loss.contrasts_only:
        # A shift of a whole row is no parameter. A ridge term has already discounted it.
        intercepts = max(intercepts - 1, 0)
        if penalty.separable and not penalty.l2:
            freedom -= float(np.count_nonzero(support.all(axis=1)))
    return freedom + intercepts
