"""A grid of λ, and the finished points along it."""

from collections.abc import Callable
from functools import partial
from math import isnan
from typing import Any

import numpy as np

from l1solve import driver
from l1solve.answer.data import Record
from l1solve.arrays import Array
from l1solve.driver import Method, Outcome
from l1solve.errors import DataError
from l1solve.interfaces import Point, Selectable, Solution
from l1solve.options import Selection
from l1solve.runtime import memory, progress
from l1solve.runtime.progress import Row
from l1solve.selection.criteria import Criterion
from l1solve.selection.walk import strides, walk
from l1solve.stretch import Stretch


def grid(problem: Selectable, selection: Selection, lambda_max: float) -> Array:
    if lambda_max == 0:
        return np.zeros(1)
    count = selection.n_lambdas or problem.n_lambdas
    return lambda_max * np.geomspace(1, selection.min_ratio or problem.min_ratio, count)


class Path:
    """The finished points of a path."""

    def __init__(
        self,
        problem: Selectable,
        method: Method,
        lambdas: Array,
        criterion: Criterion | None = None,
        most_nonzeros: int | None = None,
    ) -> None:
        self.problem = problem
        self.method = method
        self.lambdas = lambdas
        self.criterion = criterion
        self.most_nonzeros = most_nonzeros
        size = 8.0 * len(lambdas) * np.prod(problem.shape)
        memory.require(size, f"A path of {len(lambdas)} points", "Lower --n-lambdas.")
        self.coef = np.zeros((len(lambdas), *problem.shape))
        self.columns: dict[str, list[Any]] = {}
        # Few traces are ever read, so each is made on demand.
        self.traces: list[Callable[[], list[Row]]] = []
        # A solver's own dual points spare `revisit` a second solve, where they are small.
        self.duals: dict[int, Array] = {}
        self.failure: str | None = None
        # Whether `most_nonzeros` ended it.
        self.capped = False
        # The grid's value at the point that `follow` returned.
        self.reported = float(lambdas[0])

    def __len__(self) -> int:
        return len(self.traces)

    def follow(self, start: Point | None) -> Outcome:
        """Returns the last point that converged, or failing that the last one tried."""
        kept: Outcome | None = None
        # A criterion or a cap looks at each point by itself.
        steps = strides if self.criterion is None and self.most_nonzeros is None else walk
        try:
            for outcome in steps(self.problem, self.method, self.lambdas, start):
                index = len(self)
                if isinstance(outcome, Stretch):
                    kept = self._extend(outcome)
                    if len(self) < len(self.lambdas):
                        self.failure = progress.current().stop_status() or self.failure
                    if self.failure in driver.STOPPED:
                        break
                    continue
                if self._too_large(outcome):
                    break
                if outcome.converged or not (kept and kept.converged):
                    kept, self.reported = outcome, float(self.lambdas[index])
                if not outcome.converged:
                    self.failure = outcome.status
                if outcome.status not in driver.STOPPED:
                    self._append(outcome)
                    progress.current().stage("path", index + 1, len(self.lambdas))
        except DataError as error:
            if kept is None:
                raise
            progress.current().warn(f"The path ends after {len(self)} points: {error}")
        except progress.Stopped as stop:
            if kept is None:
                raise
            self.failure = stop.status
        assert kept is not None
        return kept

    def _extend(self, stretch: Stretch) -> Outcome:
        """Stores its points up to a stop, and returns the last."""
        first, observer = len(self), progress.current()
        for count in range(1, len(stretch) + 1):
            self.traces.append(partial(stretch.traces, count - 1))
            observer.stage("path", first + count, len(self.lambdas))
            if observer.stop_status():
                break
        fits, places = stretch.fits, slice(first, first + count)
        self.coef.reshape(len(self.coef), -1)[places, fits.columns] = fits.coef[:count]
        columns = {
            "lambda": self.lambdas[first:],
            "intercept": fits.intercept,
            "objective": stretch.objective,
            "gap": stretch.gap,
            "converged": np.ones(count, bool),
            "nonzeros": (fits.coef != 0).sum(axis=1),
            "iterations": stretch.traces.iterations,
            "explained": stretch.explained,
        }
        for name, values in columns.items():
            self.columns.setdefault(name, []).extend(values[:count].tolist())
        self.reported = self.columns["lambda"][-1]
        return stretch.last if count == len(stretch) else stretch.outcome(count - 1)

    def _too_large(self, outcome: Outcome) -> bool:
        if self.most_nonzeros is None or outcome.status in driver.STOPPED:
            return False
        size = self.problem.support(outcome.problem.coefficients(outcome.point)).sum()
        self.capped = bool(size > self.most_nonzeros)
        if self.capped and not len(self):
            raise DataError(
                f"The path's first fit already has {size} nonzeros. Raise --max-nonzeros."
            )
        return self.capped

    def _append(self, outcome: Outcome) -> None:
        index = len(self)
        for name, value in self._store(index, outcome).items():
            self.columns.setdefault(name, []).append(value)
        self.traces.append(outcome.trace.copy)
        dual = outcome.certificate.dual
        if outcome.point.multiplier is not None and dual.size * len(self.lambdas) < 1e7:
            self.duals[index] = dual

    def _store(self, index: int, outcome: Outcome) -> dict[str, Any]:
        fit = outcome.problem.export(outcome.point, None)
        self.coef[index] = fit.coef
        row = {
            "lambda": self.lambdas[index],
            "intercept": fit.intercept,
            "objective": outcome.point.objective,
            "gap": outcome.certificate.gap,
            "converged": outcome.converged,
            "nonzeros": np.count_nonzero(fit.coef),
            "iterations": outcome.trace[-1].iteration,
            "explained": outcome.problem.explained(outcome.point),
        }
        if self.criterion:
            row |= self.criterion.measure(outcome.problem, outcome.point)
        return row

    def column(self, name: str) -> Array:
        return np.array(self.columns[name]) if name in self.columns else np.full(len(self), np.nan)

    def revisit(self, index: int) -> Outcome:
        """A finished point again, now with its dual point and on the real data."""
        problem = self.problem.at(float(self.lambdas[index]))
        intercept = self.columns["intercept"][index]
        start = problem.warm_start(Solution(self.coef[index].copy(), intercept))
        start.multiplier = self.duals.get(index, start.multiplier)
        outcome = driver.run(problem, self.method, start, self.traces[index]())
        if outcome.converged:
            for name, value in self._store(index, outcome).items():
                self.columns[name][index] = value
        return outcome

    def record(self) -> Record | None:
        if not len(self):
            return None
        columns = {name: self.column(name) for name in self.columns}
        if isnan(columns["explained"][0]):
            del columns["explained"]
        return Record(coef=self.coef[: len(self)], **columns)
