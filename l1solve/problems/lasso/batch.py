"""The certificates of points at several λ, from one product with the data.

It is the formula of `certificate`, at a multiple of the residual. A point that needs more, because
it is nearly exact or its rounding shows, is not passed.
"""

import numpy as np

from l1solve.arrays import Array
from l1solve.design.exact import NEGLIGIBLE
from l1solve.driver import Method, Outcome
from l1solve.interfaces import ROUNDING, Certificate, Fits
from l1solve.kernels import penalty as kernel
from l1solve.problems.lasso import condensed
from l1solve.problems.lasso.leaping import leading
from l1solve.problems.lasso.point import LassoPoint
from l1solve.problems.lasso.problem import Lasso
from l1solve.stretch import Stretch, Traces


class Batch:
    """`values` has a row of the coefficients of `columns` for each λ. No column may be free."""

    def __init__(
        self,
        problem: Lasso,
        start: LassoPoint,
        lambdas: Array,
        columns: Array,
        values: Array,
        residuals: Array,
    ) -> None:
        self.problem, self.start, self.lambdas = problem, start, lambdas
        self.columns, self.values, self.residuals = columns, values, residuals
        design, unit = problem.design, problem.unit_penalty
        self.ridges = problem.terms.l2 + problem.terms.l2_per_lambda * lambdas
        self.correlations = design.correlate_rows(residuals)
        self.loss = np.einsum("ij,ij->i", residuals, residuals) / 2
        self.objective = self._objectives(values, self.loss)
        noise = ROUNDING * np.sqrt(2 * self.loss)
        points = columns, values, self.correlations, design.norms, noise
        scales, shares = kernel.path_shares(unit.rows, lambdas, self.ridges, *points)
        slacks = shares + (1 - scales) ** 2 * self.loss
        slack, self.scales = slacks.min(axis=0), np.where(slacks[0] <= slacks[1], *scales)
        if problem.is_condensed:
            weakest = problem.at(float(lambdas.min()))
            slack += condensed.slacks(weakest, columns, values, self.loss, self.objective)
        self.gap = slack / self.objective

    def _objectives(self, values: Array, loss: Array) -> Array:
        """Of the first rows."""
        unit, count = self.problem.unit_penalty, len(values)
        l1 = self.lambdas[:count] * (np.abs(values) @ unit.l1[self.columns])
        return loss + l1 + self.ridges[:count] * (values**2 @ unit.l2[self.columns])

    def passed(self, tol: float) -> int:
        precision, objective = self.problem.precision, self.objective
        good = (self.gap <= tol) & (precision.ceiling < objective) & (objective < np.inf)
        if not self.problem.is_condensed:
            effects = precision.effects(self.columns, self.values, self.loss)
            good &= effects <= min(NEGLIGIBLE, tol) * objective
        return leading(good)

    def point(self, index: int) -> LassoPoint:
        coef = np.zeros(self.problem.design.p)
        coef[self.columns] = self.values[index]
        vectors = self.residuals[index].copy(), self.correlations[index].copy()
        return LassoPoint(self.problem.at(float(self.lambdas[index])), coef, *vectors)

    def stretch(self, count: int, method: Method, seconds: float) -> Stretch:
        problem, start, values = self.problem, self.start, self.values[:count]
        objective, gap = self.objective[:count], self.gap[:count]
        history = np.concatenate([start.coef[None, self.columns], values])
        firsts = self._objectives(history[:-1], np.append(start.loss, self.loss[: count - 1]))
        traces = Traces(history, firsts, objective, gap, seconds / count)

        def outcome(index: int) -> Outcome:
            point = self.point(index)
            found = Certificate(float(gap[index]), self.scales[index] * point.residual)
            return Outcome(point.problem, point, found, "converged", traces(index), method.solver)

        coef, transform = problem.unscaled(values, self.columns), problem.transform
        fits = Fits(self.columns, coef, transform.offset - coef @ transform.mean[self.columns])
        explained = 1 - self.loss[:count] / problem.null_loss
        return Stretch(fits, objective, gap, explained, traces, outcome)
