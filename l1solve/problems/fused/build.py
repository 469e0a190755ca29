"""From a caller's signal to a fused lasso: groups, order, missing values and the operator."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from l1solve import validation
from l1solve.arrays import LARGEST, SMALLEST, Array, inner
from l1solve.errors import DataError, UsageError, listing, shape_text
from l1solve.interfaces import Details
from l1solve.kernels.trend import HIGHEST
from l1solve.options import Options
from l1solve.problems.fused.differences import Chain, Differences, Grid, Trend, recognised
from l1solve.problems.fused.fusion import by_bic, default_fusion, noise_level
from l1solve.problems.fused.problem import Fused
from l1solve.problems.fused.signal import Signal
from l1solve.runtime import memory, progress

# The solvers' peaks, in arrays as long as the signal.
DIRECT_ARRAYS = 3
ITERATIVE_ARRAYS = 40


def _values(y: Any, options: Options) -> Array:
    values = validation.real_array(y, "y")
    if options.model.grid:
        if values.ndim != 2 or not values.size:
            raise DataError(f"--grid needs a 2-D image, but y is {shape_text(values.shape)}.", "y")
        return np.ascontiguousarray(values, dtype=float)
    if values.ndim == 2 and min(values.shape) > 1:
        if options.arrays.operator is not None:
            return np.ascontiguousarray(values, dtype=float)
        raise DataError(
            f"y is {shape_text(values.shape)}, not one signal. "
            "Pick a column with --target, or add --grid if it is an image.",
            "y",
        )
    return validation.vector(values, "y")


def _missing(values: Array) -> Array | None:
    flat = values.ravel()
    if SMALLEST < inner(flat, flat) < LARGEST:
        return None
    missing = np.isnan(values)
    validation.check_finite(np.where(missing, 0, values), "y")
    if missing.all():
        raise DataError("y has only missing values. Check the column given to --target.", "y")
    return missing.ravel() if missing.any() else None


def group_numbers(labels: Any, size: int) -> tuple[Array, Array]:
    """Each row's group, numbered in order of first appearance, and the groups' names."""
    labels = np.asarray(labels).ravel()
    if len(labels) != size:
        raise DataError(f"by has {len(labels)} labels, but y has {size} values.", "by")
    if labels.dtype.kind == "f":
        validation.refuse_where(np.isnan(labels), labels, "by", "Give every row a group.")
    sortable = labels.astype(str) if labels.dtype.kind == "O" else labels
    names, first, numbers = np.unique(sortable, return_index=True, return_inverse=True)
    order = np.argsort(first)
    text = [f"{name:.15g}" if labels.dtype.kind == "f" else str(name) for name in names[order]]
    return np.argsort(order)[numbers].astype(np.int32), np.array(text)


def _position(value: Any, size: int) -> Array:
    position = validation.vector(value, "position", size, "for each row")
    validation.refuse_where(~np.isfinite(position), position, "position", "Give every row one.")
    return position


def _checked_arrays(values: Array, options: Options) -> dict[str, Any]:
    """The arrays that a result stores."""
    given = options.arrays
    arrays: dict[str, Any] = {"signal": values}
    if given.weights is not None:
        arrays["weights"] = validation.sample_weights(np.ravel(given.weights), values.size)
    if given.by is not None:
        arrays["by"], arrays["group_names"] = group_numbers(given.by, values.size)
    if given.position is not None:
        arrays["position"] = _position(given.position, values.size)
    if given.operator is not None:
        arrays["operator"] = validation.operator(
            given.operator, values.size, f"y has {values.size} values"
        )
    return arrays


def _sequence(arrays: dict[str, Any], skipped: Array | None) -> tuple[Array | None, Array]:
    """The rows group after group and by position, unless that is all in order; the groups' cuts."""
    size = arrays["signal"].size
    keys = [arrays[name] for name in ("position", "by") if name in arrays]
    places = np.lexsort(keys) if keys else None
    if skipped is not None:
        places = np.flatnonzero(~skipped) if places is None else places[~skipped[places]]
    count = size if places is None else len(places)
    if "by" not in arrays:
        return places, np.array([0, count])
    return places, np.r_[0, np.flatnonzero(np.diff(arrays["by"][places])) + 1, count]


