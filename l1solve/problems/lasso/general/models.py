"""The quadratic model of a Newton step on a working set, by its Hessian matrix."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np

from l1solve.arrays import Array
from l1solve.kernels.steps import FullSteps
from l1solve.penalties.base import Kernel, Penalty
from l1solve.penalties.elastic_net import gram_solver, minimise_on_gram
from l1solve.runtime.lazy import lazy

from .dense_subsets import Copied
from .rotation import Rotation
from .smooth import Smooth
from .subset import Subset

# Up to this many numbers in a set's columns, and entries, its steps are taken by the compiled loop.
QUICK = 1_000_000
QUICK_SIZE = 300


class Model(ABC):
    """It keeps the curvature of the point where it was made, and serves nearby points too."""

    # By how much its last step shrank the violations.
    rate = 0.0
    # What making it costs, in steps.
    cost = 0.0

    @property
    def slowest(self) -> float:
        """Above this rate, the five digits that a solve gains come cheaper from a new model."""
        return min(1e-5 ** (1 / (2 + self.cost)), 0.5)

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
        return pull[: self.size] - pull[self.size :].dot(self.follow)

    def step(self, pull: Array, move: Array) -> Array:
        """Of the intercepts, when the entries make this move."""
        return self.inverse.dot(pull[self.size :]) - self.follow.dot(move)


def _kernel_units(subset: Subset, diagonal: Array) -> float:
    """A kernel measures violations by the Hessian's diagonal, and the solver by the columns."""
    squares = np.where(subset.norms > 0, subset.norms**2, np.inf)
    return float((diagonal / squares).max(initial=0) or 1) ** -0.5


def _cost(subset: Subset, making: float) -> float:
    """From rough nanoseconds. Only their ratio matters, and only to the speed."""
    overhead = 1.5e4 if subset.work < QUICK else 5e4
    step = overhead + 8 * subset.smooth.design.n * subset.smooth.width + subset.work / 4
    return (8e4 + making) / (step + subset.size**2)


class MatrixModel(Model):
    def __init__(self, subset: Subset, hessian: Array, penalty: Penalty) -> None:
        self.intercepts = Intercepts(hessian, subset.size)
        matrix = self.intercepts.reduced
        # Round-off in the elimination can leave a column with a curvature just below zero.
        diagonal = np.abs(matrix.diagonal())
        np.fill_diagonal(matrix, diagonal)
        self.make_kernel = partial(penalty.kernel, subset.entries[:, None], matrix)
        self.units = _kernel_units(subset, diagonal)
        self.cost = self._cost_on(subset)

    @lazy
    def kernel(self) -> Kernel:
        return self.make_kernel()

    @staticmethod
    def _cost_on(subset: Subset) -> float:
        products = subset.smooth.design.n * subset.size * (1 + subset.size / 60)
        if subset.smooth.design.sparse:
            products = 4e5 + 4 * subset.work
        return _cost(subset, products + subset.size**3 / 60)

    def minimise(self, penalty: Penalty, unknowns: Array, pull: Array, tolerance: float) -> Array:
        size = self.intercepts.size
        tolerance *= self.units
        if size == len(unknowns):
            return self.kernel.minimise(penalty, unknowns[:, None], pull[:, None], tolerance)[:, 0]
        old, reduced = unknowns[:size], self.intercepts.reduce(pull)
        new = self.kernel.minimise(penalty, old[:, None], reduced[:, None], tolerance)
        shifts = self.intercepts.step(pull, new[:, 0] - old)
        return np.concatenate([new[:, 0], unknowns[size:] + shifts])


class QuickModel(MatrixModel):
    """For the elastic net on a small copy of the columns, whose steps a compiled loop can take."""

    def __init__(self, subset: Copied, hessian: Array, penalty: Penalty) -> None:
        super().__init__(subset, hessian, penalty)
        smooth, intercepts = subset.smooth, self.intercepts
        places = subset.matrix, subset.slots, subset.classes, smooth.width
        units = subset.norms, smooth.weight**0.5
        self.steps = FullSteps(*places, *units, intercepts.follow, intercepts.inverse)
        self.solver = gram_solver(intercepts.reduced)
        # The ridge term that the solver's factor has.
        self.l2 = penalty.l2

    @staticmethod
    def suits(subset: Subset, penalty: Penalty) -> bool:
        return penalty.separable and 0 < subset.size <= QUICK_SIZE and subset.work < QUICK

    def in_place(self, rows: Array, l2: float, tolerance: float) -> Callable[[Array, Array], None]:
        if l2 != self.l2:
            self.l2 = l2
            self.solver.forget()
        solver, enough = self.solver, tolerance * self.units
        return lambda values, pull: minimise_on_gram(solver, values, pull, rows, enough)


class TurnedModel(Model):
    """A model of turned columns. Those have no penalty, so only their step matters."""

    def __init__(self, rotation: Rotation, turned: Model) -> None:
        self.rotation = rotation
        self.turned = turned
        self.places = np.concatenate([some for some, _ in rotation.turns])

    def minimise(self, penalty: Penalty, unknowns: Array, pull: Array, tolerance: float) -> Array:
        start = unknowns.copy()
        start[self.places] = 0
        new = self.turned.minimise(penalty, start, self.rotation.of_pull(pull), tolerance)
        new[self.places] = (unknowns + self.rotation.of_step(new))[self.places]
        return new


class ColumnModel(Model):
    """For one response and a set with about as many columns as rows: the Hessian is not formed."""

    def __init__(self, subset: Copied, curvature: Array, penalty: Penalty) -> None:
        columns = subset.matrix[:-1]
        self.total = max(float(curvature.sum()), 1e-150)
        self.centres = np.zeros(subset.size)
        if len(subset.smooth.moving):
            self.centres = columns @ curvature / self.total
        weighted = columns - self.centres[:, None]
        weighted *= np.sqrt(curvature)
        self.kernel = penalty.column_kernel(subset.entries[:, None], weighted)
        self.units = _kernel_units(subset, np.einsum("ji,ji->j", weighted, weighted))
        self.cost = _cost(subset, 10 * subset.work)

    def minimise(self, penalty: Penalty, unknowns: Array, pull: Array, tolerance: float) -> Array:
        size = len(self.centres)
        old, reduced = unknowns[:size], pull[:size] - self.centres * pull[size:].sum()
        new = self.kernel.minimise(penalty, old[:, None], reduced[:, None], tolerance * self.units)
        shift = pull[size:] / self.total - self.centres @ (new[:, 0] - old)
        return np.concatenate([new[:, 0], unknowns[size:] + shift])


class GramModel(Model):
    """For squared loss, on whole rows of coefficients: all responses share one exact matrix."""

    cost = np.inf

    def __init__(self, kernel: Kernel, shape: tuple[int, ...]) -> None:
        self.kernel = kernel
        self.shape = shape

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
