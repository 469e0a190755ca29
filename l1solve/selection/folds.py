"""Which rows each fold learns from, and which it is scored on."""

from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError, UsageError
from l1solve.interfaces import Split
from l1solve.options import Options
from l1solve.options.kinds import gives_splits
from l1solve.runtime.records import mutable
from l1solve.tables.response import checked_labels

# The label of a row that no fold is scored on.
NEVER_HELD_OUT = -1


@mutable
class Folds:
    # The fold that each row is held out in, from 0.
    labels: Array
    # Each fold's training and test rows, unless it learns from all the rows that it does not hold.
    pairs: list[tuple[Array | slice, Array | slice]] | None = None

    def __len__(self) -> int:
        return int(self.labels.max()) + 1 if self.pairs is None else len(self.pairs)

    @property
    def partition(self) -> Array | None:
        return self.labels if self.pairs is None else None

    def split(self, index: int) -> Split:
        if self.pairs is None:
            return Split(self.labels != index, self.labels == index, index)
        train, test = np.zeros((2, len(self.labels)), bool)
        train[self.pairs[index][0]] = True
        test[self.pairs[index][1]] = True
        return Split(train, test)


def make_folds(options: Options, weighted: Array, strata: Array | None, y: Any) -> Folds | None:
    """`weighted` marks the rows that count. Random folds get even shares of each stratum."""
    selection, given = options.selection, options.arrays.folds
    if selection.cv is None and given is None:
        return None
    if gives_splits(splits := selection.cv if given is None else given):
        return _from_pairs(_pairs(splits, len(weighted), y), weighted)
    if given is not None:
        return _from_labels(given, weighted, selection.forward)
    needed = selection.cv + 1 if selection.forward else selection.cv
    if needed > weighted.sum():
        raise DataError(
            f"--cv {selection.cv} needs {needed} rows, but has {weighted.sum()}. Lower it."
        )
    if selection.forward:
        return _forward(_block_starts(weighted, selection.cv), len(weighted))
    return _random(weighted, strata, selection.cv, selection.seed)


def dealt(rng: "np.random.Generator", size: int, strata: Array | None) -> Array:
    """A random rank for each row. The rows of a stratum have consecutive ranks."""
    ranks = rng.permutation(size)
    return ranks if strata is None else np.argsort(np.lexsort((ranks, strata)))


def _random(weighted: Array, strata: Array | None, count: int, seed: int) -> Folds:
    labels = np.zeros(len(weighted), np.int32)
    strata = None if strata is None else strata[weighted]
    labels[weighted] = dealt(np.random.default_rng(seed), weighted.sum(), strata) % count
    return Folds(labels)


def _block_starts(weighted: Array, count: int) -> Array:
    """Of `count` equal blocks, after a first one that takes the remainder too."""
    rows = np.flatnonzero(weighted)
    size = len(rows) // (count + 1)
    return rows[len(rows) - size * np.arange(count, 0, -1)]


def _forward(starts: Array, size: int) -> Folds:
    stops = [*starts[1:], size]
    return _labelled(
        [(slice(start), slice(start, stop)) for start, stop in zip(starts, stops)], size
    )


def _labelled(pairs: list[Any], size: int) -> Folds:
    labels = np.full(size, NEVER_HELD_OUT, np.int32)
    for index, (_, test) in enumerate(pairs):
        labels[test] = index
    return Folds(labels, pairs)


def _from_labels(given: Any, weighted: Array, forward: bool) -> Folds:
    labels = checked_labels(given, "folds")
    if len(labels) != len(weighted):
        message = f"folds has {len(labels)} values, but needs {len(weighted)}: one for each row."
        raise DataError(message, "folds")
    names, numbers = np.unique(labels, return_inverse=True)
    if len(names) < 2:
        raise DataError("folds puts every row in one fold. Give at least two.", "folds")
    if len(empty := names[np.bincount(numbers, weighted) == 0]):
        raise DataError(f"Fold {empty[0]} has no weight. Merge it with another.", "folds")
    if not forward:
        return Folds(numbers.astype(np.int32))
    starts = np.flatnonzero(np.diff(numbers)) + 1
    if len(starts) + 1 != len(names) or len(names) < 3:
        raise DataError(
            "With --forward, folds must be three or more blocks of consecutive rows. "
            "Sort the rows by time.",
            "folds",
        )
    return _forward(starts, len(labels))


def _pairs(splits: Any, size: int, y: Any) -> list[Any]:
    if not hasattr(splits, "split"):
        return list(splits)
    try:
        return list(splits.split(np.zeros((size, 1)), y))
    except (ValueError, TypeError) as error:
        raise UsageError(
            f"The splitter failed ({error}). If it needs groups, pass its pairs instead: "
            "list(splitter.split(X, y, groups))."
        ) from None


def _row_numbers(rows: Any, size: int, fold: int) -> Array:
    rows = np.asarray(rows)
    if rows.dtype == bool and rows.shape == (size,):
        return np.flatnonzero(rows)
    valid = rows.ndim == 1 and rows.dtype.kind in "iu" and ((rows >= 0) & (rows < size)).all()
    if not valid or len(np.unique(rows)) < len(rows):
        raise DataError(f"Fold {fold} must list its rows once each, from 0 to {size - 1}.", "folds")
    return rows


def _from_pairs(given: list[Any], weighted: Array) -> Folds:
    size = len(weighted)
    if not given:
        raise DataError("There are no splits. A generator gives them only once: pass a list.")
    pairs = [
        (_row_numbers(train, size, fold), _row_numbers(test, size, fold))
        for fold, (train, test) in enumerate(given, 1)
    ]
    for fold, (train, test) in enumerate(pairs, 1):
        if not (weighted[train].any() and weighted[test].any()):
            raise DataError(
                f"Fold {fold} has no rows with weight to learn from or to score on. "
                "Give other splits."
            )
    folds = _labelled(pairs, size)
    held_once = sum(len(test) for _, test in pairs) == size and folds.labels.min() >= 0
    learns_rest = all(
        len(train) + len(test) == size and (folds.labels[train] != index).all()
        for index, (train, test) in enumerate(pairs)
    )
    return Folds(folds.labels) if held_once and learns_rest else folds
