"""From a caller's arrays to a lasso problem, its folds and its condensed form for tall data."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from l1solve import validation
from l1solve.arrays import Array
from l1solve.design.advice import warn_if_off_centre
from l1solve.design.base import Design, Transform, weighted_mean
from l1solve.design.dense import DenseDesign
from l1solve.design.moments import Moments, group_moments, merged, square_root
from l1solve.errors import DataError, UsageError, shape_text
from l1solve.interfaces import Fold, Solution, Split
from l1solve.options import Model, Options
from l1solve.problems.lasso.problem import Lasso, Terms
from l1solve.runtime import memory
from l1solve.storage.rows import ArrayRows, Rows


def _bound(value: Any, role: str, size: int, default: float) -> Array:
    if value is None or np.ndim(value) == 0:
        bound = np.full(size, default if value is None else float(value))
    else:
        bound = validation.vector(value, role, size, "for each column")
    remedy = f"A bound must be a number, or {default} for none."
    validation.refuse_where(np.isnan(bound) | (bound == -default), bound, role, remedy)
    return bound


def _terms(options: Options, size: int, weight: float) -> Terms:
    given, strength = options.arrays, options.strength
    factors = validation.penalty_factors(given.penalty_factors, size)
    lower = _bound(0 if options.model.nonneg else given.lower, "lower", size, -np.inf)
    upper = _bound(given.upper, "upper", size, np.inf)
    if (lower > upper).any():
        j = int(np.argmax(lower > upper))
        message = f"The lower bound {lower[j]:g} is above the upper bound {upper[j]:g}"
        if np.ndim(given.lower) == np.ndim(given.upper) == 0:
            raise UsageError(f"{message}. Swap them.")
        raise DataError(f"{message} for column {j + 1}. Correct one of them.", "lower", "upper")
    remedy = "That fixes the coefficient at zero, which its bounds exclude. Change one of them."
    excluded = np.isinf(factors) & ((lower > 0) | (upper < 0))
    validation.refuse_where(excluded, factors, "penalty_factors", remedy)
    mix = strength.l1_ratio
    if mix == 0:
        return Terms(factors, lower, upper, (strength.alpha or 0) * weight / 2, 0.0)
    return Terms(factors, lower, upper, strength.l2 or 0.0, (1 - mix) / (2 * mix) if mix else 0.0)


class LassoData:
    def __init__(self, X: Any, y: Any, options: Options) -> None:
        self.X = X if isinstance(X, Rows) else validation.matrix(X, "X")
        if isinstance(self.X, np.ndarray):
            self.X = ArrayRows(self.X)
        self.shape, self.model, self.options = self.X.shape, options.model, options
        need = 8.0 * (10 * self.shape[0] + 25 * self.shape[1])
        memory.require(need, f"A lasso of {shape_text(self.shape)}", "Check the shape of X.", "X")
        self.y = validation.response(y, self.shape, ("X", "y"))
        self.weights = validation.sample_weights(options.arrays.weights, len(self.y))
        self.terms = _terms(options, self.shape[1], float(self.weights.sum()))
        self.bounded = bool(
            np.isfinite(self.terms.lower).any() | np.isfinite(self.terms.upper).any()
        )
        self.moments: list[Moments] = []

    def problem(self, folds: Array | None) -> Lasso:
        if self._condenses(1 if folds is None else int(folds.max()) + 1):
            self.moments = group_moments(self.X, self.y, self.weights, folds, "X")
        problem = self._lasso(self.weights, self.terms, self.moments)
        if not (self.model.intercept or problem.transform.flat.any()):
            warn_if_off_centre(self.y, self.weights, "y")
        return problem

    def _lasso(self, weights: Array, terms: Terms, parts: list[Moments]) -> Lasso:
        moments = merged(parts) if parts else None
        problem = Lasso(self, self._design(weights, moments), terms)
        problem.condensed = self._condensed(moments, terms) if moments else None
        return problem

    def _condenses(self, groups: int) -> bool:
        """Tall data is read once for its Gram matrix when many passes would follow."""
        n, p = self.shape
        if (
            not isinstance(self.X, Rows)
            or n < 3 * p
            or 8 * p * p * (4 + 3 * groups) > self.X.memory_budget
        ):
            return False
        return not self.X.in_memory or (self.options.selection.path and n * p > 100_000)

    def _design(self, weights: Array, moments: Moments | None) -> Design:
        if isinstance(self.X, Rows):
            return DenseDesign(self.X, self.y, weights, self.model, moments)
        from l1solve.design.sparse import SparseDesign

        return SparseDesign(self.X, self.y, weights, self.model)

    def _condensed(self, moments: Moments, terms: Terms) -> Lasso:
        transform = Transform.of(moments.spread(), float(moments.mean[-1]), self.model)
        rows = square_root(moments.gram(transform))
        X, y = ArrayRows(np.asfortranarray(rows[:, :-1])), rows[:, -1].copy()
        X.memory_budget = max(X.memory_budget, 4.0 * rows.nbytes)
        return Lasso(self, DenseDesign(X, y, np.ones(len(y)), Model()), terms, transform)

    def fold(self, split: Split) -> Fold:
        """Held-out rows get weight zero, so no fold copies X."""
        weights = np.where(split.train, self.weights, 0)
        share = float(weights.sum() / self.weights.sum())
        terms = replace(self.terms, l2=self.terms.l2 * share)
        parts, known = [], None
        if self.moments and split.fold is not None:
            parts = self.moments[: split.fold] + self.moments[split.fold + 1 :]
            known = self.moments[split.fold]
        training = self._lasso(weights, terms, parts)
        return Fold(training, _HeldOut(self, split.test, training.transform, known), share)

    def stored_arrays(self) -> dict[str, Any]:
        checked = {"weights": self.weights, "penalty_factors": self.terms.factors}
        checked |= {"lower": self.terms.lower, "upper": self.terms.upper}
        return {name: value for name, value in checked.items() if name in self.options.given}


class _HeldOut:
    """The squared error on a fold's held-out rows."""

    def __init__(
        self, data: LassoData, held_out: Array, transform: Transform, known: Moments | None
    ) -> None:
        self.known = known
        self.X, self.rows, self.mean = data.X, held_out, transform.mean
        self.y, self.weights = data.y[held_out] - transform.offset, data.weights[held_out]
        if not isinstance(self.X, Rows):
            self.X = self.X[np.flatnonzero(held_out)]

    def __call__(self, fit: Solution) -> float:
        error = self.known.squared_error(fit.coef, float(fit.intercept)) if self.known else None
        if error is not None:
            return error
        if isinstance(self.X, Rows):
            fitted = self.X.times(fit.coef, self.mean)[self.rows]
        else:
            fitted = self.X @ fit.coef - (self.mean * fit.coef).sum()
        return weighted_mean((self.y - fitted) ** 2, self.weights)
