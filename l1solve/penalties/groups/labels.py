"""From the labels that a user gives to numbered groups."""

from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError, UsageError, shape_text
from l1solve.options import Options
from l1solve.penalties.groups.penalty import Grouping


def _column(options: Options, j: int) -> str:
    names = options.arrays.feature_names
    return f"column {j + 1}" if names is None or j >= len(names) else f"column {str(names[j])!r}"


def _is_missing(label: Any) -> bool:
    return label is None or str(label).strip() in ("", "nan", "<NA>")


def _numbered(options: Options, size: int) -> tuple[Array, Array]:
    """Each column's group, numbered in order of first appearance, and the groups' names."""
    remedy = "Give one label for each column of X: the name or number of its group."
    try:
        labels = np.asarray(options.arrays.groups)
    except ValueError:
        raise DataError(f"groups holds lists of unequal lengths. {remedy}", "groups") from None
    if labels.size != size or size != max(labels.shape, default=1):
        found = f"is {shape_text(labels.shape)}" if labels.ndim > 1 else f"has {labels.size} labels"
        raise DataError(f"groups {found}, but X has {size} columns. {remedy}", "groups")
    labels = labels.ravel()
    if labels.dtype.kind not in "iub":
        missing = np.isnan(labels) if labels.dtype.kind == "f" else list(map(_is_missing, labels))
        if np.any(missing):
            place = _column(options, int(np.argmax(missing)))
            raise DataError(f"groups has no label for {place}. {remedy}", "groups")
    labels = labels if labels.dtype.kind in "iuf" else labels.astype(str)
    names, first, numbers = np.unique(labels, return_index=True, return_inverse=True)
    order = np.argsort(first)
    text = [f"{name:.15g}" for name in names] if labels.dtype.kind == "f" else names.astype(str)
    return np.argsort(order)[numbers], np.array(text)[order]


def grouping_for(options: Options, factors: Array) -> Grouping:
    joint = options.model.joint
    share = options.strength.sparse_group or 0.0
    if options.arrays.groups is None:
        return Grouping(np.arange(len(factors)), None, joint, 0.0)
    if joint and share:
        raise UsageError("--sparse-group and --joint do not go together. --groups takes either.")
    numbers, names = _numbered(options, len(factors))
    leaders = np.unique(numbers, return_index=True)[1][numbers]
    if (unlike := factors != factors[leaders]).any():
        j = int(np.argmax(unlike))
        raise DataError(
            f"Group {str(names[numbers[j]])!r} has the penalty factor {factors[leaders[j]]:g} for "
            f"{_column(options, leaders[j])} and {factors[j]:g} for {_column(options, j)}. "
            "Give a group's columns one factor, or split the group.",
            "penalty_factors",
            "groups",
        )
    return Grouping(numbers, names, joint, share)
