"""From a response as people have it, with labels or a status beside it, to a family's numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from l1solve import validation
from l1solve.arrays import Array, is_sparse
from l1solve.errors import DataError, listing, shape_text, suggestion
from l1solve.options.families import Family

from .table import as_text, name_key

# A multinomial with more classes than this, mostly seen once, was probably given a measurement.
MANY_CLASSES = 20


def shape_of(y: Any) -> tuple[int, ...]:
    try:
        return tuple(y.shape if hasattr(y, "shape") else np.shape(y))
    except ValueError:
        return ()  # ragged, which the problem reports


def has_columns(y: Any) -> bool:
    """Whether y is several responses, and not one that was saved as a row or a column."""
    return len(shape := shape_of(y)) == 2 and min(shape) > 1


def checked_labels(values: Any, role: str, allow_missing: bool = False) -> Array:
    """One label a row: numbers or booleans if they all are, and otherwise text."""
    labels = np.asarray(values.toarray() if is_sparse(values) else values)
    if labels.size == 0 or labels.size != max(labels.shape, default=1):
        message = f"{role} must be one column of labels, but is {shape_text(labels.shape)}."
        raise DataError(message, role)
    labels = labels.ravel()
    missing = _is_missing(labels)
    if missing.any() and allow_missing:
        return np.where(missing, "", labels.astype(str))
    if missing.any():
        raise DataError(
            f"{role} has no label at row {np.argmax(missing) + 1}. "
            "Give it one, or leave such rows out with --drop-missing.",
            role,
        )
    if labels.dtype.kind == "O":
        labels = np.array(labels.tolist())
    if labels.dtype.kind == "f" and (np.abs(labels) < 2**53).all() and not (labels % 1).any():
        return labels.astype(np.int64)
    return labels if labels.dtype.kind in "fiub" else labels.astype(str)


def _is_missing(labels: Array) -> Array:
    if labels.dtype.kind == "O":
        return np.array([str(label) in ("None", "nan", "<NA>", "NaT", "") for label in labels])
    return labels == "" if labels.dtype.kind == "U" else labels != labels


def _spelling(label: Any) -> str:
    """One text for 1, 1.0, "1" and True."""
    text = name_key(str(label))
    try:
        return f"{float({'true': '1', 'false': '0'}.get(text, text)):.15g}"
    except ValueError:
        return text


def _position(label: Any, classes: Array) -> int | None:
    for spell in (str, _spelling):
        known = [spell(name) for name in classes.tolist()]
        if spell(label) in known:
            return known.index(spell(label))
    return None


def _are_proportions(labels: Array) -> bool:
    return labels.dtype.kind == "f" and bool(((labels >= 0) & (labels <= 1)).all())


def _ordered(classes: Array, positive: Any) -> Array:
    """With the positive class last."""
    if positive is None:
        return classes
    if (position := _position(positive, classes)) is None:
        names = as_text(classes)
        raise DataError(
            f"y has no class {positive!r} for --positive.{suggestion(str(positive), names)} "
            f"It has: {listing(names)}.",
            "y",
        )
    return classes if position == 1 else classes[::-1]


def _refuse_count(family: Family, classes: Array, labels: Array) -> None:
    names = listing(as_text(classes), 5)
    if len(classes) == 1:
        raise DataError(f"y has only one class, {names}. Give rows of another class too.", "y")
    if labels.dtype.kind == "f" or len(classes) > max(MANY_CLASSES, len(labels) / 2):
        if len(classes) == 2:
            return
        kinds = "classes" if family.by_class else "two classes or proportions from 0 to 1"
        raise DataError(
            f"y has {len(classes)} different values ({names}), which are not {kinds}. "
            "Check --target, or drop --family.",
            "y",
        )
    if len(classes) > 2 and not family.by_class:
        third = np.sort(np.unique(labels, return_index=True)[1])[2]
        raise DataError(
            f"y has {len(classes)} classes ({names}), the third first at row {third + 1}, but a "
            "binomial fit takes two. Use --family multinomial.",
            "y",
        )


def find_classes(family: Family, y: Any, positive: Any) -> Array | None:
    """In the order of their numbers. Proportions have none."""
    labels = checked_labels(y, "y")
    if _are_proportions(labels) and not family.by_class:
        if positive is not None:
            raise DataError("y holds proportions, which have no classes. Drop --positive.", "y")
        return None
    classes = np.unique(labels)
    _refuse_count(family, classes, labels)
    return _ordered(classes, positive)


def class_numbers(y: Any, classes: Array) -> Array:
    labels = checked_labels(y, "y")
    found, codes = np.unique(labels, return_inverse=True)
    positions = [_position(label, classes) for label in found.tolist()]
    if None in positions:
        row = int(np.argmax(codes == positions.index(None)))
        raise DataError(
            f"y has {labels[row].item()!r} at row {row + 1}, a class that the fit never saw. "
            f"It knows: {listing(as_text(classes))}.",
            "y",
        )
    return np.array(positions, float)[codes]


def _time_and_status(y: Any, event: Any) -> Array:
    if event is not None:
        times = validation.vector(y, "y")
        return np.column_stack([times, validation.vector(event, "event", len(times), "a row")])
    if shape_of(y)[1:] != (2,):
        raise DataError(
            f"A Cox model needs a time and a status for each row, but y is "
            f"{shape_text(shape_of(y))}. Give both columns, or name the status with --event.",
            "y",
        )
    return np.asarray(validation.real_array(y, "y"), float)


def as_numbers(family: Family, y: Any, classes: Array | None, event: Any) -> Any:
    """What the family's loss takes."""
    if family.has_events:
        return _time_and_status(y, event)
    if has_columns(y) and not family.several_responses:
        raise DataError(
            f"y is {shape_text(shape_of(y))}, but --family {family.name} takes one column. "
            "Pick one with --target.",
            "y",
        )
    return y if classes is None else class_numbers(y, classes)


def response_names(y: Any, given: Sequence[Any] | None) -> list[str]:
    return [str(name) for name in given or (f"y{k + 1}" for k in range(shape_of(y)[1]))]


def is_two_valued(y: Any) -> bool:
    if not isinstance(y, np.ndarray) or y.dtype.kind not in "fiub" or y.size < 10:
        return False
    low, high = y.min(), y.max()
    return bool(low < high and ((y == low) | (y == high)).all())