def _layout(
    arrays: dict[str, Any], missing: Array | None, options: Options
) -> tuple[Differences, Array | None]:
    """D, and the places of its points. Only a chain skips missing values, as it has no spacing."""
    if options.model.grid:
        return Grid(*arrays["signal"].shape), None
    if "operator" in arrays:
        return recognised(arrays["operator"]), None
    if degree := options.model.trend:
        if degree >= HIGHEST:
            raise UsageError(f"--trend must be at most {HIGHEST - 1}, not {degree}.")
        places, cuts = _sequence(arrays, None)
        return Trend(cuts, degree + 1), places
    places, cuts = _sequence(arrays, missing)
    return Chain(cuts), places


def _signal(arrays: dict[str, Any], places: Array | None, D: Differences, gaps: bool) -> Signal:
    """`gaps` is whether some of D's points are missing. They get weight zero."""
    shape = arrays["signal"].shape
    y = arrays["signal"].ravel()
    weights = arrays.get("weights")
    if places is not None:
        y = y[places]
        weights = None if weights is None else weights[places]
    if gaps:
        weights = np.where(np.isnan(y), 0, 1.0 if weights is None else weights)
    if weights is None or weights.all():
        return Signal(y, weights, shape, places)
    seen = np.flatnonzero(weights)
    if not len(seen):
        raise DataError("Every value of y is missing or has weight zero.", "y", "weights")
    # A value without weight may be anything, even a sentinel, and must not set a start or a scale.
    y = np.where(weights > 0, y, np.interp(np.arange(len(y)), seen, y[seen]))
    groups = D.groups()
    unknown = np.bincount(groups, weights)[groups] == 0
    return Signal(y, weights, shape, places, unknown if unknown.any() else None)


def _warn_of_unknown(signal: Signal, arrays: dict[str, Any]) -> None:
    if signal.unknown is None:
        return
    rows = np.flatnonzero(signal.unknown)
    rows = rows if signal.places is None else signal.places[rows]
    if "by" in arrays:
        names = arrays["group_names"][np.unique(arrays["by"][rows])]
        where = "group " + listing(repr(str(name)) for name in names[:5])
    else:
        where = f"row {rows.min() + 1} and all that are joined to it"
    progress.current().warn(f"No value has weight in {where}, so there is no level there (NaN).")


def _require_memory(size: int, options: Options) -> None:
    chained = not (options.model.grid or options.model.trend) and options.arrays.operator is None
    direct = chained and options.settings.solver in ("auto", "direct")
    need = 8.0 * size * (DIRECT_ARRAYS if direct else ITERATIVE_ARRAYS)
    memory.require(need, f"fused cannot stream, and a signal of {size} values", "Split it.", "y")


def build(inputs: Sequence[Any], options: Options, folds: Array | None) -> Fused:
    values = _values(inputs[0], options)
    missing = _missing(values)
    _require_memory(values.size, options)
    known = Details(arrays=_checked_arrays(values, options))
    D, places = _layout(known.arrays, missing, options)
    signal = _signal(known.arrays, places, D, missing is not None and not isinstance(D, Chain))
    _warn_of_unknown(signal, known.arrays)
    fusion = options.strength.fusion
    if options.selection.select == "bic":
        fusion = by_bic(signal, D)
        known.numbers["selected_by"] = "bic"
    elif fusion is None:
        known.numbers["noise"] = noise_level(signal, D)
        fusion = default_fusion(known.numbers["noise"], signal, D)
    if missing is not None:
        known.numbers["missing"] = int(missing.sum())
    return Fused(signal, D, fusion, known)
