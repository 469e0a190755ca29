"""From a caller's arrays to the general problem and its folds."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from l1solve import validation
from l1solve.arrays import Array
from l1solve.design import advice
from l1solve.design.base import Design
from l1solve.design.build import design_of
from l1solve.errors import DataError, shape_text
from l1solve.interfaces import Fits, Fold, Solution, Split
from l1solve.losses.base import Loss
from l1solve.losses.catalogue import loss_for
from l1solve.losses.gaussian import Gaussian
from l1solve.options import Options
from l1solve.penalties.build import penalty_for
from l1solve.runtime import memory
from l1solve.storage.rows import ArrayRows, Rows

from .held_out import Predictions
from .leaps import LeapingGeneral
from .problem import General
from .smooth import Smooth
from .streamed import Streamed


def _response(value: Any, shape: tuple[int, int], family: str) -> Array:
    y = validation.real_array(value, "y")
    several = y.ndim == 2 and y.shape[1] > 1 and (len(y) > 1 or shape[0] == 1)
    if family == "cox" and not (several and y.shape[1] == 2):
        found = shape_text(y.shape)
        raise DataError(f"y is {found}, but needs two columns: the time and the status.", "y")
    if not several or family not in ("gaussian", "cox"):
        return validation.response(y, shape, ("X", "y"))
    if len(y) != shape[0]:
        found = f"X is {shape_text(shape)}, but y is {shape_text(y.shape)}."
        raise DataError(f"{found} They need one row for each sample.", "X", "y")
    validation.check_finite(y, "y")
    return np.asarray(y, float)


def _offset(value: Any, loss: Loss) -> Array | None:
    if value is None:
        return None
    rows, offset = len(loss.weights), validation.real_array(value, "offset")
    if offset.shape != (rows, loss.width):
        if loss.width > 1 and (loss.contrasts_only or offset.size != rows):
            each = "class" if loss.contrasts_only else "response"
            found = f"offset is {shape_text(offset.shape)}, but must be {rows} × {loss.width}"
            raise DataError(f"{found}: a column for each {each}.", "offset")
        offset = validation.vector(offset, "offset", rows, "for each row")
    validation.check_finite(offset, "offset")
    return np.asfortranarray(offset.reshape(rows, -1), float)


class GeneralData:
    def __init__(self, X: Any, y: Any, options: Options) -> None:
        X = X if isinstance(X, Rows) else validation.matrix(X, "X")
        self.X = ArrayRows(X) if isinstance(X, np.ndarray) else X
        self.options = options
        model, given = options.model, options.arrays
        n, p = X.shape
        y = _response(y, (n, p), model.family)
        weights = validation.sample_weights(given.weights, n)
        self.loss = loss_for(model.family, y, weights, model.ties)
        need = 8.0 * self.loss.width * (16 * n + 25 * p)
        memory.require(
            need, f"A lasso of {shape_text((n, p))}", "Check the shapes of X and y.", "X"
        )
        self.loss.validate(None if given.classes is None else [str(c) for c in given.classes])
        self.given_offset = self.offset = _offset(given.offset, self.loss)
        self.origin = np.zeros(self.loss.width)
        if self.loss.quadratic:
            self._shift_response()
        self.penalty = penalty_for(options, (p, self.loss.width), float(weights.sum()))

    def _shift_response(self) -> None:
        """Squared loss takes the offset and the mean off y once, and loses no digits to them."""
        y, weights = self.loss.y, self.loss.weights
        if self.offset is not None:
            y, self.offset = y - self.offset, None
        if self.options.model.intercept:
            self.origin = Gaussian(y, weights).null_intercept()
        self.loss = Gaussian(y - self.origin, weights)

    def problem(self) -> General:
        problem = self._general(self.loss, None)
        if (offset := self.offset) is not None and not np.isfinite(problem.smooth.null_loss):
            remedy = "The rate is its exponential, so give the logarithm of an exposure."
            validation.refuse_where(offset[:, 0] == offset.max(), offset[:, 0], "offset", remedy)
        spread, factors = problem.design.spread, self.penalty.terms.factors
        if self.loss.quadratic and not advice.has_intercept(spread, factors, self.options):
            self._warn_if_off_centre()
        advice.warn_if_unequal_scales(spread, factors, self.options)
        return problem

    def _warn_if_off_centre(self) -> None:
        """One warning serves all responses: that of the one whose mean stands out most."""
        y, weights = self.loss.y, self.loss.weights
        k = int(np.argmax((weights @ y) ** 2 / np.maximum(weights @ y**2, 1e-300)))
        name = "y" if self.loss.width == 1 else f"Column {k + 1} of y"
        advice.warn_if_off_centre(y[:, k], weights, name)

    def design_for(self, weights: Array) -> Design:
        model = self.options.model
        centred = replace(model, intercept=model.intercept or self.loss.shift_invariant)
        return design_of(self.X, None, weights, centred)

    def _general(self, loss: Loss, share: float | None) -> General:
        """`share` is a fold's part of the weight."""
        model = self.options.model
        design = self.design_for(loss.weights)
        smooth = Smooth(design, loss, self.offset, model.intercept and not loss.shift_invariant)
        penalty = self.penalty.scaled(design.transform.scale, design.transform.flat, share or 1.0)
        kind = Streamed if design.streamed else LeapingGeneral
        return kind(self, smooth, penalty, is_fold=share is not None)

    def fold(self, split: Split) -> Fold:
        """Held-out rows get weight zero, so no fold copies X."""
        weights = self.loss.weights
        loss = self.loss.reweighted(np.where(split.train, weights, 0))
        share = float(loss.weights.sum() / weights.sum())
        training = self._general(loss, share)
        tested = np.where(split.test, weights, 0)
        score = self.loss.held_out(tested, loss, self.options.model.intercept)
        on_scored = Predictions(training, score.rows)
        on_test = Predictions(training, np.flatnonzero(split.test))

        def loss_at(predicted: Array) -> float:
            eta = predicted - self.origin
            return score(eta if self.offset is None else eta + self.offset[score.rows])

        def held_out_loss(fit: Solution) -> float:
            return loss_at(on_scored(fit))

        def losses_of(fits: Fits) -> Array:
            return np.array([loss_at(predicted) for predicted in on_scored.of_each(fits)])

        def linear_predictor(fit: Solution) -> Array:
            eta = on_test(fit)
            if self.given_offset is not None:
                eta = eta + self.given_offset[split.test]
            return eta.reshape(len(eta), *training.shape[1:])

        return Fold(training, held_out_loss, share, linear_predictor, losses_of=losses_of)

    def stored_arrays(self) -> dict[str, Any]:
        terms = self.penalty.terms
        checked = {"weights": self.loss.weights, "penalty_factors": terms.factors}
        checked |= {"lower": terms.lower, "upper": terms.upper}
        if (offset := self.given_offset) is not None:
            checked["offset"] = offset[:, 0] if offset.shape[1] == 1 else offset
        return {name: value for name, value in checked.items() if name in self.options.given}
