"""Cross-validation over a grid of λ."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from l1solve.answer.data import Record
from l1solve.arrays import Array
from l1solve.driver import Method
from l1solve.errors import DataError
from l1solve.interfaces import Fits, Fold, Selectable, Solution, Split
from l1solve.runtime import progress, threads
from l1solve.runtime.records import frozen
from l1solve.scores import HIGHER_IS_BETTER, SCORES, Observed
from l1solve.stretch import Stretch

from .folds import Folds
from .walk import strides, walk

# Below this many numbers in X a fold is mostly Python, which threads cannot share.
PARALLEL_SIZE = 200_000


@frozen
class Metric:
    name: str
    # None for the problem's own held-out loss.
    observed: Observed | None = None

    def check(self, folds: Folds) -> None:
        """Refuses folds on which it has no value, before any of them is fitted."""
        for index in range(len(folds)):
            if self.observed is None or self.name not in HIGHER_IS_BETTER:
                return
            held_out = self.observed.rows(folds.split(index).test)
            shape = len(held_out.y) if held_out.family.has_events else held_out.y.shape
            if np.isnan(SCORES[self.name](held_out, np.zeros(shape))):
                raise DataError(
                    f"The responses in fold {index + 1} are too alike to give {self.name} a value. "
                    "Use fewer folds, or drop --metric."
                )

    def scorer(self, fold: Fold, split: Split) -> Callable[[Solution], float]:
        if self.observed is None:
            return fold.held_out_loss
        held_out, predictor = self.observed.rows(split.test), fold.linear_predictor
        assert predictor is not None
        return lambda fit: SCORES[self.name](held_out, predictor(fit))


def side_by_side(
    problem: Selectable, rows: int, task: Callable[[int], None], items: Sequence[int]
) -> None:
    """Runs a task for each fold or subsample, on several threads where that pays."""
    if rows * problem.shape[0] < PARALLEL_SIZE or problem.streamed:
        for item in items:
            task(item)
        return
    with threads.blas_limit(max(1, threads.count() // max(len(items), 1))):
        threads.parallel(task, items)


class _FoldScorer:
    """Writes one fold's scores into `scores`. `own_loss` says that they are the problem's."""

    def __init__(
        self, fold: Fold, score: Callable[[Solution], float], own_loss: bool, scores: Array
    ) -> None:
        self.fold, self.score, self.scores = fold, score, scores
        self.own_loss = own_loss
        # The points of stretches wait to be scored together, by one pass over the data.
        self.waiting: list[Fits] = []
        self.places: list[int] = []

    def fill(self, method: Method, lambdas: Array, tick: Callable[[], None]) -> None:
        fold, fits = self.fold, {}
        together = fold.held_out_losses if self.own_loss else None
        steps = strides if self.own_loss and fold.losses_of else walk
        position = 0
        for found in steps(fold.training, method, lambdas, None):
            points = 1
            if isinstance(found, Stretch):
                points = len(found)
                self.waiting.append(found.fits)
                self.places += range(position, position + points)
            elif found.converged:
                fit = found.problem.export(found.point, None)
                self.scores[position] = self.score(fit)
                if together:
                    fits[position] = fit
            position += points
            for _ in range(points):
                tick()
        if together and fits:
            self.scores[list(fits)] = together(list(fits.values()))

    def score_stretches(self) -> None:
        if self.waiting and self.fold.losses_of:
            self.scores[self.places] = self.fold.losses_of(Fits.joined(self.waiting))


def cross_validate(
    problem: Selectable, method: Method, lambdas: Array, folds: Folds, metric: Metric
) -> Record:
    """Held-out scores. A fit that did not converge leaves NaN, so its λ is never selected."""
    scores = np.full((len(folds), len(lambdas)), np.nan)
    method = replace(method, truth=None)
    ticks = count(1)
    observer = progress.current()

    def tick() -> None:
        observer.stage("folds", next(ticks), scores.size)

    def score_fold(index: int) -> None:
        split = folds.split(index)
        fold = problem.fold(split)
        scorer = _FoldScorer(
            fold, metric.scorer(fold, split), metric.observed is None, scores[index]
        )
        try:
            scorer.fill(method, lambdas * fold.share, tick)
        finally:
            scorer.score_stretches()

    def attempt(index: int) -> None:
        try:
            score_fold(index)
        except progress.Stopped:
            return
        except DataError as error:
            progress.current().warn(f"Fold {index + 1} stops short of the end of the path: {error}")

    side_by_side(problem, len(folds.labels), attempt, range(len(folds)))
    se = np.full(len(lambdas), np.nan)
    if len(folds) > 1:
        se = scores.std(axis=0, ddof=1) / np.sqrt(len(folds))
    return Record(
        mean=scores.mean(axis=0), se=se, loss=scores, fold=folds.labels, metric=metric.name
    )


def as_loss(curve: Record) -> Array:
    """The mean scores, signed so that less is better."""
    return -curve.mean if curve.metric in HIGHER_IS_BETTER else curve.mean


def choices(curve: Record, usable: Array) -> tuple[int, int] | None:
    """The index of the best score, and of the largest λ within one standard error of it."""
    loss = np.where(usable, as_loss(curve), np.nan)
    if np.isnan(loss).all():
        return None
    best = int(np.nanargmin(loss))
    return best, int(np.argmax(loss <= loss[best] + np.nan_to_num(curve.se[best])))
