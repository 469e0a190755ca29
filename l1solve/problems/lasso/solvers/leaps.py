"""The working-set method over many λ at once.

A compiled loop follows the grid on one screened set, and one product with the data then judges all
of its points. Those that fail name the columns that were missing. What fails for any other reason
is left to the driver.
"""

import time
from contextlib import nullcontext

import numpy as np

from l1solve.arrays import EPS, Array
from l1solve.driver import Method
from l1solve.interfaces import Point
from l1solve.kernels import penalty as kernel
from l1solve.problems.lasso.batch import Batch
from l1solve.problems.lasso.point import LassoPoint
from l1solve.problems.lasso.problem import Lasso
from l1solve.problems.lasso.solvers.gram import CHEAP_SIZE, GramSet
from l1solve.runtime import progress, threads
from l1solve.stretch import Leap, Stretch, may_leap

SOLVER = "working-set"
# A product with fewer residuals than the first is limited by memory, and more than the second
# waste much when one fails. Where a pass is dear or nothing is screened, a leap is far longer.
SHORTEST, LONGEST, FAR = 8, 25, 128
# This few columns are all taken, since screening them would cost more.
FEW_COLUMNS = 200
# The columns that a leap takes in besides a quarter of the support, in memory and when streamed.
ROOM, STREAMED_ROOM = 48, 300
# Leaps in a row that may fail at their first λ for want of columns.
ATTEMPTS = 4
# A ridge term needs a new factor at each λ, which is cheap only up to this many columns. Past that,
# sweeps stop where the gap would be this share of the tolerance if every column had that pull.
CHEAP_FACTOR = 100
SWEPT_SHARE = 1.0
# On fewer numbers than this, a product is over before BLAS's threads have paid for their waking.
THREADED_SIZE = 500_000


def _largest(pull: Array, count: int, least: float) -> Array:
    """The positions of up to `count` values above `least`."""
    if count < len(pull):
        least = max(least, np.partition(pull, -count - 1)[-count - 1])
    return (pull > least).nonzero()[0]


def _trend(batch: Batch, passed: int) -> tuple[float, Array] | None:
    if passed < 2 or batch.lambdas[passed - 1] == batch.lambdas[passed - 2]:
        return None
    earlier, last = batch.lambdas[passed - 2 : passed]
    change = batch.correlations[passed - 1] - batch.correlations[passed - 2]
    return float(last), change / (last - earlier)


