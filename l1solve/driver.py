"""The one outer loop: stopping rules, budgets, the trace, the best point and the status."""

import time
from collections.abc import Iterator
from dataclasses import field, replace
from math import inf, isfinite, nan
from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.interfaces import Certificate, Effort, Point, Problem, Residuals
from l1solve.options import Settings, Stopping
from l1solve.runtime import progress
from l1solve.runtime.progress import Row
from l1solve.runtime.records import frozen, mutable
from l1solve.solvers.declaration import Solver

# Iterations in a row without any change, after which a solver has stalled.
PATIENCE = 100
# Every iteration up to this one is certified, however seldom the solver asks for it.
EARLY = 20
# From this iteration on, each power of two gets a thorough certificate.
LATE = 256
# If rounding the answer spoils a gap that was met, the solver aims this much lower, for as many
# iterations again and a few more.
TIGHTER = 0.01
EXTRA_ITERATIONS = 10
# Stands in for a tolerance of 0, as a divisor.
TINY = 1e-300
STOPPED = ("interrupted", "time_limit")


@frozen
class Method:
    solver: Solver
    settings: Settings = field(default_factory=Settings)
    stopping: Stopping = field(default_factory=Stopping)
    truth: Array | None = None
    # These take over in turn when `solver` stalls.
    fallbacks: tuple[Solver, ...] = ()


@mutable
class Outcome:
    problem: Any
    point: Any
    certificate: Certificate
    status: str
    trace: list[Row]
    solver: Solver

    @property
    def converged(self) -> bool:
        return self.status == "converged"


def relative_error(coef: Array, truth: Array) -> float:
    return float(np.sqrt(np.nansum((coef - truth) ** 2) / (np.nansum(truth**2) or 1)))


def _residual_distance(residuals: Residuals, rule: Stopping) -> float:
    absolute = residuals.size**0.5 * rule.abs_tol
    primal = residuals.primal / (absolute + rule.rel_tol * residuals.primal_scale or TINY)
    return max(primal, residuals.dual / (absolute + rule.rel_tol * residuals.dual_scale or TINY))


def _final_effort(status: str) -> Effort:
    if status in STOPPED:
        return Effort.ROUTINE
    return Effort.UTMOST if status == "stalled" else Effort.THOROUGH


