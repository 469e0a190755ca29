"""The quadratic model of a Newton step on a working set, by its Hessian matrix."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from l1solve.arrays import Array
from l1solve.losses.base import Expansion
from l1solve.penalties.base import Penalty

from .smooth import Smooth
from .subset import Subset, subset_of


class Model(ABC):
    """It keeps the curvature of the point where it was made, and serves nearby points too."""

    # By how much its last step shrank the violations.
    rate = 0.0
    # What making it costs, in steps.
    cost = 0.0

    @abstractmethod
    def minimise(self, penalty: Penalty, unknowns: Array, pull: Array, tolerance: float) -> Array:
        """The unknowns that minimise the model plus the penalty. `pull` is minus the gradient."""


class Intercepts:
    """Eliminates the intercepts from a Hessian whose first `size` unknowns are entries."""

    def __init__(self, hessian: Array, size: int) -> None:
        self.size = size
        own = hessian[size:, size:]
        if len(own) > 1:
            self.inverse = np.linalg.inv(own + np.diag(1e-14 * own.diagonal() + 1e-150))
        else:
            self.inverse = 1 / (own + 1e-150)
        # How the best intercepts fall as each entry rises.
        self.follow = self.inverse @ hessian[size:, :size]
        self.reduced = hessian[:size, :size]
        if len(own):
            self.reduced -= hessian[:size, size:] @ self.follow

    def reduce(self, pull: Array) -> Array:
        return pull[: self.size] - pull[self.size :] @ self.follow

    def step(self, pull: Array, move: Array) -> Array:
        """Of the intercepts, when the entries make this move."""
        return self.inverse @ pull[self.size :] - self.follow @ move


class MatrixModel(Model):
    def __init__(self, subset: Subset, hessian: Array, penalty: Penalty) -> None:
        self.intercepts = Intercepts(hessian, subset.size)
        matrix = self.intercepts.reduced
        # Round-off in the elimination can leave a column with a curvature just below zero.
        np.fill_diagonal(matrix, np.abs(matrix.diagonal()))
        self.kernel = penalty.kernel(subset.entries[:, None], matrix)
        n, size = subset.smooth.design.n, subset.size
        # In nanoseconds, roughly. Only the ratio matters, and only to the speed.
        making = 4e4 + subset.work * (1 + size / 30) + size**3 / 30
        self.cost = making / (5e4 + 20 * n * subset.smooth.width + subset.work / 2 + size**2)

    def minimise(self, penalty: Penalty, unknowns: Array, pull: Array, tolerance: float) -> Array:
        size = self.intercepts.size
        old = unknowns[:size]
        reduced = self.intercepts.reduce(pull)
        new = self.kernel.minimise(penalty, old[:, None], reduced[:, None], tolerance)[:, 0]
        return np.concatenate([new, unknowns[size:] + self.intercepts.step(pull, new - old)])


class GramModel(Model):
    """For squared loss, on whole rows of coefficients: all responses share one exact matrix."""

    cost = np.inf

    def __init__(self, subset: Subset, gram: Array, penalty: Penalty) -> None:
        self.shape = (len(gram), subset.smooth.width)
        self.kernel = penalty.kernel(subset.entries.reshape(self.shape), gram)

    def minimise(self, penalty: Penalty, unknowns: Array, pull: Array, tolerance: float) -> Array:
        coef, correlation = unknowns.reshape(self.shape), pull.reshape(self.shape)
        return self.kernel.minimise(penalty, coef, correlation, tolerance).ravel()


class GramCache:
    """The weighted Gram matrix of the columns last asked for, which lends its part to the next."""

    def __init__(self, smooth: Smooth) -> None:
        self.smooth = smooth
        self.columns = np.zeros(0, np.intp)
        self.matrix = np.zeros((0, 0))

    def of(self, columns: Array, copy: Array | None = None) -> Array:
        """For ascending columns. `copy` has them as its rows, where they are at hand."""
        weights = self.smooth.loss.weights
        known = np.isin(columns, self.columns)
        if known.all():
            places = np.searchsorted(self.columns, columns)
            return self.matrix[np.ix_(places, places)]
        if copy is None or not known.any():
            matrix = self.smooth.design.weighted_gram(columns, weights)
        else:
            places = np.searchsorted(self.columns, columns).clip(max=len(self.columns) - 1)
            matrix = self.matrix.take(places, axis=0).take(places, axis=1)
            fresh = copy[~known]
            fresh *= weights
            matrix[~known] = products = fresh @ copy.T
            matrix[:, ~known] = products.T
        self.columns, self.matrix = columns, matrix
        return matrix


def reduced_hessian(smooth: Smooth, expansion: Expansion, entries: Array) -> Array:
    """Of ascending entries, with the intercepts eliminated."""
    return Intercepts(expansion.hessian(subset_of(smooth, entries)), len(entries)).reduced
