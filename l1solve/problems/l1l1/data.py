"""A caller's arrays, checked, and then weighted, centred and scaled for the solvers."""

from dataclasses import replace
from typing import Any

import numpy as np

from l1solve import validation
from l1solve.arrays import EPS, SMALLEST, Array, inner, is_sparse
from l1solve.design import exact
from l1solve.design.base import Spread, Transform
from l1solve.design.build import design_of
from l1solve.errors import DataError
from l1solve.interfaces import Solution
from l1solve.kernels import dense
from l1solve.linalg.products import column_norms, row_chunks
from l1solve.options import Model, Options
from l1solve.problems.l1l1.outliers import Fences, fence
from l1solve.runtime import memory
from l1solve.runtime.lazy import lazy
from l1solve.runtime.records import mutable

# The solvers keep about this many vectors of each of A's two lengths.
VECTORS = 25


class L1L1Data:
    def __init__(self, A: Any, b: Any, options: Options) -> None:
        self.A = validation.matrix(A, "A")
        self.options = options
        self.model = options.model
        n, p = self.A.shape
        self.b = validation.response(b, (n, p), ("A", "b"))
        self.weights = validation.sample_weights(options.arrays.weights, n)
        self.factors = validation.penalty_factors(options.arrays.penalty_factors, p)
        size = 8.0 * (self.A.size + VECTORS * (n + p))
        memory.require(
            size, "l1l1 cannot stream, and its working copy of A", "Use fewer rows.", "A"
        )

    def stored_arrays(self) -> dict[str, Array]:
        checked = {"weights": self.weights, "penalty_factors": self.factors}
        return {name: value for name, value in checked.items() if name in self.options.given}


@mutable
class Prepared:
    """The rows of nonzero weight times their weights, with a last column for any intercept."""

    data: L1L1Data
    rows: Array | slice
    weights: Array
    spread: Spread
    transform: Transform
    A: Any
    b: Array
    norms: Array
    factors: Array

    @lazy
    def fences(self) -> Fences:
        return Fences(self.b, self.weights, self.data.model.quantile)

    @lazy
    def reach(self) -> Array:
        """The norms of the rows of A / norms: how far each row's fit moves when x does."""
        inverse = 1 / np.where(self.norms > 0, self.norms, np.inf) ** 2
        if is_sparse(self.A):
            return np.sqrt(self.A.power(2) @ inverse) + SMALLEST
        return np.sqrt(dense.row_squares(self.A, inverse)) + SMALLEST

    @lazy
    def null_size(self) -> float:
        """Σ wᵢ|bᵢ| for b less its offset, with its outliers at their fence."""
        return float(np.abs(self.fences.clipped(self.b, self.fences.response)).sum())

    @lazy
    def whole_size(self) -> float:
        """Σ wᵢ|bᵢ| for b as it was given."""
        return inner(self.weights, np.abs(self.data.b[self.rows]))

    @lazy
    def _moderate_size(self) -> float:
        """The same with the outliers at their fence."""
        b = self.data.b[self.rows]
        return inner(self.weights, np.minimum(np.abs(b), fence(b, self.data.model.quantile)))

    @lazy
    def _column_sizes(self) -> Array:
        """Bounds on Σ wᵢ|Aᵢⱼ| for A as it was given."""
        return np.sqrt(self.spread.weight) * exact.raw_norms(self.spread)

    def rounding(self, coef: Array) -> float:
        """How far rounding the answer, or plain sums, can move the loss.

        The intercept is no larger than the terms that it balances, which therefore count twice.
        """
        return 2 * exact.rounding_error(self._column_sizes, coef, self._moderate_size)

    def row_rounding(self, coef: Array) -> Array:
        """ε·wᵢ(|bᵢ| + Σⱼ|Aᵢⱼcoefⱼ|), the same for each row."""
        A, sizes = self.data.A, np.abs(coef)
        if is_sparse(A):
            terms = abs(A.astype(float)) @ sizes
        else:
            pieces = (np.abs(A[rows], dtype=float) @ sizes for rows in row_chunks(*A.shape))
            terms = np.concatenate(list(pieces))
        return EPS * self.weights * (np.abs(self.data.b) + terms)[self.rows]

    def exact_residual(self, solution: Solution) -> Array:
        data = self.data
        residual = exact.residual(data.A, data.b, solution.coef, float(solution.intercept))
        return self.weights * residual[self.rows]


def prepare(data: L1L1Data, weights: Array) -> Prepared:
    model = data.model
    try:
        design = design_of(data.A, None, weights, model)
    except DataError as error:
        raise DataError(str(error).replace("X", "A", 1), "A") from None
    rows = slice(None) if weights.all() else np.flatnonzero(weights)
    A = data.A if weights.all() else data.A[rows]
    b = data.b[rows]
    weights = weights[rows]
    offset = _quantile(b, weights, model.quantile) if model.intercept else 0.0
    transform = replace(design.transform, offset=offset)
    if is_sparse(A):
        A, mean = _sparse_matrix(A, weights, transform, model)
        transform = replace(transform, mean=mean)
    else:
        A = _dense_matrix(A, weights, transform, model)
    norms = design.norms
    factors = np.where(transform.flat & np.isfinite(data.factors), 0, data.factors)
    if model.intercept:
        norms = np.append(norms, np.sqrt(len(b)))
        factors = np.append(factors, 0)
    if is_sparse(A) or (weights != 1).any():
        norms = column_norms(A)
    b = weights * (b - offset)
    return Prepared(data, rows, weights, design.spread, transform, A, b, norms, factors)


def _quantile(values: Array, weights: Array, level: float) -> float:
    """The best constant fit. Unlike the mean, it is a centre that no outlier drags away."""
    order = np.argsort(values)
    passed = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(passed, level * passed[-1])]])


def _dense_matrix(A: Array, weights: Array, transform: Transform, model: Model) -> Array:
    n, p = A.shape
    weighted = bool((weights != 1).any())
    if not (weighted or model.intercept or model.standardize):
        return np.asarray(A, float) if A.flags.forc else np.ascontiguousarray(A, float)
    result = np.empty((n, p + 1 if model.intercept else p))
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

    if not model.intercept:
        return rescaled(A, weights, 1 / transform.scale), transform.mean
    spread = sparse_spread(A, weights)
    A, left = centre_dense_columns(A, spread)
    A = sp.hstack([A, np.ones((len(weights), 1))], format="csc")
    return rescaled(A, weights, np.append(1 / transform.scale, 1)), spread.mean - left
