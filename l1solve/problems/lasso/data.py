"""From a caller's arrays to a lasso problem, its folds and its condensed form for tall data."""

from dataclasses import replace
from typing import Any

import numpy as np

from l1solve import validation
from l1solve.arrays import Array
from l1solve.design import advice, exact
from l1solve.design.base import Transform, weighted_mean
from l1solve.design.build import design_of
from l1solve.design.dense import DenseDesign
from l1solve.design.moments import Moments, group_moments, merged, square_root
from l1solve.errors import DataError, shape_text
from l1solve.interfaces import Fits, Fold, Solution, Split
from l1solve.linalg.products import row_chunks
from l1solve.options import Model, Options
from l1solve.penalties.terms import Terms, terms_for
from l1solve.problems.lasso import condensed
from l1solve.problems.lasso.problem import Lasso
from l1solve.problems.lasso.solvers.leaps import LeapingLasso
from l1solve.runtime import memory, threads
from l1solve.runtime.lazy import lazy
from l1solve.storage.rows import ArrayRows, Rows

# With this many rows a column, a Gram matrix is much smaller than the data.
TALL = 3
# Passes over fewer numbers in memory cost less than the Python around them.
SMALL = 100_000


def _offset(value: Any, size: int) -> Array | None:
    if value is None:
        return None
    offset = validation.vector(value, "offset", size, "for each row")
    validation.check_finite(offset, "offset")
    return offset


class LassoData:
    def __init__(self, X: Any, y: Any, options: Options) -> None:
        self.X: Any = X if isinstance(X, Rows) else validation.matrix(X, "X")
        if isinstance(self.X, np.ndarray):
            self.X = ArrayRows(self.X)
        self.shape = self.X.shape
        self.options = options
        n, p = self.shape
        need = 8.0 * (10 * n + 25 * p)
        memory.require(need, f"A lasso of {shape_text(self.shape)}", "Check the shape of X.", "X")
        self.given_y = validation.response(y, self.shape, ("X", "y"))
        self.offset = _offset(options.arrays.offset, n)
        self.y = self.given_y if self.offset is None else self.given_y - self.offset
        self.weights = validation.sample_weights(options.arrays.weights, n)
        self.terms = terms_for(options, p, float(self.weights.sum()))
        # Those of each fold, or of all rows, where the problem is condensed.
        self.moments: list[Moments] = []

    def problem(self, folds: Array | None) -> Lasso:
        if self._condenses(1 if folds is None else int(folds.max()) + 1):
            self.moments = group_moments(self.X, self.y, self.weights, folds, "X")
        problem = self._lasso(self.weights, self.terms, self.moments)
        spread, factors = problem.design.spread, self.terms.factors
        if not advice.has_intercept(spread, factors, self.options):
            name = "y" if self.offset is None else "y less the offset"
            advice.warn_if_off_centre(self.y, self.weights, name)
        advice.warn_if_unequal_scales(spread, factors, self.options)
        return problem

    def _condenses(self, groups: int) -> bool:
        """Tall data is read once for its Gram matrix when many passes would follow."""
        n, p = self.shape
        if not isinstance(self.X, Rows) or n < TALL * p:
            return False
        fits = 8 * p * p * (4 + 3 * groups) <= self.X.memory_budget
        return fits and (not self.X.in_memory or (self.options.selection.path and n * p > SMALL))

    def _lasso(self, weights: Array, terms: Terms, parts: list[Moments]) -> Lasso:
        if not parts:
            return LeapingLasso(self, design_of(self.X, self.y, weights, self.options.model), terms)
        moments = merged(parts)
        design = DenseDesign(self.X, self.y, weights, self.options.model, moments)
        problem = LeapingLasso(self, design, terms)
        # Any λ above 0 shows which columns are never penalised.
        if problem.ridge_path or condensed.resolves(problem.at(np.finfo(float).tiny ** 0.5)):
            problem.condensed = self._condensed(moments, problem)
        return problem

    def _condensed(self, moments: Moments, problem: Lasso) -> Lasso:
        transform = Transform.of(moments.spread(), float(moments.mean[-1]), self.options.model)
        rows = square_root(moments.gram(transform))
        X, y = ArrayRows(np.asfortranarray(rows[:, :-1])), rows[:, -1].copy()
        X.memory_budget = max(X.memory_budget, 4.0 * rows.nbytes)
        return LeapingLasso(
            self, DenseDesign(X, y, np.ones(len(y)), Model()), problem.terms, problem
        )

    def exact_residual(self, coef: Array, intercept: float) -> Array:
        """y − offset − X coef − intercept"""
        residual = exact.residual(self.X, self.y, coef, intercept)
        if self.offset is not None:
            residual += exact.residual(np.c_[self.offset, self.y], self.given_y, np.ones(2))
        return residual

    def fold(self, split: Split) -> Fold:
        """Rows that are not learnt from get weight zero, so no fold copies X."""
        weights = np.where(split.train, self.weights, 0)
        if not weights.any():
            raise DataError("A split has no weighted row to learn from. Use fewer folds.")
        share = float(weights.sum() / self.weights.sum())
        terms = replace(self.terms, l2=self.terms.l2 * share)
        parts, known = [], None
        if len(self.moments) > 1 and split.fold is not None:
            parts = self.moments[: split.fold] + self.moments[split.fold + 1 :]
            known = self.moments[split.fold]
        elif self.moments:
            parts = group_moments(self.X, self.y, weights, np.where(split.train, 0, -1), "X")
        training = self._lasso(weights, terms, parts)
        held_out = _HeldOut(self, split.test, training.transform, known)
        return Fold(
            training, held_out.loss, share, held_out.linear_predictor, losses_of=held_out.losses
        )

    def stored_arrays(self) -> dict[str, Any]:
        checked = {"weights": self.weights, "penalty_factors": self.terms.factors}
        checked |= {"lower": self.terms.lower, "upper": self.terms.upper}
        stored = {name: value for name, value in checked.items() if name in self.options.given}
        return stored if self.offset is None else stored | {"offset": self.offset}


