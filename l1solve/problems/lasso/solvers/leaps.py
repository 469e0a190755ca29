"""The working-set method over many λ at once, by a compiled loop on the set's Gram matrix."""

import numpy as np

from l1solve.arrays import EPS, Array
from l1solve.driver import Method
from l1solve.interfaces import Point
from l1solve.problems.lasso.batch import Batch
from l1solve.problems.lasso.leaping import LONGEST, Leaper
from l1solve.problems.lasso.point import LassoPoint
from l1solve.problems.lasso.problem import Lasso
from l1solve.problems.lasso.solvers.gram import CHEAP_SIZE, GramSet
from l1solve.stretch import Leap, may_leap

SOLVER = "working-set"
# Where a pass is dear or nothing is screened, a leap is this long.
FAR = 128
# This few columns are all taken, since screening them would cost more.
FEW_COLUMNS = 200
ROOM, STREAMED_ROOM = 48, 300
# A ridge term needs a new factor at each λ, which is cheap only up to this many columns.
CHEAP_FACTOR = 100


class GramLeaper(Leaper[LassoPoint]):
    def __init__(self, problem: Lasso, method: Method) -> None:
        design = problem.design
        # A batch's residuals and correlations, with their temporaries, take half of the budget.
        fitting = int(design.memory_budget / (64 * (design.n + design.p)))
        longest = FAR if design.streamed or design.p <= FEW_COLUMNS else LONGEST
        unit = problem.unit_penalty.rows
        super().__init__(method, design, unit, design.norms, min(fitting, longest))
        self.problem = problem
        self.gram = problem.kept(GramSet)
        self.faint = problem.faint_lambda()
        self.room = STREAMED_ROOM if design.streamed else ROOM

    def adopted(self, start: Point | None, lam: float) -> LassoPoint:
        assert start is None or isinstance(start, LassoPoint)
        return self.problem.start() if start is None else self.problem.adopt(start)

    def solved(self, point: LassoPoint, lambdas: Array) -> Batch | None:
        return self._solve(point, lambdas) if self._screen(point, float(lambdas[-1])) else None

    def _screen(self, point: LassoPoint, lam: float) -> bool:
        """Holds the likely columns down to this λ; False if a Gram matrix does not suit."""
        design, gram = self.design, self.gram
        if gram.rough or gram.size == design.p:
            return not gram.rough
        most = min(gram.capacity, CHEAP_SIZE) if design.sparse else gram.capacity
        pull = self.expected_pull(point.correlation, lam)
        takes_all = design.p <= min(FEW_COLUMNS, most)
        chosen = np.arange(design.p) if takes_all else self.screened(point.coef, pull, most)
        if chosen is None:
            return False
        gram.hold(chosen, pull)
        return gram.size > 0

    def _solve(self, point: LassoPoint, lambdas: Array) -> Batch:
        problem, gram, unit = self.problem, self.gram, self.problem.unit_penalty
        members = gram.members[: gram.size].copy()
        ridges = problem.terms.l2 + problem.terms.l2_per_lambda * lambdas
        tolerances = np.full(len(lambdas), 8 * EPS * np.sqrt(2 * problem.null_loss))
        loose = bool(problem.terms.l2_per_lambda and np.count_nonzero(point.coef) > CHEAP_FACTOR)
        if loose:
            # A pull of t‖zⱼ‖ adds t²‖zⱼ‖²/(4·l2) to the gap.
            objective = point.loss + lambdas * (unit.l1 @ np.abs(point.coef))
            slack = self.method.stopping.tol * objective
            enough = np.sqrt(4 * ridges * slack / self.design.squares[members].sum())
            tolerances = np.maximum(tolerances, enough)
        values = gram.follow(unit.rows, point, lambdas, ridges, tolerances, loose)
        # A gap holds only for a feasible point.
        values = values.clip(unit.lower[members], unit.upper[members])
        residuals = gram.residuals(values)
        return Batch(problem, point, lambdas[: len(values)], members, values, residuals)


class LeapingLasso(Lasso):
    def leaper(self, method: Method) -> Leap | None:
        leaps = may_leap(method, SOLVER) and not self.ridge_path and self.null_loss > 0
        return GramLeaper(self, method) if leaps else None
