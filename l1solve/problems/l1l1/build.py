"""From a caller's arrays to an L1-L1 problem and its folds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from l1solve import validation
from l1solve.arrays import Array, is_sparse
from l1solve.design.advice import warn_if_off_centre
from l1solve.design.base import Design, Transform
from l1solve.design.dense import DenseDesign
from l1solve.errors import DataError
from l1solve.interfaces import Fold, Solution, Split
from l1solve.linalg.products import column_norms
from l1solve.options import Model, Options
from l1solve.problems.l1l1.problem import L1L1
from l1solve.runtime import memory
from l1solve.runtime.lazy import lazy
from l1solve.storage.rows import ArrayRows


def _design(A: Any, b: Array, weights: Array, model: Model) -> Design:
    try:
        if not is_sparse(A):
            return DenseDesign(ArrayRows(A), b, weights, model)
        from l1solve.design.sparse import SparseDesign

        return SparseDesign(A, b, weights, model)
    except DataError as error:
        raise DataError(str(error).replace("X", "A", 1), "A") from None


@dataclass
class Prepared:
    """The weighted rows, centred and scaled, with a last column for the intercept if any."""

    A: Any
    b: Array
    norms: Array
    factors: Array
    rows: Array | slice
    weights: Array
    transform: Transform

    @lazy
    def design(self) -> Design:
        return _design(self.A, self.b, np.ones(len(self.b)), Model())


def _dense_matrix(A: Array, weights: Array, transform: Transform, model: Model) -> Array:
    n, p = A.shape
    weighted = bool((weights != 1).any())
    if not (weighted or model.intercept or model.standardize):
        return np.asarray(A, float) if A.flags.forc else np.ascontiguousarray(A, float)
    result = np.empty((n, p + model.intercept))
    np.subtract(A, transform.mean, out=result[:, :p])
    result[:, p:] = 1
    if model.standardize:
        result[:, :p] /= transform.scale
    if weighted:
        result *= weights[:, None]
    return result


def _sparse_matrix(A: Any, weights: Array, transform: Transform, model: Model) -> tuple[Any, Array]:
    """Only the columns whose mean dwarfs their spread are centred; also returns what was taken."""
    import scipy.sparse as sp

    from l1solve.design.sparse import centre_dense_columns, rescaled, sparse_spread

    taken = np.zeros(A.shape[1])
    if model.intercept:
        spread = sparse_spread(A, weights)
        A, left = centre_dense_columns(A, spread)
        A, taken = sp.hstack([A, np.ones((len(weights), 1))], format="csc"), spread.mean - left
    return rescaled(A, weights, np.append(1 / transform.scale, [1] * model.intercept)), taken


class L1L1Data:
    def __init__(self, A: Any, b: Any, options: Options) -> None:
        self.A, self.options, self.model = validation.matrix(A, "A"), options, options.model
        n, p = self.A.shape
        self.b = validation.response(b, (n, p), ("A", "b"))
        self.weights = validation.sample_weights(options.arrays.weights, n)
        self.factors = validation.penalty_factors(options.arrays.penalty_factors, p)
        size = 8.0 * (self.A.size + 25 * (n + p))
        memory.require(
            size, "l1l1 cannot stream, and its working copy of A", "Use fewer rows.", "A"
        )

    def problem(self) -> L1L1:
        problem = L1L1(self, self._prepared(self.weights))
        if not (self.model.intercept or problem.prepared.transform.flat.any()):
            warn_if_off_centre(self.b, self.weights, "b")
        return problem

    def _prepared(self, weights: Array) -> Prepared:
        model, design = self.model, _design(self.A, self.b, weights, self.model)
        rows = slice(None) if weights.all() else np.flatnonzero(weights)
        A = self.A if weights.all() else self.A[rows]
        b, weights = self.b[rows], weights[rows]
        # A value of b itself, and a robust one: an outlier would drag the mean away.
        offset = np.partition(b, len(b) // 2)[len(b) // 2] if model.intercept else 0.0
        transform = replace(design.transform, offset=float(offset))
        if is_sparse(A):
            A, mean = _sparse_matrix(A, weights, transform, model)
            transform = replace(transform, mean=mean)
        else:
            A = _dense_matrix(A, weights, transform, model)
        norms = np.append(design.norms, [np.sqrt(len(b))] * model.intercept)
        if is_sparse(A) or (weights != 1).any():
            norms = column_norms(A)
        factors = np.where(transform.flat & np.isfinite(self.factors), 0, self.factors)
        factors = np.append(factors, [0] * model.intercept)
        return Prepared(A, weights * (b - offset), norms, factors, rows, weights, transform)

    def fold(self, split: Split) -> Fold:
        training = L1L1(self, self._prepared(np.where(split.train, self.weights, 0)))
        rows = np.flatnonzero(split.test)
        A, b, weights = self.A[rows], self.b[rows], self.weights[rows]

        def loss(fit: Solution) -> float:
            return training.lad.loss(weights * (b - A @ fit.coef - fit.intercept)) / weights.sum()

        return Fold(training, loss, training.samples / float(self.weights.sum()))

    def stored_arrays(self) -> dict[str, Any]:
        checked = {"weights": self.weights, "penalty_factors": self.factors}
        return {name: value for name, value in checked.items() if name in self.options.given}


def build(inputs: Sequence[Any], options: Options, folds: Array | None) -> L1L1:
    """The problem at λ = 0; `at` moves it. `folds` has each row's fold, where there are folds."""
    return L1L1Data(inputs[0], inputs[1], options).problem()
