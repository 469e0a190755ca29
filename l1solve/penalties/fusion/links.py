"""The term Σ limits·|Dx|, for a chain and for any sparse D.

A `box` has the rows low ≤ 0 ≤ high of the term Σ max(low·x, high·x) that goes with it: the l1
penalty, which is infinite on a side that the bounds forbid.
"""

from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import null_space
from scipy.sparse.csgraph import connected_components

from l1solve.arrays import EPS, Array
from l1solve.kernels import levels
from l1solve.penalties.base import Directions
from l1solve.penalties.fusion.multipliers import Answer, solve
from l1solve.penalties.fusion.system import System, positive, sparse_inverse
from l1solve.runtime import memory
from l1solve.runtime.lazy import lazy
from l1solve.runtime.progress import patiently

# A difference below this share of its terms' sizes is the round-off of an exact zero.
TIED = 256 * EPS
# The share of a correlation's noise that the search for a dual point may use up.
SPENT = 0.9
# A point that the prox moves by less than this share of its length has stayed in place.
UNMOVED = 1e-11


class Links(ABC):
    # Whether every row of D compares two points. `ends` then has them, as two rows.
    is_graph: bool
    ends: Array

    def __init__(self, matrix: Any, limits: Array) -> None:
        self.matrix, self.limits = matrix, limits
        self.transposed, self.sizes = matrix.T, abs(matrix)
        self.degrees = self.sizes.sum(axis=0)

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
        entries, binding = np.flatnonzero(free), binding & (self.limits > 0)
        if not (binding & (self.sizes @ free > 0)).any():
            return Directions(entries)
        if not self.is_graph:
            part = self.matrix[np.flatnonzero(binding & (self.sizes @ free > 0))][:, entries]
            need = 32.0 * max(part.shape) ** 2
            memory.require(need, "The operator's null space", "Give λ or --l2 above 0.", "operator")
            rows = part.toarray() / abs(part).sum(axis=1)[:, None]
            basis = patiently(lambda: null_space(rows), 20.0 * max(rows.shape) ** 3)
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


def _floored(ridge: Array) -> Array:
    return np.maximum(ridge, 1e-12 * ridge[ridge > 0].min())


class Chain(Links):
    """x[j + 1] − x[j]. A limit of 0 breaks the chain."""

    is_graph = True

    def __init__(self, limits: Array) -> None:
        size = len(limits) + 1
        self.ends = np.arange(size - 1) + np.array([[0], [1]])
        parts = np.tile([-1.0, 1.0], size - 1), self.ends.T.ravel(), 2 * np.arange(size)
        super().__init__(sp.csr_array(parts, shape=(size - 1, size)), limits)

    def pieces(self, joined: Array) -> Array:
        return np.append(0, np.cumsum(~joined | (self.limits == 0)))

    def fit(self, curvature: Array, linear: Array, box: Array, limits: Array) -> Array:
        return levels.fit(curvature, linear, box[0], box[1], limits)

    def dual(self, v: Array, ridge: Array, box: Array, noise: Array, near: Array) -> Array:
        if ridge.any():
            v = v - ridge * self.fit(_floored(ridge), v, box, self.limits)
        return levels.split(v, box[0], box[1], self.limits, SPENT * noise)


def snapped(links: Links, x: Array, zero: Array, tied: Array) -> Array:
    """With exact zeros at the points `zero`, and on a graph exact ties along the links `tied`."""
    if not links.is_graph:
        return np.where(zero, 0, x)
    labels = links.pieces(tied)
    values = np.empty(labels.max() + 1)
    values[labels] = x
    values[labels[zero]] = 0
    return values[labels]


