"""A grid of λ, and the finished points along it."""

import numpy as np

from l1solve import driver
from l1solve.arrays import Array
from l1solve.driver import Method, Outcome
from l1solve.errors import DataError
from l1solve.interfaces import Point, Selectable, Solution
from l1solve.options import Selection
from l1solve.result import Record
from l1solve.runtime import memory, progress
from l1solve.runtime.progress import Row
from l1solve.selection.criteria import information
from l1solve.selection.walk import walk


def grid(problem: Selectable, selection: Selection, lambda_max: float) -> Array:
    if lambda_max == 0:
        return np.zeros(1)
    count = selection.n_lambdas or problem.n_lambdas
    return lambda_max * np.geomspace(1, selection.min_ratio or problem.min_ratio, count)


class Path:
    """The finished points of a path."""

    def __init__(
        self, problem: Selectable, method: Method, lambdas: Array, criterion: str | None
    ) -> None:
        self.problem, self.method = problem, method
        self.lambdas, self.criterion = lambdas, criterion
        size = 8.0 * len(lambdas) * np.prod(problem.shape)
        memory.require(size, f"A path of {len(lambdas)} points", "Lower --n-lambdas.")
        self.coef = np.empty((len(lambdas), *problem.shape))
        self.rows: list[dict[str, float]] = []
        self.traces: list[list[Row]] = []
        # A solver's own dual points spare `revisit` a second solve, where they are small.
        self.duals: dict[int, Array] = {}
        self.failure: str | None = None

    def follow(self, start: Point | None) -> Outcome:
        """Returns the last point that converged, or failing that the last one tried."""
        kept: Outcome | None = None
        try:
            for index, outcome in enumerate(walk(self.problem, self.method, self.lambdas, start)):
                if outcome.converged or not (kept and kept.converged):
                    kept = outcome
                if not outcome.converged:
                    self.failure = outcome.status
                if outcome.status not in driver.STOPPED:
                    self.rows.append(self._store(index, outcome))
                    self._remember(index, outcome)
                    progress.current().stage("path", index + 1, len(self.lambdas))
        except DataError as error:
            if kept is None:
                raise
            progress.current().warn(f"The path ends after {len(self.rows)} points: {error}")
        except progress.Stopped as stop:
            if kept is None:
                raise
            self.failure = stop.status
        assert kept is not None
        return kept

    def _remember(self, index: int, outcome: Outcome) -> None:
        self.traces.append(outcome.trace)
        dual = outcome.certificate.dual
        if outcome.point.multiplier is not None and dual.size * len(self.lambdas) < 1e7:
            self.duals[index] = dual

    def _store(self, index: int, outcome: Outcome) -> dict[str, float]:
        fit = outcome.problem.export(outcome.point, None)
        self.coef[index] = fit.coef
        row = {
            "lambda": outcome.problem.lam,
            "intercept": fit.intercept,
            "objective": outcome.point.objective,
            "gap": outcome.certificate.gap,
            "converged": outcome.converged,
            "nonzeros": np.count_nonzero(fit.coef),
            "iterations": outcome.trace[-1].iteration,
        }
        if self.criterion:
            row[self.criterion] = information(self.criterion, self.problem, outcome.point)
        return row

    def column(self, name: str) -> Array:
        return np.array([row[name] for row in self.rows])

    def revisit(self, index: int) -> Outcome:
        """A finished point again, now with its dual point and on the real data."""
        row = self.rows[index]
        problem = self.problem.at(row["lambda"])
        start = problem.warm_start(Solution(self.coef[index].copy(), row["intercept"]))
        start.multiplier = self.duals.get(index, start.multiplier)
        outcome = driver.run(problem, self.method, start, self.traces[index])
        if outcome.converged:
            self.rows[index] = self._store(index, outcome)
        return outcome

    def record(self) -> Record | None:
        if not self.rows:
            return None
        columns = {name: self.column(name) for name in self.rows[0]}
        return Record(coef=self.coef[: len(self.rows)], **columns)
