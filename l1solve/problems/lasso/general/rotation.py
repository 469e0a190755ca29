"""An orthonormal basis for unpenalised columns that are nearly dependent, as raw powers are.

A Hessian squares their condition number. In this basis it keeps its digits.
"""

from __future__ import annotations

import numpy as np

from l1solve.arrays import EPS, Array
from l1solve.kernels.cholesky import Cholesky
from l1solve.linalg.least_squares import DEPENDENT, Triangle
from l1solve.runtime.progress import patiently

from .dense_subsets import Copied
from .smooth import Smooth
from .subset import Subset

# Columns of norm 1 whose Cholesky pivots all pass this leave a Hessian about six digits.
SAFE_PIVOT = 1e-5
MOST_COLUMNS = 1000


class Rotation:
    """Turns the unknowns at each of some sets of places, each set within one class."""

    def __init__(self, subset: Subset, places: list[Array], pinned: Array) -> None:
        """The unknowns at `pinned` are kept from moving."""
        smooth = subset.smooth
        matrix = np.ones((subset.size + 1, smooth.design.n))
        matrix[:-1] = smooth.design.columns(np.ascontiguousarray(subset.columns))
        self.norms = subset.norms.copy()
        # The ratio of the extreme singular values that were kept.
        self.condition = 1.0
        self.turns = [(some, self._turn(smooth, matrix[some], some)) for some in places]
        self.turns.append((pinned, np.zeros((len(pinned), len(pinned)))))
        for some, turn in self.turns:
            matrix[some] = turn.T @ matrix[some]
            self.norms[some] = turn.any(axis=0)
        self.subset = Copied(smooth, subset.entries, np.arange(subset.size), matrix)
        self.subset.norms = self.norms

    def _turn(self, smooth: Smooth, columns: Array, some: Array) -> Array:
        """A direction in which the columns are dependent up to round-off gets a column of zeros."""
        weights = smooth.loss.weights
        if smooth.intercept or smooth.loss.shift_invariant:
            # What a rounded mean leaves in a column is a constant, and no direction of its own.
            columns -= (columns @ weights / smooth.weight)[:, None]
        norms = np.where(self.norms[some] > 0, self.norms[some], np.inf)[:, None]
        upper = Triangle((columns * np.sqrt(weights) / norms).T).upper
        _, values, axes = patiently(lambda: np.linalg.svd(upper), 20.0 * len(some) ** 3)
        rank = np.count_nonzero(values > max(DEPENDENT, len(some) * EPS) * values[0])
        self.condition = max(self.condition, values[0] / values[:rank].min(initial=np.inf))
        turn = np.zeros((len(some), len(some)))
        turn[:, :rank] = axes[:rank].T / values[:rank] / norms
        return turn

    def of_pull(self, pull: Array) -> Array:
        """A gradient, in the turned unknowns."""
        pull = pull.copy()
        for some, turn in self.turns:
            pull[some] = pull[some] @ turn
        return pull

    def of_step(self, step: Array) -> Array:
        """A step of the turned unknowns, in the original ones."""
        step = step.copy()
        for some, turn in self.turns:
            step[some] = turn @ step[some]
        return step


def weak_sets(subset: Subset, hessian: Array, places: Array) -> list[Array]:
    """For each class in which the Hessian shows them to be nearly dependent, its `places`."""
    if len(places) < 2:
        return []
    places = np.setdiff1d(places, _redundant(subset, places))
    classes = subset.classes[places]
    by_class = [places[classes == k] for k in np.unique(classes)]
    return [some for some in by_class if _is_weak(hessian[np.ix_(some, some)])]


def can_turn(subset: Subset, places: Array) -> bool:
    design = subset.smooth.design
    return len(places) <= MOST_COLUMNS and 16.0 * design.n * subset.size <= design.memory_budget


def rotation_for(subset: Subset, hessian: Array, places: Array) -> Rotation | None:
    """For the unknowns at `places`, if they need one and a copy of the columns fits."""
    weak = weak_sets(subset, hessian, places) if can_turn(subset, places) else []
    return Rotation(subset, weak, _redundant(subset, places)) if weak else None


def _redundant(subset: Subset, places: Array) -> Array:
    """One class of each whole row, where a shift of the row changes nothing."""
    loss, columns = subset.smooth.loss, subset.columns[places]
    if not loss.contrasts_only:
        return places[:0]
    whole = np.bincount(columns)[columns] == loss.width
    return places[whole & (subset.classes[places] == loss.null_intercept().argmax())]


def _is_weak(matrix: Array) -> bool:
    live = matrix.diagonal() > 0
    matrix = matrix[np.ix_(live, live)]
    norms = np.sqrt(matrix.diagonal())
    return bool(Cholesky(matrix / np.outer(norms, norms), EPS).pivots.min(initial=1) < SAFE_PIVOT)
