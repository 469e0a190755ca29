"""The term Σ limits·|Dx|, for any sparse D.

A `box` has the rows low ≤ 0 ≤ high of the term Σ max(low·x, high·x) that goes with it: the l1
penalty, which is infinite on a side that the bounds forbid.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import null_space
from scipy.sparse.csgraph import connected_components

from l1solve.arrays import EPS, Array
from l1solve.design import exact
from l1solve.penalties.base import Directions
from l1solve.runtime import memory
from l1solve.runtime.progress import patiently

# A difference below this share of its terms' sizes is the round-off of an exact zero.
TIED = 256 * EPS
# The share of a correlation's noise that the search for a dual point may use up.
SPENT = 0.9


def _null_basis(matrix: Any) -> Array:
    size = max(matrix.shape)
    remedy = "Give --lambda or --l2 above 0, without --refit or a criterion."
    memory.require(32.0 * size**2, "The operator's null space", remedy, "operator")
    rows = matrix.toarray() / abs(matrix).sum(axis=1)[:, None]
    return patiently(lambda: null_space(rows), 20.0 * size**3)


class Links(ABC):
    # Whether every row of D compares two points. `ends` then has them, as two rows.
    is_graph: bool
    ends: Array

    def __init__(self, matrix: Any, limits: Array) -> None:
        self.matrix = matrix
        self.limits = limits
        self.transposed = matrix.T
        self.sizes = abs(matrix)
        self.degrees = self.sizes.sum(axis=0)

    def rises(self, x: Array) -> Array:
        """Dx. Where its terms nearly cancel, their round-off could be most of the penalty."""
        rises = self.matrix @ x
        if self.blur(x) <= exact.NEGLIGIBLE * (finite(self.limits) @ np.abs(rises)):
            return rises
        return -exact.residual(self.matrix, np.zeros(len(rises)), x)

    def jumps(self, x: Array) -> Array:
        """Dx, with exact zeros."""
        rises = self.matrix @ x
        # Other operators tie whole stretches, whose small values have the large ones' round-off.
        reach = self.sizes @ (np.abs(x) if self.is_graph else np.full(len(x), np.abs(x).max()))
        return np.where(np.abs(rises) > TIED * reach, rises, 0)

    def blur(self, x: Array) -> float:
        """What the round-off of the zeros of Dx can cost. On a graph they are exact."""
        if self.is_graph:
            return 0.0
        return TIED * float(finite(self.limits) @ (self.sizes @ np.abs(x)))

    def pieces(self, joined: Array) -> Array:
        """Each point's connected piece in a graph, by the links that are `joined`."""
        first, second = self.ends[:, joined & (self.limits > 0)]
        graph = sp.coo_array((np.ones(len(first)), (first, second)), (self.matrix.shape[1],) * 2)
        return connected_components(graph, directed=False)[1]

    def null_space(self, free: Array, binding: Array) -> Directions:
        """The x that are zero outside the mask `free`, and have Dx = 0 on the rows `binding`."""
        entries = np.flatnonzero(free)
        binding = binding & (self.limits > 0)
        touching = np.flatnonzero(binding & (self.sizes @ free > 0))
        if not len(touching):
            return Directions(entries)
        if not self.is_graph:
            basis = _null_basis(self.matrix[touching][:, entries])
            return Directions(entries, basis) if basis.size else Directions(entries[:0])
        labels = self.pieces(binding)
        entries = np.flatnonzero(~np.isin(labels, labels[~free]))
        numbers = np.unique(labels[entries], return_inverse=True)[1]
        if not len(entries):
            return Directions(entries)
        return Directions(entries, (numbers[:, None] == np.arange(numbers.max() + 1)).astype(float))

    @abstractmethod
    def fit(self, curvature: Array, linear: Array, box: Array, limits: Array) -> Array:
        """The x that minimises ½Σ curvature·x² − linearᵀx + the box's term + Σ limits·|Dx|."""

    @abstractmethod
    def dual(self, v: Array, ridge: Array, box: Array, noise: Array, near: Array) -> Array:
        """u within the limits with v − Dᵀu within the box, or as near to that as can be had.

        What is left over costs its square over `ridge`, or must be mended by scaling where that is
        zero. v may be a subgradient at `near`.
        """

    def rounding(self, u: Array) -> Array:
        """The round-off of Dᵀu, where u comes from a linear solve."""
        return EPS * float(np.abs(u).max(initial=0)) * self.degrees


def finite(slopes: Array) -> Array:
    """With zero for those that are infinite: they are constraints, which cost nothing when met."""
    return np.where(np.isinf(slopes), 0, slopes)


def floored(ridge: Array, share: float) -> Array:
    """With this share of the least curvature for the columns that have none."""
    return np.maximum(ridge, share * ridge[ridge > 0].min())


def snapped(links: Links, x: Array, zero: Array, tied: Array) -> Array:
    """With exact zeros at the points `zero`, and on a graph exact ties along the links `tied`."""
    if not links.is_graph:
        return np.where(zero, 0, x)
    labels = links.pieces(tied)
    values = np.empty(labels.max() + 1)
    values[labels] = x
    values[labels[zero]] = 0
    return values[labels]


def within_signs(x: Array, box: Array) -> Array:
    """With zero for a value of a sign that the box forbids."""
    return np.where(np.isinf(np.where(x > 0, box[1], box[0])), 0, x) + 0.0


def steepest(links: Links, x: Array, pull: Array, box: Array, curvature: Array) -> Array:
    """The d that minimises ½Σ curvature·d² − pullᵀd plus the penalty's slope along d at x."""
    signs = np.where(np.isinf(links.limits), 0, np.sign(links.jumps(x)))
    slopes = np.where(x > 0, box[1], np.where(x < 0, box[0], 0))
    slopes += links.transposed @ (signs * finite(links.limits))
    limits = np.where(signs != 0, 0, links.limits)
    return links.fit(curvature, pull - slopes, np.where(x != 0, 0, box), limits)
