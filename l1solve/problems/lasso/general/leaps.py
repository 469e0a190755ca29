"""Proximal Newton over many λ at once, for the elastic net on small sets of a dense X."""

import numpy as np

from l1solve.arrays import Array
from l1solve.driver import Method
from l1solve.interfaces import Point
from l1solve.problems.lasso.leaping import LONGEST, Leaper
from l1solve.stretch import Leap, may_leap

from .batch import Batch, Step
from .descent import Descent, Footprint
from .models import QUICK, QUICK_SIZE
from .newton import FEW, STEPS
from .outliers import harmless_ratio
from .point import GeneralPoint
from .problem import General

SOLVER = "newton"
ROOM = 20
# A batch holds about this many arrays like η for each point, and two of correlations, in as many
# bytes as this at most.
ARRAYS = 10
BATCH_BYTES = 1.6e7


class NewtonLeaper(Leaper[GeneralPoint]):
    def __init__(self, problem: General, method: Method) -> None:
        smooth, design = problem.smooth, problem.design
        each = 8 * smooth.width * (ARRAYS * design.n + 2 * design.p)
        longest = min(int(min(BATCH_BYTES, smooth.budget / 2) / each), LONGEST)
        super().__init__(method, design, problem.penalty.unit, smooth.norms.ravel(), longest)
        self.problem = problem
        self.workspace = problem.memory.workspace
        self.room = ROOM * smooth.width
        self.harmless = np.inf if problem.is_fold else harmless_ratio(smooth, problem.penalty)

    def adopted(self, start: Point | None, lam: float) -> GeneralPoint:
        assert start is None or isinstance(start, GeneralPoint)
        here = self.problem.at(lam)
        return here.start() if start is None else here.adopt(start)

    def solved(self, point: GeneralPoint, lambdas: Array) -> Batch | None:
        if (entries := self._entries(point, float(lambdas[-1]))) is None:
            return None
        held = self.workspace.subset
        if held is None or not np.array_equal(held.entries, entries):
            del held  # it holds a copy of its columns
            self.workspace.hold(entries, point.penalty)
        descent = Descent(self.workspace, point)
        past, steps = descent.footprints(point.past), []
        for lam in lambdas.tolist():
            descent.change_penalty(point.penalty.at(lam))
            first = descent.state.objective
            descent.predict(past)
            descent.run(tolerance := descent.tolerance(), STEPS)
            unknowns, _, _, objective = descent.state
            steps.append(
                Step(descent.penalty, unknowns[: descent.size], descent.fit(), first, objective)
            )
            past = [Footprint(lam, unknowns), *past[:2]]
            if not descent.worst <= tolerance:
                break
        return Batch(self.problem, point, entries, steps, self.harmless)

    def _entries(self, point: GeneralPoint, lam: float) -> Array | None:
        most = min(QUICK_SIZE, QUICK // self.design.n - 1)
        if len(self.norms) <= min(FEW, most):
            return np.arange(len(self.norms))
        pull = self.expected_pull(point.correlation.ravel(), lam)
        chosen = self.screened(point.coef.ravel(), pull, most)
        return np.sort(chosen) if chosen is not None and len(chosen) else None


class LeapingGeneral(General):
    def leaper(self, method: Method) -> Leap | None:
        suits = self.penalty.separable and not (self.loss.quadratic or self.design.sparse)
        if not (suits and may_leap(method, SOLVER)) or self.is_ridge:
            return None
        # Which directions are free is the same at every λ above 0.
        if len(self.at(1.0).free.entries) or self.smooth.careful:
            return None
        leaper = NewtonLeaper(self, method)
        return leaper if leaper.harmless > 0 else None
