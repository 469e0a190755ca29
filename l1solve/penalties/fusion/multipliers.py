"""Minimises ½xᵀHx − linearᵀx + Σ max(low·Ax, high·Ax) by the proximal method of multipliers.

With u′ = clip(u + σAx, low, high), each round solves Hx − linear + ε(x − x_before) + Aᵀu′ = 0 by
Newton's method with an exact line search, and then sets u = u′. It needs neither H nor A to have
full rank, and ends knowing the rows on which Ax is zero: those whose u is inside its limits.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from l1solve.arrays import EPS, Array, Product
from l1solve.kernels.cholesky import Cholesky
from l1solve.runtime.progress import checkpoint, patiently

# σ and ε are for a Hessian with a unit diagonal and rows of unit length. σ grows only while the
# rounds converge slowly, and σ/ε stays within what a factorisation can resolve.
GROWTH, MOST_SIGMA, RESOLVED = 10.0, 1e13, 1e14
ROUNDS, NEWTON_STEPS = 80, 60
# Up to this many variables, dense matrices are quicker than sparse ones.
DENSE = 64


class Answer(NamedTuple):
    x: Array
    u: Array
    # The rows on which Ax is zero.
    inside: Array


def _length(slope: float, bend: float, pull: Array, rate: Array, box: Array) -> float:
    """The root t of slope + t·bend + rate·[clip(pull + t·rate) − clip(pull)]."""
    moving = rate != 0
    rate = rate[moving]
    walls = (box[:, moving] - pull[moving]) / rate
    times = np.append(walls.min(axis=0), walls.max(axis=0))
    changes = np.append(rate**2, -(rate**2))
    ahead = np.flatnonzero((times > 0) & (times < np.inf))
    ahead = ahead[np.argsort(times[ahead])]
    now = bend + changes[: len(rate)] @ ((times[: len(rate)] <= 0) & (times[len(rate) :] > 0))
    bends = np.maximum(np.cumsum(np.append(now, changes[ahead])), bend)
    times = np.append(0, times[ahead])
    slopes = slope + np.append(0, np.cumsum(bends[:-1] * np.diff(times)))
    last = np.searchsorted(slopes, 0) - 1
    return float(times[last] - slopes[last] / bends[last])


class Multipliers:
    """`hessian` is a matrix, or a positive diagonal as a vector. `rows` is A, with no empty row."""

    def __init__(self, hessian: Array, rows: Any) -> None:
        size = len(hessian)
        squares = hessian if hessian.ndim == 1 else hessian.diagonal()
        seen = squares[squares > 0]
        self.unit = 1 / np.sqrt(np.where(squares > 0, squares, seen.min() if len(seen) else 1))
        self.hessian = None if hessian.ndim == 1 else hessian * np.outer(self.unit, self.unit)
        if size <= DENSE and sp.issparse(rows):
            rows = rows.toarray()
        rows = rows * self.unit
        self.lengths = np.sqrt((rows * rows).sum(axis=1))
        rows = rows * (1 / self.lengths[:, None])
        self.rows = sp.csr_array(rows) if sp.issparse(rows) else rows
        self.transposed = self.rows.T
        self.factored: tuple[Array, float, float, Product] | None = None

    def _curved(self, x: Array) -> Array:
        return x if self.hessian is None else self.hessian @ x

    def _inverse(self, inside: Array, sigma: float, epsilon: float) -> Product:
        known = self.factored
        if known and known[1:3] == (sigma, epsilon) and np.array_equal(known[0], inside):
            return known[3]
        checkpoint()
        part, size = self.rows[np.flatnonzero(inside)], len(self.unit)
        matrix = sigma * (part.T @ part)
        if self.hessian is None and sp.issparse(matrix):
            matrix = sp.csc_array(matrix + sp.eye_array(size))
            solve = patiently(lambda: splu(matrix, "MMD_AT_PLUS_A", 0), 1e5 * matrix.nnz).solve
        else:
            matrix = matrix + (np.eye(size) if self.hessian is None else self.hessian)
            matrix.flat[:: size + 1] += epsilon
            solve = patiently(lambda: Cholesky(matrix, EPS), size**3 / 3).solve
        self.factored = inside, sigma, epsilon, solve
        return solve

    def solve(self, start: Array, correlation: Array, box: Array, guess: Array | None) -> Answer:
        """`correlation` is linear − H·start, `box` has the rows low and high, and `guess` is u."""
        x, downhill, box = start / self.unit, correlation * self.unit, box * self.lengths
        size = max(np.abs(x).max(), np.abs(downhill).max()) or 1.0
        # Ax and the gradient are carried along, so that σ does not magnify their round-off.
        image = self.rows @ x
        if guess is None:
            u = np.where(image > 0, box[1], np.where(image < 0, box[0], 0))
            u[np.isinf(u)] = 0
        else:
            u = np.clip(guess * self.lengths, *box)
        widths = (box[1] - box[0])[box[1] > box[0]]
        sigma = float(np.clip(np.median(widths) / size, 1e-8, 1)) if len(widths) else 1.0
        sigma *= 1 if guess is None else 100
        epsilon, apart = (0.0 if self.hessian is None else 1e-3 * sigma), np.inf
        for _ in range(ROUNDS):
            step, solved = self._round(downhill, image, u, box, sigma, epsilon)
            x += step
            before, u = apart, np.clip(u + sigma * image, *box)
            inside = (u > box[0]) & (u < box[1])
            wrong = inside | ((image > 0) & (u < box[1])) | ((image < 0) & (u > box[0]))
            apart = np.abs(image[wrong]).max(initial=0)
            size = max(size, np.abs(x).max())
            if solved and max(apart, epsilon * np.abs(step).max()) <= EPS * size / 8:
                break
            if solved and apart > max(before / 1000, EPS * size / 8):
                sigma = min(GROWTH * sigma, MOST_SIGMA)
            if solved and epsilon:
                epsilon = max(epsilon / GROWTH, max(sigma, 1) / RESOLVED)
        return Answer(x * self.unit, u / self.lengths, inside)

    def _round(
        self, downhill: Array, image: Array, u: Array, box: Array, sigma: float, epsilon: float
    ) -> tuple[Array, bool]:
        """The step, and whether it is complete. `downhill` and `image` are updated in place."""
        step = np.zeros(len(downhill))
        pull = u + sigma * image
        sides = (pull > box[0]).astype(int) + (pull >= box[1])
        for _ in range(NEWTON_STEPS):
            rhs = downhill - epsilon * step - self.transposed @ np.clip(pull, *box)
            direction = self._inverse((sides == 1) & (box[0] < box[1]), sigma, epsilon)(rhs)
            curved, rate = self._curved(direction), self.rows @ direction
            slope = -float(rhs @ direction)
            bend = max(direction @ curved, 0) + epsilon * (direction @ direction)
            if not slope < 0 < bend:
                return step, True
            length = _length(sigma * slope, sigma * bend, pull, sigma * rate, box)
            step += length * direction
            downhill -= length * curved
            image += length * rate
            pull = u + sigma * image
            before, sides = sides, (pull > box[0]).astype(int) + (pull >= box[1])
            if not (sides != before)[box[0] < box[1]].any():
                return step, True
        return step, False
