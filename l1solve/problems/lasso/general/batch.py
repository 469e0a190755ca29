"""The certificates of points at several λ, from one product with the data.

It is the formula of `certificate` where no direction is free. A point that needs more, because its
rounding or a saturated row may matter, is not passed.
"""

from typing import NamedTuple

import numpy as np

from l1solve.arrays import Array
from l1solve.driver import Method, Outcome
from l1solve.interfaces import ROUNDING, Certificate, relative
from l1solve.kernels import penalty as kernel
from l1solve.penalties.base import Penalty
from l1solve.problems.lasso.leaping import leading
from l1solve.stretch import Stretch, Traces

from .point import Dual, Fit, GeneralPoint, Landmark
from .problem import General


class Step(NamedTuple):
    """The solution at one λ, and the objective there before and after."""

    penalty: Penalty
    values: Array
    fit: Fit
    first: float
    objective: float


class Batch:
    """`columns` are entries. A dual point may be `harmless` times as large as its λ."""

    def __init__(
        self,
        problem: General,
        start: GeneralPoint,
        columns: Array,
        steps: list[Step],
        harmless: float,
    ) -> None:
        self.problem, self.start = problem, start
        self.columns, self.steps, self.harmless = columns, steps, harmless
        smooth = problem.smooth
        self.lambdas = np.array([step.penalty.lam for step in steps])
        self.values = np.array([step.values for step in steps])
        self.objective = np.array([step.objective for step in steps])
        expansions = [step.fit.expansion for step in steps]
        self.duals, sizes = zip(*(smooth.balanced(each, each.residual) for each in expansions))
        self.sizes = np.array(sizes)
        self.correlations = smooth.correlate_each(self.duals)
        ridges = np.array([step.penalty.l2 for step in steps])
        norms, noise = smooth.norms.ravel(), ROUNDING * self.sizes
        points = columns, self.values, self.correlations, norms, noise
        scales, shares = kernel.path_shares(problem.penalty.unit, self.lambdas, ridges, *points)
        best = map(self._best, range(len(steps)), scales.T.tolist(), shares.T.tolist())
        self.gap, self.scales = np.array(list(best)).T

    def _best(self, index: int, scales: list[float], shares: list[float]) -> tuple[float, float]:
        """The least gap and its scale of the dual point. `shares` are the penalty's at each."""
        step, dual = self.steps[index], self.duals[index]
        distinct = set(zip(scales, shares))
        least, scale = min((step.fit.expansion.slack(s * dual) + share, s) for s, share in distinct)
        return relative(least, step.objective, self.problem.floor), scale

    def passed(self, tol: float) -> int:
        good = (self.gap <= tol) & np.isfinite(self.sizes)
        good &= self.sizes <= self.harmless * self.lambdas
        if not self.problem.is_fold:
            points = self.columns, self.values, self.sizes, self.objective
            good &= ~self.problem.units.rounding_shows(*points)
        return leading(good)

    def _landmark(self, index: int) -> Landmark:
        step, coef = self.steps[index], np.zeros(self.problem.penalty.shape)
        coef.put(self.columns, step.values)
        return Landmark(step.penalty.lam, coef, step.fit.intercept)

    def point(self, index: int) -> GeneralPoint:
        step, norms, size = self.steps[index], self.problem.smooth.norms, float(self.sizes[index])
        correlation = self.correlations[index].reshape(norms.shape).copy()
        step.fit.take_dual(Dual(self.duals[index], size, correlation, ROUNDING * size * norms))
        point = GeneralPoint(step.penalty, self._landmark(index).coef, step.fit, step.objective)
        point.past = (*map(self._landmark, range(index)[::-1][:2]), *self.start.past)[:2]
        return point

    def stretch(self, count: int, method: Method, seconds: float) -> Stretch:
        problem, steps, values = self.problem, self.steps[:count], self.values[:count]
        history = np.concatenate([self.start.coef.take(self.columns)[None], values])
        firsts = np.array([step.first for step in steps])
        objective, gap = self.objective[:count], self.gap[:count]
        traces = Traces(history, firsts, objective, gap, seconds / count)

        def outcome(index: int) -> Outcome:
            point = self.point(index)
            here = problem.with_penalty(point.penalty)
            found = Certificate(float(gap[index]), self.scales[index] * self.duals[index])
            return Outcome(here, point, found, "converged", traces(index), method.solver)

        loss = np.array([step.fit.value for step in steps])
        intercepts = np.array([step.fit.intercept for step in steps])
        fits = problem.units.fits(problem.penalty, self.columns, values, intercepts)
        return Stretch(fits, objective, gap, problem.smooth.explained(loss), traces, outcome)