def _squared_errors(block: Array, weights: Array, y: Array, fits: Fits, mean: Array) -> Array:
    """weights @ (y − (block − mean) coef)² for each fit, reading only the weighted rows"""
    weighted, total = np.flatnonzero(weights), np.zeros(len(fits.coef))
    for part in row_chunks(len(weighted), len(mean) + len(total)):
        rows = weighted[part]
        errors = y[rows, None] - (block[rows[:, None], fits.columns] - mean) @ fits.coef.T
        total += weights[rows] @ errors**2
    return total


class _HeldOut:
    """A fold's held-out rows. `known` has their moments, where those spare a pass."""

    def __init__(
        self, data: LassoData, rows: Array, transform: Transform, known: Moments | None
    ) -> None:
        self.data, self.rows, self.known = data, rows, known
        self.transform = transform
        self.response = data.y[rows] - transform.offset
        self.weights = data.weights[rows]

    @lazy
    def _sparse_rows(self) -> Any:
        return self.data.X[np.flatnonzero(self.rows)]

    def _centred_fit(self, coef: Array) -> Array:
        if isinstance(self.data.X, Rows):
            return self.data.X.times(coef, self.transform.mean)[self.rows]
        return self._sparse_rows @ coef - (self.transform.mean * coef).sum()

    def loss(self, fit: Solution) -> float:
        """The weighted mean of the squared errors."""
        error = self.known.squared_error(fit.coef, float(fit.intercept)) if self.known else None
        if error is not None:
            return error
        return weighted_mean((self.response - self._centred_fit(fit.coef)) ** 2, self.weights)

    def losses(self, fits: Fits) -> Array:
        if self.known:
            coef = np.zeros((len(fits.coef), self.data.shape[1]))
            coef[:, fits.columns] = fits.coef
            return np.array([self.loss(Solution(*fit)) for fit in zip(coef, fits.intercept)])
        X, mean = self.data.X, self.transform.mean[fits.columns]
        if isinstance(X, Rows):
            weights = np.where(self.rows, self.data.weights, 0)
            by_row = weights, self.data.y - self.transform.offset
            with threads.blas_limit(1):
                return X.sum(_squared_errors, by_row, fits, mean) / self.weights.sum()
        stored, shift = self._sparse_rows[:, fits.columns], fits.coef @ mean
        total = np.zeros(len(shift))
        for part in row_chunks(len(self.weights), len(shift)):
            errors = self.response[part, None] - (stored[part] @ fits.coef.T - shift)
            total += np.einsum("i,ik,ik->k", self.weights[part], errors, errors)
        return total / self.weights.sum()

    def linear_predictor(self, fit: Solution) -> Array:
        level = fit.intercept + (self.transform.mean * fit.coef).sum()
        predictor = self._centred_fit(fit.coef) + level
        return predictor if self.data.offset is None else predictor + self.data.offset[self.rows]
