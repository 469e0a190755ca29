"""The layout that suits a working set."""

from __future__ import annotations

import numpy as np

from l1solve.arrays import Array

from .dense_subsets import Copied, InPlace
from .smooth import Smooth
from .sparse_subset import Sparse
from .subset import Subset


def subset_of(smooth: Smooth, entries: Array) -> Subset:
    """For entries in ascending order."""
    design = smooth.design
    if design.sparse:
        return Sparse(smooth, entries)
    distinct = entries
    if smooth.width > 1:
        columns = entries // smooth.width
        distinct = columns[np.diff(columns, prepend=-1) > 0]
    # Streamed columns arrive in pieces, which are held twice while they are joined.
    room = smooth.budget / (3 if design.streamed else 1.25)
    fits = 8.0 * design.n * len(distinct) <= room
    return (Copied if fits else InPlace)(smooth, entries, distinct)
