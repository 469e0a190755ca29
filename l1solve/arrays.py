"""The names and small helpers for arrays that every layer shares."""

import sys
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# A linear map, known by what it does to a vector.
Product = Callable[[Array], Array]

EPS = float(np.finfo(float).eps)

# Sums of squares stay well inside double precision between these magnitudes.
SMALLEST, LARGEST = 1e-100, 1e100


def inner(first: Array, second: Array) -> float:
    """first @ second, without waking BLAS threads that would then spin against ours."""
    return float(np.einsum("i,i", first, second))


def is_sparse(value: Any) -> bool:
    module = sys.modules.get("scipy.sparse")
    return module is not None and module.issparse(value)


def merge(first: Any, second: Any) -> Any:
    """Adds two blocks' results: arrays sum, lists join, and tuples go field by field."""
    if isinstance(first, tuple):
        return tuple(map(merge, first, second))
    first += second
    return first


def total(parts: Iterable[Any]) -> Any:
    return reduce(merge, parts)


def joined(parts: list[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)
