"""From a caller's signal to a fused lasso: groups, missing values and the default fusion."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from l1solve import validation
from l1solve.arrays import LARGEST, SMALLEST, Array, inner
from l1solve.errors import DataError, shape_text
from l1solve.interfaces import Details
from l1solve.options import Options
from l1solve.problems.fused.differences import Chain, Differences, Grid, Operator
from l1solve.problems.fused.problem import Fused, Signal
from l1solve.runtime import memory

# The median absolute deviation of a standard normal variable, and its mean absolute deviation.
NORMAL_MAD, NORMAL_MEAN = 0.6744897501960817, 0.7978845608028654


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
    names, first, numbers = np.unique(
        labels.astype(str) if labels.dtype.kind == "O" else labels, True, True
    )
    order = np.argsort(first)
    text = [f"{name:.15g}" if labels.dtype.kind == "f" else str(name) for name in names[order]]
    return np.argsort(order)[numbers].astype(np.int32), np.array(text)


def _chain(size: int, missing: Array | None, groups: Array | None) -> tuple[Chain, Array | None]:
    places = None if missing is None else np.flatnonzero(~missing)
    if groups is None:
        return Chain(np.array([0, size if places is None else len(places)])), places
    places = np.arange(size) if places is None else places
    places = places[np.argsort(groups[places], kind="stable")]
    borders = np.flatnonzero(np.diff(groups[places])) + 1
    return Chain(np.concatenate([[0], borders, [len(places)]])), places


def _operator(value: Any, size: int) -> Operator:
    import scipy.sparse as sp

    matrix = validation.matrix(value, "operator")
    matrix = matrix.T if matrix.shape == (size, 1) and size > 1 else matrix
    if matrix.shape[1] != size:
        found = f"operator is {shape_text(matrix.shape)}, but y has {size} values."
        raise DataError(f"{found} It needs one column for each.", "operator")
    validation.check_finite(matrix, "operator")
    matrix = sp.csr_array(matrix, dtype=float, copy=True)
    matrix.eliminate_zeros()
    return Operator(matrix)


def noise_level(signal: Signal, D: Differences) -> float:
    """The deviation of a point of weight 1, from the median difference, which jumps barely move."""
    differences = D.apply(signal.y)
    if isinstance(D, Operator) or signal.weights is not None:
        weights = np.ones(D.size) if signal.weights is None else signal.weights
        squares = D.matrix().power(2)
        variance = squares @ (1 / np.where(weights > 0, weights, np.nan))
        differences = differences[variance > 0] / np.sqrt(variance[variance > 0])
    else:
        differences = np.delete(differences, D.gaps if isinstance(D, Chain) else []) / np.sqrt(2)
    if not len(differences):
        return 0.0
    # Coarsely rounded data can have a median difference of zero.
    sizes = np.abs(differences)
    return float(np.median(sizes) / NORMAL_MAD or sizes.mean() / NORMAL_MEAN)


def default_fusion(noise: float, signal: Signal, D: Differences) -> float:
    scale = noise if signal.weights is None else noise * float(np.sqrt(signal.weights.mean()))
    if isinstance(D, Chain):
        # The running sum of m noise values strays about this far, so noise alone seldom splits.
        length = D.size / (len(D.cuts) - 1)
        return scale * float(np.sqrt(length * np.log(np.log(max(length, 16))))) / 2
    return (
        scale / float(np.abs(D.matrix().data).max(initial=0) or 1)
        if isinstance(D, Operator)
        else scale
    )


def build(inputs: Sequence[Any], options: Options, folds: Array | None) -> Fused:
    given, values, details = options.arrays, _values(inputs[0], options), Details()
    size, missing, flat = values.size, _missing(values), values.ravel()
    chained = not options.model.grid and given.operator is None
    need = 8.0 * size * (3 if chained and options.settings.solver != "admm" else 40)
    memory.require(need, f"fused cannot stream, and a signal of {size} values", "Split it.", "y")
    weights = places = groups = None
    details.arrays["signal"] = values
    if given.weights is not None:
        weights = details.arrays["weights"] = validation.sample_weights(
            np.ravel(given.weights), size
        )
    if given.by is not None:
        groups, details.arrays["group_names"] = group_numbers(given.by, size)
        details.arrays["by"] = groups
    D: Differences
    if chained:
        D, places = _chain(size, missing, groups)
        if places is not None:
            flat, weights = flat[places], None if weights is None else weights[places]
    else:
        D = Grid(*values.shape) if options.model.grid else _operator(given.operator, size)
        if isinstance(D, Operator):
            details.arrays["operator"] = D.matrix()
        if missing is not None:
            flat, weights = (
                np.where(missing, 0, flat),
                ~missing * (1.0 if weights is None else weights),
            )
    if weights is not None and not weights.any():
        raise DataError("Every value of y is missing or has weight zero.", "y", "weights")
    energy = inner(flat, flat if weights is None else weights * flat) / 2
    signal, fusion = Signal(flat, weights, values.shape, places, energy), options.strength.fusion
    if fusion is None:
        details.numbers["noise"] = noise_level(signal, D)
        fusion = default_fusion(details.numbers["noise"], signal, D)
    if missing is not None:
        details.numbers["missing"] = int(missing.sum())
    return Fused(signal, D, fusion, details)
