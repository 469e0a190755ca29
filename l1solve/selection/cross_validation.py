"""K-fold cross-validation over a grid of λ."""

from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from l1solve import validation
from l1solve.arrays import Array
from l1solve.driver import Method
from l1solve.errors import DataError
from l1solve.interfaces import Selectable, Split
from l1solve.options import Options
from l1solve.result import Record
from l1solve.runtime import progress, threads
from l1solve.selection.walk import walk

# Below this many numbers in X a fold is mostly Python, which threads cannot share.
PARALLEL_SIZE = 500_000


def assign_folds(options: Options, rows: int) -> Array | None:
    """The fold of each row, from 0."""
    wanted, given = options.selection.cv, options.arrays.folds
    if wanted is None and given is None:
        return None
    weighted = validation.sample_weights(options.arrays.weights, rows) > 0
    if given is not None:
        return _given_folds(given, weighted)
    assert wanted is not None
    if wanted > weighted.sum():
        raise DataError(f"--cv {wanted} needs {wanted} rows, but has {weighted.sum()}. Lower it.")
    folds = np.zeros(rows, np.int32)
    folds[weighted] = (
        np.random.default_rng(options.selection.seed).permutation(weighted.sum()) % wanted
    )
    return folds


def _given_folds(given: Any, weighted: Array) -> Array:
    labels = np.asarray(given).ravel()
    if labels.dtype.kind == "f":
        validation.refuse_where(np.isnan(labels), labels, "folds", "Give every row a fold.")
    if len(labels) != len(weighted):
        message = f"folds has {len(labels)} values, but needs {len(weighted)}: one for each row."
        raise DataError(message, "folds")
    names, folds = np.unique(labels, return_inverse=True)
    if len(names) < 2:
        raise DataError("folds puts every row in one fold. Give at least two.", "folds")
    if len(empty := names[np.bincount(folds, weighted) == 0]):
        raise DataError(f"Fold {empty[0]} has no weight. Merge it with another.", "folds")
    return folds.astype(np.int32)


def cross_validate(
    problem: Selectable, method: Method, lambdas: Array, folds: Array, size: int
) -> Record:
    """Held-out losses. A fit that did not converge leaves NaN, so its λ is never selected."""
    total, ticks = int(folds.max()) + 1, count(1)
    loss = np.full((total, len(lambdas)), np.nan)
    method = replace(method, truth=None)

    def score(index: int) -> None:
        try:
            fold = problem.fold(Split(folds != index, folds == index, index))
            outcomes = walk(fold.training, method, lambdas * fold.share, None)
            for position, outcome in enumerate(outcomes):
                if outcome.converged:
                    fit = outcome.problem.export(outcome.point, None)
                    loss[index, position] = fold.held_out_loss(fit)
                progress.current().stage("folds", next(ticks), loss.size)
        except progress.Stopped:
            return
        except DataError as error:
            progress.current().warn(f"Fold {index + 1} stops short of the end of the path: {error}")

    if size < PARALLEL_SIZE or problem.streamed:
        for index in range(total):
            score(index)
    else:
        with threads.blas_limit(max(1, threads.count() // total)):
            threads.parallel(score, range(total))
    se = loss.std(axis=0, ddof=1) / np.sqrt(total)
    return Record(mean=loss.mean(axis=0), se=se, loss=loss, fold=folds)


def choices(curve: Record, usable: Array) -> tuple[int, int] | None:
    """The index of the least loss, and of the largest λ within one standard error of it."""
    mean = np.where(usable, curve["mean"], np.nan)
    if np.isnan(mean).all():
        return None
    best = int(np.nanargmin(mean))
    return best, int(np.argmax(mean <= mean[best] + curve["se"][best]))
