"""Turning what callers pass into checked arrays, with messages that name the place."""

import sys
from typing import Any

import numpy as np

from l1solve.arrays import LARGEST, SMALLEST, Array, is_sparse
from l1solve.errors import DataError, shape_text
from l1solve.kernels.dense import DTYPES


def real_array(value: Any, role: str) -> Array:
    """A dense array in a dtype that the kernels read; a copy only where there is none."""
    if is_sparse(value):
        value = value.toarray()
    try:
        # netCDF's variables, among others, become masked arrays only on conversion.
        value = np.asanyarray(value)
        if "numpy.ma" in sys.modules and np.ma.isMaskedArray(value):
            value = np.ma.filled(value.astype(float), np.nan)
        array = np.asarray(value)
        if array.dtype.kind == "b":
            return _zeros_and_ones(array)
        if array.dtype.kind not in "fiuO":
            raise TypeError(f"it holds {array.dtype}")
        return array if array.dtype in DTYPES and array.flags.aligned else array.astype(float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{role} must hold real numbers, but {error}.", role) from None


def _zeros_and_ones(truths: Array) -> Array:
    """Any byte but 0 is True to numpy, and Pillow writes 255."""
    stored = truths.view(np.uint8)
    return stored if stored.max(initial=0) <= 1 else np.minimum(stored, 1)


def _canonical_csc(value: Any, role: str) -> Any:
    """As the kernels read it: contiguous doubles, and sorted distinct indices of one width."""
    import scipy.sparse as sp

    if value.dtype.kind not in "fiub":
        raise DataError(f"{role} must hold real numbers, but it holds {value.dtype}.", role)
    if value.ndim > 2:
        raise DataError(f"{role} must be a matrix, but is {shape_text(value.shape)}.", role)
    given = sp.csc_array(value.reshape(-1, 1) if value.ndim == 1 else value, dtype=float)
    # Building it from its parts is what makes scipy choose one width for the indices.
    parts = tuple(map(np.ascontiguousarray, (given.data, given.indices, given.indptr)))
    result = sp.csc_array(parts, shape=given.shape)
    if not result.has_canonical_format:
        result = result.copy()
        result.sum_duplicates()
    return result


def matrix(value: Any, role: str) -> Any:
    """A dense or CSC matrix. A vector counts as one column."""
    if is_sparse(value):
        result = _canonical_csc(value, role)
    else:
        result = real_array(value, role)
        result = result[:, None] if result.ndim == 1 else result
    if result.ndim != 2 or 0 in result.shape:
        shape = shape_text(result.shape)
        raise DataError(f"{role} must be a matrix with rows and columns, but is {shape}.", role)
    return result


def vector(value: Any, role: str, size: int | None = None, per: str = "") -> Array:
    """A contiguous float64 vector from a vector, a single row or a single column."""
    array = real_array(value, role)
    if array.size == 0 or array.size != max(array.shape, default=1):
        shape = shape_text(array.shape)
        raise DataError(f"{role} must be one row or column of numbers, but is {shape}.", role)
    if size is not None and array.size != size:
        raise DataError(f"{role} has {array.size} values, but needs {size}: one {per}.", role)
    return np.ascontiguousarray(array, dtype=float).ravel()


def place(index: tuple[Any, ...]) -> str:
    return ", ".join(f"{axis} {int(at) + 1}" for axis, at in zip(("row", "column"), index))


def refuse_where(bad: Array, values: Array, role: str, remedy: str) -> None:
    if bad.any():
        index = np.unravel_index(np.argmax(bad), bad.shape)
        raise DataError(f"{role} has {values[index]:g} at {place(index)}. {remedy}", role)


def refuse_value(value: float, index: tuple[Any, ...], role: str) -> DataError:
    if np.isnan(value):
        remedy = "Fill it in, or leave such rows out with --drop-missing."
        return DataError(f"{role} has a missing value (NaN) at {place(index)}. {remedy}", role)
    cause = "" if np.isinf(value) else ", too large to square"
    return DataError(f"{role} has {value:g} at {place(index)}{cause}. Correct or rescale it.", role)


def first_unusable(values: Array) -> tuple[float, tuple[int, ...]] | None:
    """The first entry that is NaN, infinite or too large, and its index."""
    height = max(1, 2**20 // max(1, values[0].size))
    for start in range(0, len(values), height):
        block = values[start : start + height].astype(float, copy=False)
        if (bad := ~(np.abs(block) <= LARGEST)).any():
            index = np.unravel_index(np.argmax(bad), bad.shape)
            return float(block[index]), (start + int(index[0]), *map(int, index[1:]))
    return None


def check_finite(values: Any, role: str) -> None:
    stored = values.data if is_sparse(values) else values
    if stored.size == 0:
        return
    largest = max(float(stored.max()), -float(stored.min()))
    if 0 < largest < SMALLEST:
        raise too_small(role)
    if largest <= LARGEST:
        return
    if is_sparse(values):
        entries = values.tocoo()
        at = np.argmax(~(np.abs(entries.data) <= LARGEST))
        raise refuse_value(entries.data[at], (entries.row[at], entries.col[at]), role)
    if found := first_unusable(values):
        raise refuse_value(*found, role)


def too_small(role: str) -> DataError:
    return DataError(
        f"{role} has values below {SMALLEST:g}, too small to square. Rescale it.", role
    )


def response(value: Any, shape: tuple[int, ...], roles: tuple[str, str]) -> Array:
    """The right-hand side for a matrix of `shape`."""
    result = vector(value, roles[1])
    if len(result) != shape[0]:
        remedy = "They need one row for each sample."
        if len(result) == shape[1]:
            remedy = f"If the samples are the columns of {roles[0]}, use --transpose."
        found = f"{roles[0]} is {shape_text(shape)}, but {roles[1]} has {len(result)} values."
        raise DataError(f"{found} {remedy}", *roles)
    check_finite(result, roles[1])
    return result


def sample_weights(value: Any, size: int) -> Array:
    if value is None:
        return np.ones(size)
    weights = vector(value, "weights", size, "for each row")
    bad = ~((weights >= 0) & (weights <= LARGEST))
    refuse_where(bad, weights, "weights", "Weights must be finite and not negative.")
    if not weights.any():
        raise DataError("weights are all zero. Give some row a positive weight.", "weights")
    return weights


def penalty_factors(value: Any, size: int) -> Array:
    if value is None:
        return np.ones(size)
    return checked_factors(vector(value, "penalty_factors", size, "for each column"))


def checked_factors(factors: Array) -> Array:
    remedy = "A factor must be 0 (no penalty), positive, or inf (fixed at zero)."
    refuse_where(~(factors >= 0), factors, "penalty_factors", remedy)
    return factors


def operator(value: Any, size: int, against: str) -> Any:
    """As a CSR matrix with `size` columns. `against` says where that number comes from."""
    import scipy.sparse as sp

    rows = matrix(value, "operator")
    rows = rows.T if rows.shape == (size, 1) and size > 1 else rows
    if rows.shape[1] != size:
        found = f"operator is {shape_text(rows.shape)}, but {against}."
        raise DataError(f"{found} It needs one column for each.", "operator")
    check_finite(rows, "operator")
    rows = sp.csr_array(rows, dtype=float, copy=True)
    rows.eliminate_zeros()
    return rows
