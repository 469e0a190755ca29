"""Small things in an HDF5 file."""

from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.storage.sources import in_memory
from l1solve.tables.table import decoded


def attribute(node: Any, name: str) -> str:
    return decoded(node.attrs.get(name, ""))


def labels(dataset: Any) -> Array:
    """Numbers as they are, and text decoded."""
    values = in_memory(dataset)
    if values.dtype.kind in "SO":
        return np.array([decoded(value) for value in values], object)
    return values
