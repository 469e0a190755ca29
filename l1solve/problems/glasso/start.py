"""A definite W within the box. There is one exactly when the graphical lasso has a solution."""

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError, listing
from l1solve.kernels import lapack
from l1solve.kernels.box import Box
from l1solve.problems.glasso.definite import eigenpairs, factored
from l1solve.problems.glasso.dual_set import Block, DualSet
from l1solve.problems.glasso.sparse import Sparse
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


def may_hope(region: DualSet) -> bool:
    """Whether `hopeful` is safely definite for any semidefinite S."""
    even = not any(region.factors.strides)
    penalised = region.lam > 0 and (even or bool(region.factors.all()))
    return penalised and region.reach < 1 / CLEAR_PIVOT


def hopeful(region: DualSet, block: Block, hint: Array | None = None) -> Array:
    """The point furthest from S in the box, on the way to S + `hint` or else to the diagonal.

    Mixing S with a definite matrix keeps it definite, which is why few samples do no harm. So this
    can fail only if S is indefinite, or singular where it has no penalty.
    """
    if hint is None:
        return block.moved(block.S, -1 / max(region.reach, 1))
    U = block.part_of(hint)
    return block.moved(U, 1 / max(block.box.reach(U), 1))


def feasible(region: DualSet, hint: Array | None = None) -> Array:
    """The offset U of a W that is certainly definite. Raises DataError if there is none."""
    blocks = [region.block(index) for index in region.components]
    return region.offset([(block, _definite(region, block, hint)) for block in blocks])


def _definite(region: DualSet, block: Block, hint: Array | None) -> Array:
    if hint is not None and _safely_definite(W := hopeful(region, block, hint)):
        return W
    W = hopeful(region, block)
    return W if _safely_definite(W) else _repaired(region, block, W)


def _least_eigenpair(matrix: Array) -> tuple[float, Array]:
    values, vectors = eigenpairs(matrix, subset_by_index=(0, 0))
    return float(values[0]), vectors[:, 0]


def _rays(direction: Array, unit: Array, precision: Sparse | None) -> list[Array]:
    """Semidefinite directions along which the objective may fall without end."""
    leading = np.where(abs(direction) > 0.1 * abs(direction).max(), direction, 0)
    rays = [np.outer(leading, leading) / unit, np.outer(direction, direction) / unit]
    if precision is not None:
        ray = precision.symmetric().dense()
        if factored(ray.copy()):
            rays.append(ray)
    return rays


def _repaired(region: DualSet, block: Block, W: Array) -> Array:
    """Lifts the diagonal until W is definite, then lowers it as the sweeps make room."""
    diagonal = W.diagonal().copy()
    box = block.box
    precision = Sparse.diagonal(1 / diagonal)
    unit = np.outer(diagonal, diagonal) ** 0.5
    margin, direction = _least_eigenpair(W / unit)
    if any(_unbounded_along(box, ray) for ray in _rays(direction, unit, None)):
        raise _unbounded(region, block, direction)
    lift = 0.01 - 2 * margin
    for _ in range(MOST_LIFTS):
        np.fill_diagonal(W, diagonal * (1 + lift))
        component = Component(block, W, precision, ceiling=1.0, relaxed=False)
        component.change = min(0.02, 0.01 * abs(margin) + DEPENDENT)
        for _ in range(8):
            component.sweep()
        precision = component.precision
        margin, direction = _least_eigenpair(W / unit)
        if margin > 1.2 * lift:
            box.clip(candidate := W.copy())
            if _safely_definite(candidate):
                return candidate
        rays = _rays(direction, unit, precision)
        if abs(margin) < DEPENDENT or any(_unbounded_along(box, ray) for ray in rays):
            break
        lift = max(lift - 0.6 * margin, 0) if margin > 0 else lift - 2 * margin
    raise _unbounded(region, block, direction)


def _unbounded_along(box: Box, ray: Array) -> bool:
    product, penalty, size = box.linear(*Sparse.of(ray))
    return bool(product + penalty <= DEPENDENT * size)


def _unbounded(region: DualSet, block: Block, direction: Array) -> DataError:
    order = np.argsort(-abs(direction))
    involved = block.members[np.sort(order[abs(direction[order]) > 0.3 * abs(direction).max()][:5])]
    names = listing(region.variables.name(variable) for variable in involved)
    scale = region.scale[block.members]
    if not factored(block.S * np.outer(scale, scale) + 1e-9 * np.eye(len(scale))):
        cause = "S is indefinite, and the penalty is too small to repair that"
        remedy = "Raise --lambda, or add --penalize-diagonal."
    elif region.lam == 0:
        cause, remedy = "S is singular and λ is 0", "Give a positive --lambda."
    else:
        cause = "S is singular where the penalty is zero or lost in round-off"
        remedy = "Raise --lambda or the factors there, or add --penalize-diagonal."
    return DataError(f"There is no solution: {cause}. It involves {names}. {remedy}", "S")
