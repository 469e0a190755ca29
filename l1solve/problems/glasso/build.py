"""From a covariance matrix or samples to a graphical lasso problem and its folds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from l1solve import validation
from l1solve.arrays import Array, is_sparse
from l1solve.design.moments import Moments, group_moments, merged
from l1solve.errors import DataError, shape_text
from l1solve.interfaces import Fold, Solution, Split
from l1solve.kernels.box import symmetrise
from l1solve.options import Options
from l1solve.problems.glasso.definite import log_det
from l1solve.problems.glasso.problem import Glasso
from l1solve.runtime import memory
from l1solve.storage.rows import ArrayRows, Rows

# The default solver's peak, in p × p arrays besides the input.
ARRAYS = 8
# Asymmetry up to this, between correlations, is round-off from single precision or from printing.
ASYMMETRY = 1e-6
USE_DATA = "If its rows are samples, add --data."


def require_memory(variables: int, folds: int = 0) -> None:
    size = 8.0 * (ARRAYS + folds) * variables**2
    remedy = "Keep fewer variables; if they are the rows of the data, add --transpose."
    memory.require(size, f"glasso on {variables} variables", remedy, "S")


class GlassoData:
    def __init__(self, S: Any, options: Options, folds: Array | None) -> None:
        self.options, self.model, self.samples = options, options.model, 0.0
        S = S if isinstance(S, Rows) else validation.matrix(S, "S")
        n, self.p = S.shape
        if not self.model.data and n != self.p:
            raise DataError(f"S is {shape_text(S.shape)}, not square. {USE_DATA}", "S")
        require_memory(self.p, 0 if folds is None else int(folds.max()) + 1)
        if is_sparse(S):
            memory.require(8.0 * n * self.p, "A dense copy of the samples", "Use fewer rows.", "S")
            S = S.toarray()
        self.factors = self._factors(options.arrays.penalty_factors)
        if self.model.data:
            self.rows = S if isinstance(S, Rows) else ArrayRows(S)
            self.moments = group_moments(self.rows, None, np.ones(n), folds, "S")
            self.samples, self.S = float(n), merged(self.moments).scatter / n
            self.moments = self.moments if folds is not None else []
        else:
            validation.check_finite(S, "S")
            self.S = np.array(S, dtype=float, order="C")
        self.variance = self.S.diagonal().copy()

    def name(self, variable: int) -> str:
        names = self.options.arrays.feature_names
        named = names is not None and len(names) == self.p
        return repr(str(names[variable])) if named else f"variable {variable + 1}"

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
        return self._scaled(self.S)

    def _scaled(self, S: Array) -> Glasso:
        """Takes S over, and turns it into correlations."""
        deviation = np.sqrt(np.abs(S.diagonal()))
        deviation[deviation == 0] = 1
        S /= deviation
        S /= deviation[:, None]
        self._check_symmetric(S)
        symmetrise(S)
        if self.model.standardize or not self.model.penalize_diagonal:
            self.refuse_constant(S.diagonal())
        return Glasso(self, S, deviation, self.factors)

    def _check_symmetric(self, S: Array) -> None:
        for start in range(0, 0 if self.model.data else self.p, 64):
            apart = np.abs(S[start : start + 64, start:] - S[start:, start : start + 64].T)
            if apart.max() > ASYMMETRY:
                i, j = np.add(np.unravel_index(np.argmax(apart), apart.shape), start + 1)
                where = f"row {i}, column {j} differs from row {j}, column {i}"
                raise DataError(f"S is not symmetric: {where}. {USE_DATA}", "S")

    def refuse_constant(self, diagonal: Array) -> None:
        if (diagonal > 0).all():
            return
        variable = int(np.argmin(diagonal > 0))
        cause = "is constant" if self.variance[variable] == 0 else "has a negative variance"
        remedy = "Leave it out with --drop"
        if not (self.model.standardize or self.model.penalize_diagonal):
            remedy += ", or add --penalize-diagonal"
        raise DataError(f"There is no solution: {self.name(variable)} {cause}. {remedy}.", "S")

    def _moments_of(self, split: Split) -> tuple[Moments, Moments]:
        if split.fold is not None:
            others = self.moments[: split.fold] + self.moments[split.fold + 1 :]
            return merged(others), self.moments[split.fold]
        training, test = (
            group_moments(self.rows, None, mask.astype(float), None, "S")[0]
            for mask in (split.train, split.test)
        )
        return training, test

    def fold(self, split: Split) -> Fold:
        """S is an average, so λ keeps its meaning in a fold and is not rescaled."""
        training, test = self._moments_of(split)
        S = training.scatter / training.weight
        # A variable that is constant in this fold alone stands apart, with its overall variance.
        np.fill_diagonal(S, np.where(S.diagonal() > 0, S.diagonal(), self.variance))
        held_out = _about(test, training.mean)

        def loss(fit: Solution) -> float:
            misfit = float((held_out * fit.coef).sum()) - log_det(fit.coef)
            return (misfit + self.p * np.log(2 * np.pi)) / 2

        return Fold(self._scaled(S), loss)


def _about(moments: Moments, mean: Array) -> Array:
    apart = moments.mean - mean
    return moments.scatter / moments.weight + np.outer(apart, apart)


def build(inputs: Sequence[Any], options: Options, folds: Array | None) -> Glasso:
    """The problem at λ = 0; `at` moves it. `folds` has each row's fold, where there are folds."""
    return GlassoData(inputs[0], options, folds).problem()