class Leaper:
    def __init__(self, problem: Lasso, method: Method) -> None:
        self.problem, self.method = problem, method
        self.design = design = problem.design
        self.gram = problem.kept(GramSet)
        self.faint = problem.faint_lambda()
        self.zeros = np.zeros(design.p)
        # A batch's residuals and correlations, with their temporaries, take half of the budget.
        self.longest = int(design.memory_budget / (64 * (design.n + design.p)))
        far = design.streamed or design.p <= FEW_COLUMNS
        self.longest = min(self.longest, FAR if far else LONGEST)
        self.length = self.longest
        # The columns that the last leap's failed points lacked.
        self.missing = np.zeros(0, np.intp)
        # The last λ that passed, and the correlations' slope there.
        self.trend: tuple[float, Array] | None = None
        # Each leap that comes to nothing doubles the number of λ that are left to the driver.
        self.pause = 1
        self.waiting = 0

    def __call__(self, lambdas: Array, start: Point | None) -> Stretch | None:
        if self.waiting or self.longest < 2 or lambdas[0] <= self.faint:
            self.waiting = max(self.waiting - 1, 0)
            return None
        small = self.design.n * self.design.p < THREADED_SIZE
        try:
            with np.errstate(all="ignore"), threads.blas_limit(1) if small else nullcontext():
                stretch = self._leap(lambdas[np.minimum.accumulate(lambdas) > self.faint], start)
        except progress.Stopped:
            return None  # the driver reports it
        if stretch is None:
            self.waiting = self.pause - 1
            self.pause *= 2
        else:
            progress.report(stretch.last.trace[-1], np.nan)
        return stretch

    def _leap(self, lambdas: Array, start: Point | None) -> Stretch | None:
        began, problem = time.perf_counter(), self.problem
        assert start is None or isinstance(start, LassoPoint)
        point = problem.start() if start is None else problem.adopt(start)
        for _ in range(ATTEMPTS):
            progress.checkpoint()
            ahead = lambdas[: self.length]
            if not self._screen(point, float(ahead[-1])):
                return None
            batch = self._solve(point, ahead)
            passed = batch.passed(self.method.stopping.tol)
            curable = self._learn(batch, passed)
            if passed:
                return batch.stretch(passed, point, self.method, began)
            if not curable:
                break
        return None

    def _wanted(self, point: LassoPoint) -> Array:
        wanted = point.coef != 0
        wanted[self.missing] = True
        return wanted

    def _expected(self, point: LassoPoint, lam: float) -> Array:
        """The correlations at this λ, if the path were straight."""
        if self.trend is None:
            return point.correlation
        reached, slope = self.trend
        return point.correlation + (lam - reached) * slope

    def _room(self, support: int) -> int:
        return (STREAMED_ROOM if self.design.streamed else ROOM) + support // 4

    def _pull(self, correlation: Array, lam: float) -> Array:
        """How much each coefficient would want to leave zero at this λ, up to a common factor."""
        rows, norms = self.problem.unit_penalty.rows, self.design.norms
        return kernel.violations(rows, self.zeros, correlation / lam, norms)

    def _screen(self, point: LassoPoint, lam: float) -> bool:
        """Holds the likely columns down to this λ; False if a Gram matrix does not suit."""
        design, gram = self.design, self.gram
        if gram.rough or gram.size == design.p:
            return not gram.rough
        most = min(gram.capacity, CHEAP_SIZE) if design.sparse else gram.capacity
        pull = self._pull(self._expected(point, lam), lam)
        if design.p <= min(FEW_COLUMNS, most):
            chosen = np.arange(design.p)
        else:
            needed = self._wanted(point).nonzero()[0]
            if len(needed) >= most:
                return False
            pull[needed] = -np.inf
            room = min(self._room(len(needed)), most - len(needed))
            chosen = np.concatenate([needed, _largest(pull, room, -np.inf)])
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
            slack = SWEPT_SHARE * self.method.stopping.tol * objective
            enough = np.sqrt(4 * ridges * slack / self.design.squares[members].sum())
            tolerances = np.maximum(tolerances, enough)
        values = gram.follow(unit.rows, point, lambdas, ridges, tolerances, loose)
        # A gap holds only for a feasible point.
        values = values.clip(unit.lower[members], unit.upper[members])
        return Batch(problem, lambdas[: len(values)], members, values, gram.residuals(values))

    def _learn(self, batch: Batch, passed: int) -> bool:
        """Prepares the next leap. True if the first point that failed lacked a column."""
        self.missing = self.missing[:0] if passed else self.missing
        self.trend = _trend(batch, passed) or self.trend
        if passed == len(batch.lambdas):
            self.length = min(self.length + 1 + self.length // 4, self.longest)
            return False
        if not self.design.streamed:
            is_cheap = len(batch.columns) <= FEW_COLUMNS
            self.length = min(max(SHORTEST if is_cheap else 2, passed), self.longest)
        last = len(batch.lambdas) - 1
        lacking = [self._lacking(batch, index) for index in (passed, (passed + last) // 2, last)]
        self.missing = np.concatenate([self.missing, *lacking])
        return len(lacking[0]) > 0

    def _lacking(self, batch: Batch, index: int) -> Array:
        pull = self._pull(batch.correlations[index], batch.lambdas[index])
        pull[batch.columns] = 0
        support = int(np.count_nonzero(batch.values[index]))
        return _largest(pull, self._room(support) // 2, 0)


class LeapingLasso(Lasso):
    def leaper(self, method: Method) -> Leap | None:
        leaps = may_leap(method, SOLVER) and not self.ridge_path and self.null_loss > 0
        return Leaper(self, method) if leaps else None
