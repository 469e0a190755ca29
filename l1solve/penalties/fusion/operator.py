"""Any sparse operator, whose prox and dual point are quadratic programmes."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from l1solve.arrays import Array
from l1solve.penalties.fusion.links import SPENT, Links, finite, floored, snapped, within_signs
from l1solve.penalties.fusion.multipliers import Answer, solve
from l1solve.penalties.fusion.system import System, positive, sparse_inverse
from l1solve.runtime.lazy import lazy

# A point that the prox moves by less than this share of its length has stayed in place.
UNMOVED = 1e-11
# How many answers are kept as starts: a solver's prox, its violations and its gaps take turns.
REMEMBERED = 8
# An answer is no use as a start if its linear term differs by more than this share.
NEAR = 0.02
# The share of the ridge term that stands in for none: more would matter, less would not factor.
FAINT = 1e-12
# Each repair of a dual point takes in more columns, or gains some digits.
REPAIRS = 8


class _Solved(NamedTuple):
    curvature: Array
    linear: Array
    system: System
    answer: Answer


class Operator(Links):
    """A CSR matrix with no empty row."""

    def __init__(self, matrix: Any, limits: Array) -> None:
        super().__init__(matrix, limits)
        two_each = (np.diff(matrix.indptr) == 2).all()
        self.is_graph = bool(two_each and (matrix.data[::2] == -matrix.data[1::2]).all())
        if self.is_graph:
            self.ends = matrix.indices.reshape(-1, 2).T
        # The latest solves with their linear terms. The nearest is a start for the next.
        self.recent: list[_Solved] = []

    @lazy
    def stacked(self) -> Any:
        return sp.vstack([sp.eye_array(self.matrix.shape[1]), self.matrix], "csr")

    def _solved(self, curvature: Array, linear: Array, box: Array, limits: Array) -> Answer:
        alike = [known for known in self.recent if np.array_equal(known.curvature, curvature)]
        nearest = min(alike, key=lambda known: np.abs(known.linear - linear).sum(), default=None)
        system = nearest.system if nearest else System(curvature, self.stacked)
        start, guess = np.zeros(len(linear)), None
        if nearest and np.abs(nearest.linear - linear).sum() <= NEAR * np.abs(linear).sum():
            start, guess = nearest.answer[:2]
        both = np.hstack([box, [-limits, limits]])
        answer = solve(system, start, linear - curvature * start, both, guess)
        self.recent = [_Solved(curvature, linear, system, answer), *self.recent][:REMEMBERED]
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
        for _ in range(REPAIRS):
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
        metric = positive(capacity / (capacity.max() or 1)) ** 2
        pull = v - ridge * near
        # What a bound takes can be far larger, and says nothing about the accuracy that u needs.
        shares = np.where(np.isinf(np.where(pull > 0, box[1], box[0])) & (near == 0), 0, pull)
        square = shares @ (shares / metric)
        shift = near * np.sqrt(square / (metric @ near**2 or 1))
        answer = self._solved(metric, pull + metric * shift, box, self.limits)
        if metric @ (answer.x - shift) ** 2 <= UNMOVED**2 * square:
            return answer
        if ridge.any():
            return self._solved(floored(ridge, FAINT), v, box, self.limits)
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
