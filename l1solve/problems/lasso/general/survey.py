"""One pass over the rows of X that measures many points at once, and the gap that each then has.

No vector of n is kept. With F the unpenalised columns and the ones, and H_FF d = Z_Fᵀθ, the dual
point is θ − H Z_F d. While |Z_F d| ≤ 1 on every row it is in the domain, and its slack is at most
dᵀH_FF d, since a relative entropy is at most χ². Shrinking it by s adds at most (1 − s)·f(η).
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from l1solve.arrays import Array, total
from l1solve.interfaces import ROUNDING, relative
from l1solve.kernels import dense
from l1solve.linalg.products import row_chunks, self_product
from l1solve.losses.base import Loss
from l1solve.penalties.base import Penalty
from l1solve.runtime import threads

from .smooth import Smooth

# Beyond this, the unpenalised columns' Hessian does not give d to the accuracy of a proof.
MOST_CONDITION = 1e6


class Reading(NamedTuple):
    """Of a point whose unknowns are all p coefficients, and then the intercept if it moves."""

    unknowns: Array
    loss: float
    # ‖θ/√w‖
    size: float
    pull: Array
    # The Hessian's rows of the unpenalised unknowns.
    border: Array
    hessian: Array | None


class _Request(NamedTuple):
    kind: type[Loss]
    mean: Array
    scale: Array
    # A row for each point, and whether that one's Hessian is wanted.
    unknowns: Array
    curved: list[bool]
    free: Array


def _chunk(block: Array, y: Array, weights: Array, offset: Array, ask: _Request) -> tuple[Any, ...]:
    (count, size), p = ask.unknowns.shape, len(ask.mean)
    matrix = np.ones((size, len(block)))
    dense.gather(block, np.ones(len(block)), np.arange(p), ask.mean, ask.scale, matrix[:p])
    loss, inverse = ask.kind(y, weights), 1 / np.where(weights > 0, weights, np.inf)
    # Each point's predictor gives way to its residual.
    vectors = ask.unknowns @ matrix + offset
    curvatures, values, hessians = np.empty(vectors.shape), np.empty(count), []
    for index in range(count):
        expansion = loss.at(vectors[index, :, None])
        values[index], curvatures[index] = expansion.value, expansion.diagonal[:, 0]
        vectors[index] = expansion.residual[:, 0]
        if ask.curved[index]:
            hessians.append(self_product((matrix * np.sqrt(curvatures[index])).T))
    borders = np.array([(curvatures * matrix[j]) @ matrix.T for j in ask.free])
    extents = [np.abs(matrix[ask.free][:, weights > 0]).max(axis=1, initial=0)]
    squares = np.square(vectors) @ inverse
    return values, squares, vectors @ matrix.T, borders, np.array(hessians), extents


def _block(block: Array, y: Array, weights: Array, offset: Array, ask: _Request) -> tuple[Any, ...]:
    with np.errstate(all="ignore"):
        return total(
            _chunk(block[rows], y[rows], weights[rows], offset[rows], ask)
            for rows in row_chunks(len(block), max(ask.unknowns.shape))
        )


class Survey:
    """For a loss with one term a row. `free` are the unpenalised columns, which have no bounds."""

    def __init__(self, smooth: Smooth, free: Array) -> None:
        self.smooth = smooth
        self.free = np.append(free, np.arange(smooth.design.p, smooth.design.p + smooth.intercept))
        # The largest size of each of those columns on a row with weight.
        self.extents = np.zeros(len(self.free))

    def read(self, unknowns: list[Array], curved: list[bool]) -> list[Reading]:
        smooth, loss = self.smooth, self.smooth.loss
        design: Any = smooth.design
        mean, scale = design.transform.mean, design.transform.scale
        ask = _Request(type(loss), mean, scale, np.array(unknowns), curved, self.free)
        offset = np.zeros(design.n) if smooth.offset is None else smooth.offset[:, 0]
        with threads.blas_limit(1):
            sums = design.rows.sum(_block, (loss.y[:, 0], loss.weights, offset), ask)
        values, squares, pulls, borders, hessians, extents = sums
        self.extents = np.max(extents, axis=0)
        borders = borders.reshape(len(self.free), *pulls.shape).transpose(1, 0, 2)
        matrices = iter(hessians)
        asked = [next(matrices) if wanted else None for wanted in curved]
        return list(map(Reading, unknowns, values.tolist(), squares**0.5, pulls, borders, asked))

    def objective(self, reading: Reading, penalty: Penalty) -> float:
        return reading.loss + penalty.value(reading.unknowns[: self.smooth.design.p, None])

    def gap(self, reading: Reading, penalty: Penalty) -> float:
        smooth, p = self.smooth, self.smooth.design.p
        step = self._free_step(reading)
        if step is None:
            return 1.0
        correlation = reading.pull - step @ reading.border
        coef, noise = reading.unknowns[:p, None], ROUNDING * reading.size * smooth.norms
        conjugate = penalty.conjugate(correlation[:p, None], noise, near=coef)
        apart = float(step @ reading.pull[self.free])
        slack = min(
            scale * apart + (1 - scale) * reading.loss + conjugate.gap(coef, scale)
            for scale in (conjugate.feasible, conjugate.within)
        )
        return relative(slack, self.objective(reading, penalty), smooth.floor)

    def _free_step(self, reading: Reading) -> Array | None:
        matrix = reading.border[:, self.free]
        norms = np.sqrt(matrix.diagonal())
        if not len(norms):
            return norms
        if not (np.isfinite(matrix).all() and norms.all()):
            return None
        unit = matrix / np.outer(norms, norms)
        if not np.linalg.cond(unit) <= MOST_CONDITION:
            return None
        step = np.linalg.solve(unit, reading.pull[self.free] / norms) / norms
        return step if self.smooth.loss.quadratic or np.abs(step) @ self.extents <= 1 else None
