"""A definite W within the box. There is one exactly when the graphical lasso has a solution."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError, listing
from l1solve.kernels import lapack
from l1solve.kernels.box import Box, put_block, symmetrise, take_block
from l1solve.problems.glasso.definite import factored
from l1solve.problems.glasso.sweeps import Component
from l1solve.runtime.progress import patiently

if TYPE_CHECKING:
    from l1solve.problems.glasso.problem import Glasso

# A variable with less than this share of its variance left, given the others, depends on them.
DEPENDENT = 1e-13


def _safely_definite(block: Array) -> bool:
    factor = block.copy()
    if not factored(factor):
        return False
    if (factor.diagonal() ** 2 / block.diagonal()).min() > 1e-6:
        return True
    # Round-off can give a singular matrix small positive pivots; its inverse shows the truth.
    lapack.invert(factor)
    return bool((factor.diagonal() * block.diagonal()).max() < 1 / DEPENDENT)


def _in_box(problem: Glasso, W: Array, blocks: list[Array]) -> Array:
    """W clipped, and zero between components, which the box allows there."""
    if len(blocks) != 1 or len(blocks[0]) < len(W):
        label = -1 - np.arange(len(W))
        for number, index in enumerate(blocks):
            label[index] = number
        W[label[:, None] != label] = 0
    problem.box.clip(W)
    return W


def _shrunk(problem: Glasso, towards: Array | None) -> Array:
    """The point furthest from S in the box, on the way to `towards` (the diagonal if None)."""
    share = 1 / max(problem.box.reach(towards), 1)
    W = problem.S * (1 - share)
    if towards is not None:
        W += share * towards
    return W


def feasible(problem: Glasso, hint: Array | None = None) -> Array:
    """Mixing S with a definite matrix keeps it definite, which is why few samples do no harm."""
    blocks = problem.blocks
    if hint is not None and np.isfinite(hint).all():
        W = _in_box(problem, _shrunk(problem, hint), blocks)
        if all(_safely_definite(take_block(W, index)) for index in blocks):
            return W
    W = _in_box(problem, _shrunk(problem, None), blocks)
    for index in blocks:
        if not _safely_definite(block := take_block(W, index)):
            put_block(W, index, _repaired(problem, index, block))
    return W


def _sub_box(problem: Glasso, index: Array, diagonal: Array) -> Box:
    factors = problem.factors[np.ix_(index, index)]
    return Box(take_block(problem.S, index), factors, problem.units[index], problem.lam, diagonal)


def _repaired(problem: Glasso, index: Array, W: Array) -> Array:
    """Lifts the diagonal until W is definite, then lowers it as the sweeps make room."""
    from scipy.linalg import eigh

    diagonal, size = W.diagonal().copy(), len(index)
    box, precision, lift = _sub_box(problem, index, diagonal), np.diag(1 / diagonal), 0.0
    unit = np.outer(diagonal, diagonal) ** 0.5
    for attempt in range(200):
        values, vectors = patiently(lambda: eigh(W / unit, subset_by_index=(0, 0)), 4 * size**3)
        margin, direction = float(values[0]), vectors[:, 0]
        if attempt and margin > 1.2 * lift:
            box.clip(candidate := W.copy())
            if _safely_definite(candidate):
                return candidate
        leading = np.where(abs(direction) > 0.1 * abs(direction).max(), direction, 0)
        rays = [np.outer(leading, leading) / unit, np.outer(direction, direction) / unit]
        if attempt:
            symmetrise(ray := precision.copy())
            rays += [ray] if factored(ray.copy()) else []
        if any(_unbounded_along(box, ray) for ray in rays) or (attempt and abs(margin) < DEPENDENT):
            break
        lift = (
            max(lift - 0.6 * margin, 0)
            if attempt and margin > 0
            else lift - 2 * margin + 0.01 * (not attempt)
        )
        W[np.diag_indices(size)] = diagonal * (1 + lift)
        component = Component(box, np.arange(size), W)
        component.change = min(0.02, 0.01 * abs(margin) + DEPENDENT)
        for _ in range(8):
            component.sweep(precision)
    raise _unbounded(problem, index, direction)


def _unbounded_along(box: Box, ray: Array) -> bool:
    product, penalty, size = box.linear(ray)
    return bool(product + penalty <= DEPENDENT * size)


def _unbounded(problem: Glasso, index: Array, direction: Array) -> DataError:
    order = np.argsort(-abs(direction))
    involved = index[np.sort(order[abs(direction[order]) > 0.3 * abs(direction).max()][:5])]
    names = listing(problem.data.name(variable) for variable in involved)
    block = take_block(problem.S, index)
    block[np.diag_indices(len(index))] += 1e-9
    if not factored(block):
        cause = "S is indefinite, and the penalty is too small to repair that"
        remedy = "Raise --lambda, or add --penalize-diagonal."
    elif problem.lam == 0:
        cause, remedy = "S is singular and λ is 0", "Give a positive --lambda."
    else:
        cause = "S is singular where the penalty is zero or lost in round-off"
        remedy = "Raise --lambda or the factors there, or add --penalize-diagonal."
    return DataError(f"There is no solution: {cause}. It involves {names}. {remedy}", "S")