class Operator(Links):
    """A CSR matrix with no empty row."""

    def __init__(self, matrix: Any, limits: Array) -> None:
        super().__init__(matrix, limits)
        two_each = (np.diff(matrix.indptr) == 2).all()
        self.is_graph = bool(two_each and (matrix.data[::2] == -matrix.data[1::2]).all())
        if self.is_graph:
            self.ends = matrix.indices.reshape(-1, 2).T
        # The latest solves with their linear terms. The nearest is a start for the next.
        self.recent: list[tuple[Array, Array, System, Answer]] = []

    @lazy
    def stacked(self) -> Any:
        return sp.vstack([sp.eye_array(self.matrix.shape[1]), self.matrix], "csr")

    def _solved(self, curvature: Array, linear: Array, box: Array, limits: Array) -> Answer:
        alike = [known for known in self.recent if np.array_equal(known[0], curvature)]
        nearest = min(alike, key=lambda known: np.abs(known[1] - linear).sum(), default=None)
        system = nearest[2] if nearest else System(curvature, self.stacked)
        start, guess = nearest[3][:2] if nearest else (np.zeros(len(linear)), None)
        both = np.hstack([box, [-limits, limits]])
        answer = solve(system, start, linear - curvature * start, both, guess)
        self.recent = [*self.recent[-7:], (curvature, linear, system, answer)]
        return answer

    def fit(self, curvature: Array, linear: Array, box: Array, limits: Array) -> Array:
        x, _, inside = self._solved(curvature, linear, box, limits)
        return within_signs(snapped(self, x, inside[: len(x)], inside[len(x) :]), box)

    def dual(self, v: Array, ridge: Array, box: Array, noise: Array, near: Array) -> Array:
        if not (v.any() and self.limits.any()):
            return np.zeros(len(self.limits))
        u = self._nearest(v, ridge, box, near).u[len(v) :]
        # No scaling mends a correlation that passes a slope of zero, so u must take it over.
        chosen = np.zeros(len(v), bool)
        for _ in range(8):
            rest = v - self.transposed @ u
            allowed = SPENT * noise + self.rounding(u)
            stuck = (ridge == 0) & (np.where(rest > 0, box[1], box[0]) == 0)
            if not (stuck & (np.abs(rest) > allowed)).any():
                break
            chosen |= stuck
            u = u + self._taking_over(np.flatnonzero(chosen), rest, allowed)
        return u

    def _nearest(self, v: Array, ridge: Array, box: Array, near: Array) -> Answer:
        """Projects v on the subgradients at zero.

        That problem is degenerate and slow where v is on their boundary. But there v is also a
        subgradient at `near`, which the prox then leaves in place.
        """
        # Each point's share is measured against what its slopes and its links can take.
        capacity = self.sizes.T @ finite(self.limits) + np.abs(finite(box)).max(axis=0)
        metric, pull = positive(capacity / (capacity.max() or 1)) ** 2, v - ridge * near
        square = pull @ (pull / metric)
        shift = near * np.sqrt(square / (metric @ near**2 or 1))
        answer = self._solved(metric, pull + metric * shift, box, self.limits)
        if metric @ (answer.x - shift) ** 2 <= UNMOVED**2 * square:
            return answer
        if ridge.any():
            return self._solved(_floored(ridge), v, box, self.limits)
        return self._solved(metric, v, box, self.limits) if near.any() else answer

    def _taking_over(self, points: Array, rest: Array, allowed: Array) -> Array:
        """The least u with Dᵀu = rest at these points, or nearest to it in units of `allowed`."""
        weights = 1 / np.maximum(allowed[points], 1e-8 * allowed[points].max() or 1)
        rows = np.flatnonzero(self.limits > 0)
        part = self.matrix[rows][:, points] * weights
        if not part.nnz:
            return np.zeros(len(self.limits))
        lengths = abs(part).sum(axis=1)
        lengths[lengths == 0] = 1
        part = part * (1 / lengths[:, None])
        change = np.zeros(len(self.limits))
        change[rows] = _least_solution(part, weights * rest[points]) / lengths
        return change


def _least_solution(matrix: Any, rhs: Array) -> Array:
    """The least u with matrixᵀu = rhs, by the augmented system, which keeps the condition number.

    Its corners make it regular. The smaller resolves more, unless round-off swallows it.
    """
    rows, columns = matrix.shape
    for corner in (1e-12, 1e-5):
        corners = 1e-8 * sp.eye_array(rows), -corner * sp.eye_array(columns)
        system = sp.block_array([[corners[0], matrix], [matrix.T, corners[1]]], format="csc")
        with suppress(RuntimeError):
            return sparse_inverse(system)(np.append(np.zeros(rows), rhs))[:rows]
    return np.zeros(rows)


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
