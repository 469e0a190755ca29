"""A definite W within the box. There is one exactly when the graphical lasso has a solution."""

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError, listing
from l1solve.kernels import lapack
from l1solve.kernels.box import Box, put_block, symmetrise, take_block
from l1solve.problems.glasso.definite import eigenpairs, factored
from l1solve.problems.glasso.dual_set import DualSet
from l1solve.problems.glasso.sweeps import Component

# A variable with less than this share of its variance left, given the others, depends on them.
DEPENDENT = 1e-13
# Pivots above this share of the diagonal are not round-off.
CLEAR_PIVOT = 1e-6
MOST_LIFTS = 200


def _safely_definite(block: Array) -> bool:
    factor = block.copy()
    if not factored(factor):
        return False
    if (factor.diagonal() ** 2 / block.diagonal()).min() > CLEAR_PIVOT:
        return True
    # Round-off can give a singular matrix small positive pivots; its inverse shows the truth.
    lapack.invert(factor)
    return bool((factor.diagonal() * block.diagonal()).max() < 1 / DEPENDENT)


def _in_box(region: DualSet, W: Array, blocks: list[Array]) -> Array:
    """W clipped, and zero between components, which the box allows there."""
    if len(blocks) != 1 or len(blocks[0]) < len(W):
        label = -1 - np.arange(len(W))
        for number, index in enumerate(blocks):
            label[index] = number
        W[label[:, None] != label] = 0
    region.box.clip(W)
    return W


def _shrunk(region: DualSet, towards: Array | None) -> Array:
    """The point furthest from S in the box, on the way to `towards` (the diagonal if None)."""
    share = 1 / max(region.box.reach(towards), 1)
    W = region.S * (1 - share)
    if towards is not None:
        W += share * towards
    return W


def feasible(region: DualSet, hint: Array | None = None) -> Array:
    """Mixing S with a definite matrix keeps it definite, which is why few samples do no harm."""
    blocks = region.blocks
    if hint is not None and np.isfinite(hint).all():
        W = _in_box(region, _shrunk(region, hint), blocks)
        if all(_safely_definite(take_block(W, index)) for index in blocks):
            return W
    W = _in_box(region, _shrunk(region, None), blocks)
    for index in blocks:
        if not _safely_definite(block := take_block(W, index)):
            put_block(W, index, _repaired(region, index, block))
    return W


def _sub_box(region: DualSet, index: Array, diagonal: Array) -> Box:
    factors = region.factors[np.ix_(index, index)]
    return Box(take_block(region.S, index), factors, region.units[index], region.lam, diagonal)


def _least_eigenpair(matrix: Array) -> tuple[float, Array]:
    values, vectors = eigenpairs(matrix, subset_by_index=(0, 0))
    return float(values[0]), vectors[:, 0]


def _rays(direction: Array, unit: Array, precision: Array | None) -> list[Array]:
    """Semidefinite directions along which the objective may fall without end."""
    leading = np.where(abs(direction) > 0.1 * abs(direction).max(), direction, 0)
    rays = [np.outer(leading, leading) / unit, np.outer(direction, direction) / unit]
    if precision is not None:
        symmetrise(ray := precision.copy())
        if factored(ray.copy()):
            rays.append(ray)
    return rays


def _repaired(region: DualSet, index: Array, W: Array) -> Array:
    """Lifts the diagonal until W is definite, then lowers it as the sweeps make room."""
    diagonal = W.diagonal().copy()
    box = _sub_box(region, index, diagonal)
    precision = np.diag(1 / diagonal)
    unit = np.outer(diagonal, diagonal) ** 0.5
    margin, direction = _least_eigenpair(W / unit)
    if any(_unbounded_along(box, ray) for ray in _rays(direction, unit, None)):
        raise _unbounded(region, index, direction)
    lift = 0.01 - 2 * margin
    for _ in range(MOST_LIFTS):
        np.fill_diagonal(W, diagonal * (1 + lift))
        component = Component(box, np.arange(len(index)), W)
        component.change = min(0.02, 0.01 * abs(margin) + DEPENDENT)
        for _ in range(8):
            component.sweep(precision)
        margin, direction = _least_eigenpair(W / unit)
        if margin > 1.2 * lift:
            box.clip(candidate := W.copy())
            if _safely_definite(candidate):
                return candidate
        rays = _rays(direction, unit, precision)
        if abs(margin) < DEPENDENT or any(_unbounded_along(box, ray) for ray in rays):
            break
        lift = max(lift - 0.6 * margin, 0) if margin > 0 else lift - 2 * margin
    raise _unbounded(region, index, direction)


def _unbounded_along(box: Box, ray: Array) -> bool:
    product, penalty, size = box.linear(ray)
    return bool(product + penalty <= DEPENDENT * size)


def _unbounded(region: DualSet, index: Array, direction: Array) -> DataError:
    order = np.argsort(-abs(direction))
    involved = index[np.sort(order[abs(direction[order]) > 0.3 * abs(direction).max()][:5])]
    names = listing(region.variables.name(variable) for variable in involved)
    block = take_block(region.S, index)
    block[np.diag_indices(len(index))] += 1e-9
    if not factored(block):
        cause = "S is indefinite, and the penalty is too small to repair that"
        remedy = "Raise --lambda, or add --penalize-diagonal."
    elif region.lam == 0:
        cause, remedy = "S is singular and λ is 0", "Give a positive --lambda."
    else:
        cause = "S is singular where the penalty is zero or lost in round-off"
        remedy = "Raise --lambda or the factors there, or add --penalize-diagonal."
    return DataError(f"There is no solution: {cause}. It involves {names}. {remedy}", "S")
