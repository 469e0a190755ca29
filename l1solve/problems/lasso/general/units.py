"""Between the solver's points and solutions in the input's units."""

from typing import Any

import numpy as np

from l1solve.arrays import EPS, Array
from l1solve.design import exact
from l1solve.interfaces import Fits, Solution
from l1solve.penalties.base import Directions, Penalty

from .point import Fit, GeneralPoint
from .smooth import Smooth


class Units:
    """`origin` is what was taken off each gaussian response, and X is as it was given."""

    def __init__(self, smooth: Smooth, X: Any, origin: Array) -> None:
        self.smooth = smooth
        self.X = X
        self.origin = origin
        self.transform = smooth.design.transform
        self.origin_norm = float(np.abs(origin).sum()) * smooth.weight**0.5
        # Of the columns before centring, for each entry.
        norms = exact.raw_norms(smooth.design.spread) / self.transform.scale
        self.raw_norms = np.repeat(norms, smooth.width)

    def coefficients(self, point: GeneralPoint, free: Directions) -> Array:
        coef = point.penalty.exported(point.coef)
        if self.smooth.loss.contrasts_only and len(free.entries) and free.basis is None:
            # Nothing else decides a shift of a whole row, so it is made to sum to zero.
            l1, l2, lower, upper = point.penalty.rows.reshape(4, *coef.shape)
            loose = ((l1 == 0) & (l2 == 0) & np.isinf(lower) & np.isinf(upper)).all(axis=1)
            coef[loose] -= coef[loose].mean(axis=1, keepdims=True)
        return coef

    def intercept(self, point: GeneralPoint, coef: Array) -> float | Array:
        """That goes with the exported p × K coefficients."""
        intercept = self._intercepts(point.fit.intercept, self.transform.mean.dot(coef))
        return float(intercept[0]) if len(intercept) == 1 else intercept

    def _intercepts(self, centred: Array, means: Array) -> Array:
        """From the solver's, and the mean of Xβ. The classes are along the last axis."""
        found = centred - means + self.origin if self.smooth.intercept else np.zeros(means.shape)
        if self.smooth.loss.contrasts_only:
            found -= found.sum(axis=-1, keepdims=True) / self.smooth.width
        return found

    def fits(self, penalty: Penalty, entries: Array, values: Array, intercepts: Array) -> Fits:
        """Exports points that have no free direction, from a row of each array for each."""
        width = self.smooth.width
        columns, classes = np.divmod(entries, width)
        coef = penalty.exported_rows(values.T, columns).T
        means = (coef * self.transform.mean[columns]) @ np.eye(width)[classes]
        found = self._intercepts(intercepts, means)
        return Fits(entries, coef, found[:, 0] if width == 1 else found)

    def scaled(self, coef: Array) -> Array:
        return coef.reshape(self.smooth.norms.shape) * self.transform.scale[:, None]

    def restored(self, solution: Solution, penalty: Penalty) -> GeneralPoint:
        """The predictor comes from X as it was given, without round-off."""
        smooth, raw = self.smooth, solution.coef.reshape(penalty.shape)
        given = np.broadcast_to(solution.intercept, smooth.width)
        means = self.transform.mean @ raw
        shifts = -means if smooth.loss.shift_invariant else given
        # What all classes share is left out, since it can be large enough to swamp the rest.
        origins = self.origin + (np.mean(given + means) if smooth.loss.contrasts_only else 0)
        eta = np.empty((smooth.design.n, smooth.width), order="F")
        for k, origin in enumerate(origins):
            eta[:, k] = -exact.residual(self.X, np.full(len(eta), origin), raw[:, k], shifts[k])
        fit = Fit(smooth, shifts + means - origins, smooth.with_offset(eta))
        point = GeneralPoint(penalty, self.scaled(raw), fit)
        outside = not np.array_equal(point.coef, penalty.project(point.coef))
        if outside or (given.any() and not smooth.intercept):
            point.total = np.inf
        if solution.dual is not None:
            point.multiplier = solution.dual.reshape(eta.shape)
        return point

    def rounding_matters(self, coef: Array, fit: Fit, dual_size: float, objective: float) -> bool:
        """Whether the exported numbers may have another objective than the point."""
        entries = slice(None) if fit.entries is None else fit.entries
        return bool(self.rounding_shows(entries, coef.ravel()[entries], dual_size, objective))

    def rounding_shows(
        self, entries: Array | slice, values: Array, size: Array | float, objective: Array | float
    ) -> Array:
        """The same from some entries' values and the dual's size, for one point or for several."""
        error = EPS * (np.abs(values).dot(self.raw_norms[entries]) + self.origin_norm)
        return error * (error + size) > exact.NEGLIGIBLE * np.maximum(objective, self.smooth.floor)