class _Run:
    def __init__(self, problem: Problem, method: Method, earlier: list[Row]) -> None:
        self.problem, self.method = problem, method
        self.rule = method.stopping
        self.progress = progress.current()
        self.trace = earlier[:-1]
        self.began = time.perf_counter() - (earlier[-1].seconds if earlier else 0)
        self.limit = method.solver.max_iter if self.rule.max_iter is None else self.rule.max_iter
        self.limit += earlier[-1].iteration if earlier else 0
        self.previous: Point | None = None
        self.best: Any = None
        self.best_certificate: Certificate | None = None
        self.tightest: Certificate | None = None
        self.motionless = 0
        # The converged point and its certificate, as they will be returned.
        self.returned: tuple[Point, Certificate] | None = None
        # After rounding has spoilt a gap: the distance to reach, and the iteration to stop at.
        self.second_try: tuple[float, int] | None = None

    def iterates(self, start: Point) -> Iterator[Any]:
        solver = self.method.solver
        steps = solver.run(self.problem, start, self.method.settings)
        # A solver that has no use for a start also spares the cost of certifying it.
        if "warm_start" in solver.accepts:
            yield start
        else:
            self.previous = start
        del start  # it may be large
        yield from steps

    def observe(self, point: Point) -> str | None:
        """Records an iterate, and returns the status if it ends the run."""
        started = self.previous is not None
        first = 1 if started else 0
        iteration = self.trace[-1].iteration + 1 if self.trace else first
        certificate = self._certify(point, iteration)
        row = self._row(point, iteration, certificate)
        self.trace.append(row)
        distance = self._distance(point, row) if started or self.rule.stop == "gap" else nan
        progress.report(row, distance)
        met = distance <= 1 and point.finished and isfinite(row.objective)
        if met or self.best is None or row.objective <= self.best.objective:
            self.best, self.best_certificate = point, certificate
        if met and self._settles(point, certificate, distance, iteration):
            return "converged"
        if not isfinite(row.objective):
            return "diverged"
        self.motionless = self.motionless + 1 if row.step == 0 and not point.residuals else 0
        if self.motionless >= PATIENCE:
            return "stalled"
        return self.progress.stop_status() or ("max_iter" if iteration >= self.limit else None)

    def _settles(
        self, point: Point, certificate: Certificate | None, distance: float, iteration: int
    ) -> bool:
        """Whether a point that meets the rule ends the run: not yet, if rounding spoils its gap."""
        if certificate is None or self.rule.stop != "gap":
            return True
        if self.second_try is not None:
            return distance <= self.second_try[0] or iteration >= self.second_try[1]
        with progress.shielded():
            returned = self.problem.as_returned(point, certificate)
        if returned[1].gap <= self.rule.tol:
            self.returned = returned
            return True
        self.second_try = TIGHTER * distance, 2 * iteration + EXTRA_ITERATIONS
        return False

    def _certify(self, point: Point, iteration: int) -> Certificate | None:
        if iteration % self.method.solver.gap_every and iteration > EARLY:
            return None
        rare = iteration >= LATE and iteration.bit_count() == 1
        certificate = self.problem.certify(point, Effort.THOROUGH if rare else Effort.ROUTINE)
        if self.tightest is None or certificate.gap <= self.tightest.gap:
            self.tightest = certificate
        return certificate

    def _row(self, point: Point, iteration: int, certificate: Certificate | None) -> Row:
        step, nonzeros, changes = point.changes(self.previous or point)
        if self.previous is None:
            step = nan
        self.previous = point
        truth = self.method.truth
        return Row(
            iteration,
            time.perf_counter() - self.began,
            point.objective,
            nan if certificate is None else certificate.gap,
            step,
            nonzeros,
            changes,
            *(point.residuals[:2] if point.residuals else (nan, nan)),
            nan if truth is None else relative_error(self.problem.coefficients(point), truth),
        )

    def _distance(self, point: Point, row: Row) -> float:
        if self.rule.stop == "residual":
            return _residual_distance(point.residuals, self.rule) if point.residuals else nan
        if self.rule.stop == "gap":
            return row.gap / (self.rule.tol or TINY)
        # A splitting method's iterate can rest at zero while its multiplier is still moving.
        resting = row.step == 0 and point.residuals and point.residuals.primal > self.rule.tol
        return inf if resting else row.step / (self.rule.tol or TINY)

    def finish(self, status: str) -> Outcome:
        """The best point with the best certificate to be had for it."""
        problem, ending = self.problem, status
        point, found = self.best, self.best_certificate
        if status != "converged" or self.rule.stop != "gap":
            effort = _final_effort(status)
            if found is None or effort > Effort.ROUTINE:
                found = problem.certify(point, effort)
            if self.tightest and self.tightest.gap < found.gap:
                found = min(found, problem.check(point, self.tightest.dual), key=lambda c: c.gap)
            exhausted = status == "stalled" and self.rule.stop != "gap"
            if (self.rule.stop == "gap" or exhausted) and found.gap <= self.rule.tol:
                status = "converged" if point.finished and status != "interrupted" else status
        assert found is not None
        point, found = self.returned or problem.as_returned(point, found)
        if status == "converged" and self.rule.stop == "gap" and not found.gap <= self.rule.tol:
            status = ending if ending in STOPPED else "stalled"
        elif status == "stalled" and self.rule.stop == "gap" and found.gap <= self.rule.tol:
            status = "converged" if point.finished else status
        return Outcome(problem, point, found, status, self.trace, self.method.solver)


def run(
    problem: Problem, method: Method, start: Point | None = None, earlier: list[Row] | None = None
) -> Outcome:
    """Iterates until the stopping rule is met or a budget runs out. `earlier` is continued."""
    best = last = _run_one(problem, method, start, earlier)
    for solver in method.fallbacks:
        if not _gave_up(last, method.stopping):
            break
        last = _run_one(problem, replace(method, solver=solver), best.point, last.trace)
        if last.converged or last.certificate.gap < best.certificate.gap:
            best = last
    status = last.status if last.status in STOPPED else best.status
    return best if last is best else replace(best, status=status, trace=last.trace)


def _gave_up(outcome: Outcome, rule: Stopping) -> bool:
    """Whether the solver ended short of the rule by itself, and not by a limit of the user's."""
    return outcome.status == "stalled" or (outcome.status == "max_iter" and rule.max_iter is None)


def _run_one(
    problem: Problem, method: Method, start: Point | None, earlier: list[Row] | None
) -> Outcome:
    state = _Run(problem, method, earlier or [])
    status = None
    with np.errstate(all="ignore"):
        try:
            for point in state.iterates(start or problem.start()):
                if status := state.observe(point):
                    break
        except progress.Stopped as stop:
            status = stop.status
        with progress.shielded():
            if state.best is None:
                state.previous = None
                state.observe(start or problem.start())
            return state.finish(status or "stalled")


def confirm(problem: Problem, method: Method, rough: Outcome) -> Outcome:
    """Certifies a condensed problem's answer on the data, and carries on there if need be."""
    point = problem.adopt(rough.point)
    if method.stopping.stop == "gap" and (rough.converged or _gave_up(rough, method.stopping)):
        return run(problem, method, point, rough.trace)
    with progress.shielded(), np.errstate(all="ignore"):
        point, certificate = problem.as_returned(point, problem.certify(point))
        return replace(rough, problem=problem, point=point, certificate=certificate)


def solve(problem: Problem, method: Method, start: Point | None = None) -> Outcome:
    if (condensed := problem.condensed) is None:
        return run(problem, method, start)
    return confirm(problem, method, run(condensed, method, start and condensed.adopt(start)))
