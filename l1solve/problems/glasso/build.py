"""From a covariance matrix or samples to a graphical lasso problem and its folds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from l1solve import validation
from l1solve.arrays import EPS, LARGEST, SMALLEST, Array, inner, is_sparse
from l1solve.design.moments import NOTHING, Moments, group_moments, merged
from l1solve.errors import DataError, shape_text
from l1solve.interfaces import Fold, Solution, Split
from l1solve.kernels.box import asymmetry
from l1solve.kernels.symmetric import symmetrise
from l1solve.options import Options
from l1solve.problems.glasso.definite import log_det
from l1solve.problems.glasso.dual_set import DualSet, Variables
from l1solve.problems.glasso.problem import Glasso
from l1solve.runtime import memory
from l1solve.storage.rows import ArrayRows, Rows

# The solvers' peaks, in p × p arrays besides the input. The default's is for a sparse answer.
DEFAULT_ARRAYS = 4
OTHER_ARRAYS = 8
# Asymmetry up to this, between correlations, is round-off from single precision or from printing.
ASYMMETRY = 1e-6
# Up to this it is no more than the round-off that the gap allows for.
LAST_DIGITS = 2 * EPS
USE_DATA = "If its rows are samples, add --data."


def require_memory(variables: int, options: Options, folds: int) -> None:
    arrays = DEFAULT_ARRAYS if options.settings.solver in ("auto", "bcd") else OTHER_ARRAYS
    # From samples, S itself is one more.
    arrays += 1 if options.model.data else 0
    size = 8.0 * (arrays + folds) * variables**2
    remedy = "Keep fewer variables; if they are the rows of the data, add --transpose."
    memory.require(size, f"glasso on {variables} variables", remedy, "S")


class GlassoData:
    def __init__(self, S: Any, options: Options, folds: Array | None) -> None:
        self.model = options.model
        S = S if isinstance(S, Rows) else validation.matrix(S, "S")
        n, self.p = S.shape
        if not self.model.data and n != self.p:
            raise DataError(f"S is {shape_text(S.shape)}, not square. {USE_DATA}", "S")
        require_memory(self.p, options, 0 if folds is None else int(folds.max()) + 1)
        if is_sparse(S):
            memory.require(8.0 * n * self.p, "A dense copy of the samples", "Use fewer rows.", "S")
            S = S.toarray()
        given = options.arrays.penalty_factors
        self.factors = self._factors(given)
        self.arrays = {} if given is None else {"penalty_factors": self.factors}
        if self.model.data:
            self.samples = float(n)
            self.rows = S if isinstance(S, Rows) else ArrayRows(S)
            moments = group_moments(self.rows, None, np.ones(n), folds, "S")
            whole = merged(moments)
            self.S = whole.scatter / n
            self.arrays["mean"] = whole.mean
            self.moments = moments if folds is not None else []
        else:
            self.samples = float(options.selection.samples or 0)
            self.S = _checked(S)
        names = options.arrays.feature_names
        self.variables = Variables(self.model, self.S.diagonal().copy(), names)

    def _factors(self, value: Any) -> Array:
        if value is None:
            return np.broadcast_to(1.0, (self.p, self.p))
        role = "penalty_factors"
        factors = np.asarray(validation.real_array(value, role), float)
        if factors.shape != (self.p, self.p):
            found = shape_text(factors.shape)
            raise DataError(f"{role} is {found}, but needs to be {self.p} × {self.p}.", role)
        validation.checked_factors(factors)
        unequal = ~np.isclose(factors, factors.T, rtol=ASYMMETRY, atol=0)
        validation.refuse_where(unequal, factors, role, "The factors must be symmetric.")
        if self.model.penalize_diagonal:
            remedy = "A precision's diagonal cannot be zero. Make that factor finite."
            validation.refuse_where(np.diag(np.isinf(factors.diagonal())), factors, role, remedy)
        return (factors + factors.T) / 2

    def problem(self) -> Glasso:
        return self._problem_of(self.S)

    def _problem_of(self, S: Array) -> Glasso:
        deviation = np.sqrt(np.abs(S.diagonal()))
        deviation[deviation == 0] = 1
        scale = 1 / deviation
        S = _symmetric(S, scale)
        if self.model.standardize or not self.model.penalize_diagonal:
            self.variables.refuse_constant(S.diagonal())
        units = np.ones(self.p) if self.model.standardize else scale
        return Glasso(self, DualSet(self.variables, S, scale, self.factors, units, 0.0))

    def _moments_of(self, split: Split) -> tuple[Moments, Moments]:
        """Of the training rows and the test rows, from one pass at most."""
        if split.fold is not None and self.moments:
            others = self.moments[: split.fold] + self.moments[split.fold + 1 :]
            return merged(others), self.moments[split.fold]
        if (split.train & split.test).any():
            return self._moments_in(split.train), self._moments_in(split.test)
        if not split.test.any():
            return self._moments_in(split.train), NOTHING
        used = (split.train | split.test).astype(float)
        training, test = group_moments(self.rows, None, used, split.test.astype(np.int8), "S")
        return training, test

    def _moments_in(self, mask: Array) -> Moments:
        return group_moments(self.rows, None, mask.astype(float), None, "S")[0]

    def fold(self, split: Split) -> Fold:
        """S is an average, so λ keeps its meaning in a fold and is not rescaled."""
        training, test = self._moments_of(split)
        S = training.scatter / training.weight
        # A variable that is constant in this fold alone stands apart, with its overall variance.
        np.fill_diagonal(S, np.where(S.diagonal() > 0, S.diagonal(), self.variables.variance))
        if not test.weight:
            return Fold(self._problem_of(S), lambda fit: np.nan)
        held_out = _about(test, training.mean)

        def loss(fit: Solution) -> float:
            misfit = inner(held_out.ravel(), fit.coef.ravel()) - log_det(fit.coef)
            return (misfit + self.p * np.log(2 * np.pi)) / 2

        return Fold(self._problem_of(S), loss)


def _symmetric(S: Array, scale: Array) -> Array:
    """S itself, unless its halves differ by more than their last digits."""
    apart = asymmetry(S, scale)
    if apart <= LAST_DIGITS:
        return S
    validation.check_finite(S, "S")
    if apart > ASYMMETRY:
        i = int(np.argmax([(np.abs(S[k] - S[:, k]) * scale).max() for k in range(len(S))] * scale))
        j = int(np.argmax(np.abs(S[i] - S[:, i]) * scale))
        first, second = sorted([i + 1, j + 1])
        where = f"row {first}, column {second} differs from row {second}, column {first}"
        raise DataError(f"S is not symmetric: {where}. {USE_DATA}", "S")
    symmetrise(S := S.copy())
    return S


def _checked(S: Array) -> Array:
    """In C order, and without a copy if it can be. Only a doubtful diagonal costs a pass here."""
    S = np.ascontiguousarray(S.T if S.flags.f_contiguous else S, dtype=float)
    if not SMALLEST <= S.diagonal().max() <= LARGEST:
        validation.check_finite(S, "S")
    return S


def _about(moments: Moments, mean: Array) -> Array:
    apart = moments.mean - mean
    return moments.scatter / moments.weight + np.outer(apart, apart)


def build(inputs: Sequence[Any], options: Options, folds: Array | None) -> Glasso:
    """The problem at λ = 0; `at` moves it. `folds` has each row's fold, where there are folds."""
    return GlassoData(inputs[0], options, folds).problem()
