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
        expansions = [step.fit.expansion for step in steps]
        self.duals, sizes = zip(*(smooth.balanced(each, each.residual) for each in expansions))
        self.sizes = np.array(sizes)
        self.correlations = smooth.correlate_each(self.duals)
        self.found: list[Certificate] = []

    def passed(self, tol: float) -> int:
        problem, ridges = self.problem, np.array([step.penalty.l2 for step in self.steps])
        norms, noise = problem.smooth.norms.ravel(), ROUNDING * self.sizes
        points = self.columns, self.values, self.correlations, norms, noise
        scales, shares = kernel.path_shares(problem.penalty.unit, self.lambdas, ridges, *points)
        objectives = np.array([step.objective for step in self.steps])
        plain = np.isfinite(self.sizes + objectives) & (self.sizes <= self.harmless * self.lambdas)
        if not problem.is_fold:
            plain &= ~problem.units.rounding_shows(
                self.columns, self.values, self.sizes, objectives
            )
        self.found = []
        for index in range(leading(plain)):
            found = self._certificate(
                index, dict(zip(scales[:, index].tolist(), shares[:, index].tolist()))
            )
            if not found.gap <= tol:
                break
            self.found.append(found)
        return len(self.found)

    def _certificate(self, index: int, shares: dict[float, float]) -> Certificate:
        """The best at some scales of the dual point, each with the penalty's share of the gap."""
        step, least, best = self.steps[index], np.inf, self.duals[index]
        for scale, share in shares.items():
            dual = scale * self.duals[index]
            if share < least and (slack := step.fit.expansion.slack(dual) + share) < least:
                least, best = slack, dual
        return Certificate(relative(least, step.objective, self.problem.floor), best)

    def _landmark(self, index: int) -> Landmark:
        step, coef = self.steps[index], np.zeros(self.problem.penalty.shape)
        coef.put(self.columns, step.values)
        return Landmark(step.penalty.lam, coef, step.fit.intercept)

    def point(self, index: int) -> GeneralPoint:
        step, norms, size = self.steps[index], self.problem.smooth.norms, float(self.sizes[index])
        correlation = self.correlations[index].reshape(norms.shape).copy()
        step.fit.adopt(Dual(self.duals[index], size, correlation, ROUNDING * size * norms))
        point = GeneralPoint(step.penalty, self._landmark(index).coef, step.fit, step.objective)
        point.past = (*map(self._landmark, range(index)[::-1][:2]), *self.start.past)[:2]
        return point

    def stretch(self, count: int, method: Method, seconds: float) -> Stretch:
        problem, steps, values = self.problem, self.steps[:count], self.values[:count]
        history = np.concatenate([self.start.coef.take(self.columns)[None], values])
        firsts, objective, loss = np.array([(*step[3:], step.fit.value) for step in steps]).T
        gap = np.array([found.gap for found in self.found])
        traces = Traces(history, firsts, objective, gap, seconds / count)

        def outcome(index: int) -> Outcome:
            here, found = problem.with_penalty(steps[index].penalty), self.found[index]
            return Outcome(
                here, self.point(index), found, "converged", traces(index), method.solver
            )

        intercepts = np.array([step.fit.intercept for step in steps])
        fits = problem.units.fits(problem.penalty, self.columns, values, intercepts)
        return Stretch(fits, objective, gap, problem.smooth.explained(loss), traces, outcome)
