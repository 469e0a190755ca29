"""Proximal Newton over many λ at once, for the elastic net on small sets of a dense X."""

from collections.abc import Iterator

import numpy as np

from l1solve.arrays import Array
from l1solve.driver import Method
from l1solve.interfaces import Point
from l1solve.problems.lasso.leaping import LONGEST, SHORTEST, Leaper
from l1solve.stretch import Leap, may_leap

from .batch import Batch, Step
from .descent import AIM, Descent, Footprint
from .models import QUICK, QUICK_SIZE
from .newton import FEW, STEPS
from .outliers import harmless_ratio
from .point import GeneralPoint
from .problem import General

SOLVER = "newton"
ROOM = 20
# Where λ falls to less than this share at a time, too many enter for screening to foresee them.
COARSE = 0.7
# Once this share of a set's spare entries has entered, others are likely to be at the door.
CROWDED = 0.25
# A batch holds about this many arrays like η for each point, and two of correlations, in at most so
# many bytes. The one before it is still held while it is made.
ARRAYS = 10
BATCH_BYTES = 5e6


class NewtonLeaper(Leaper[GeneralPoint]):
    def __init__(self, problem: General, method: Method) -> None:
        smooth, design = problem.smooth, problem.design
        each = 8 * smooth.width * (ARRAYS * design.n + 2 * design.p)
        longest = min(int(BATCH_BYTES / each), LONGEST)
        super().__init__(method, design, problem.penalty.unit, smooth.norms.ravel(), longest)
        # Its points are dear, and whoever follows the path may want only the first few.
        self.length = min(SHORTEST, longest)
        self.aim = min(AIM, method.stopping.tol / 2)
        self.problem = problem
        self.workspace = problem.memory.workspace
        self.room = ROOM * smooth.width
        self.harmless = np.inf if problem.is_fold else harmless_ratio(smooth, problem.penalty)

    def adopted(self, start: Point | None, lam: float) -> GeneralPoint:
        assert start is None or isinstance(start, GeneralPoint)
        here = self.problem.at(lam)
        return here.start() if start is None else here.adopt(start)

    def solved(self, point: GeneralPoint, lambdas: Array) -> Batch | None:
        if len(self.norms) > FEW and len(lambdas) > 1 and lambdas[1] < COARSE * lambdas[0]:
            return None
        if (entries := self._entries(point, float(lambdas[-1]))) is None:
            return None
        held = self.workspace.subset
        if held is None or not np.array_equal(held.entries, entries):
            del held  # it holds a copy of its columns
            self.workspace.hold(entries, point.penalty)
        steps = list(self._steps(point, lambdas))
        return Batch(self.problem, point, entries, steps, self.harmless)

    def _steps(self, point: GeneralPoint, lambdas: Array) -> Iterator[Step]:
        """Up to the first that falls short, or takes in so many that the next would miss some."""
        descent = Descent(self.workspace, point)
        past = descent.footprints(point.past)
        waiting = descent.state.unknowns[: descent.size] == 0
        most = CROWDED * waiting.sum() if descent.size < len(self.norms) else np.inf
        for lam in lambdas.tolist():
            descent.change_penalty(point.penalty.at(lam))
            first = descent.state.objective
            descent.predict(past)
            tolerance = descent.tolerance(self.aim)
            descent.run(tolerance, STEPS)
            unknowns, _, _, objective = descent.state
            yield Step(descent.penalty, unknowns[: descent.size], descent.fit(), first, objective)
            entered = np.count_nonzero(unknowns[: descent.size][waiting])
            if not descent.worst <= tolerance or entered > most:
                return
            past = [Footprint(lam, unknowns), *past[:2]]

    def _entries(self, point: GeneralPoint, lam: float) -> Array | None:
        """A set that is small enough for the compiled steps."""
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
