"""For tall A: find a near answer cheaply, then solve exactly on the rows close to it.

The other rows' signs are all but certain, so they merge into one row above and one below, as
Portnoy and Koenker proposed. That is a relaxation, and exact once no merged row changes side.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from l1solve.arrays import Array
from l1solve.kernels import dense
from l1solve.kernels.quadratic import GramLasso
from l1solve.linalg.products import column_norms, weighted_gram
from l1solve.problems.l1l1.lad import Lad
from l1solve.problems.l1l1.solvers.mehrotra import Estimate, estimates, solved
from l1solve.runtime.progress import checkpoint


def band_size(lad: Lad) -> int:
    return max(50 * len(lad.l1), 1000)


def _subsample_fit(lad: Lad, size: int) -> Array:
    n = len(lad.b)
    rows = np.sort(np.random.default_rng(0).integers(n, size=size))
    A = lad.A[rows]
    sample = replace(lad, A=A, b=lad.b[rows], l1=lad.l1 * size / n, norms=column_norms(A))
    seen = np.flatnonzero(sample.norms)
    x = np.zeros(len(lad.l1))
    for estimate in islice(estimates(sample.columns(seen), x[seen]), 6 if len(seen) else 0):
        x[seen] = estimate.x
    return x


def _smoothed_direction(lad: Lad, x: Array, scaled: Array, reach: Array, size: int) -> Array | None:
    """The proximal Newton step of the loss with its kink rounded over the nearest rows."""
    distance = np.abs(scaled)
    width = np.partition(distance, size)[size]
    if not width > 1e-12 * distance.mean():
        return None
    band, p = np.flatnonzero(distance <= width), len(x)
    hessian = weighted_gram(lad.A[band], 1 / (width * reach[band]))
    expected = lad.norms**2 * (size / len(scaled)) / (width * reach.mean())
    model = GramLasso(p)
    model.gram[:, :p] = hessian + np.diag(1e-4 * expected)
    half = (lad.high - lad.low) / 2
    pull = lad.A.T @ (half * scaled / width + lad.low + half).clip(lad.low, lad.high)
    penalty = np.array([lad.l1, np.zeros(p), np.full(p, -np.inf), np.full(p, np.inf)])
    target = x.copy()
    model.minimise(target, pull, penalty, 0.0, 100.0 * (p + 40) ** 3)
    return target - x


def _approach(lad: Lad, x: Array, reach: Array, size: int) -> tuple[Array, Array]:
    """Newton steps until the fit moves by much less than the band is wide."""
    residual = lad.b - lad.A @ x
    objective = lad.objective(x, residual)
    for _ in range(15):
        checkpoint()
        scaled = residual / reach
        if (direction := _smoothed_direction(lad, x, scaled, reach, size)) is None:
            break
        shift = lad.A @ direction
        for length in 0.4 ** np.arange(5):
            moved = residual - length * shift
            if (lower := lad.objective(x + length * direction, moved)) < objective:
                break
        else:
            break
        crossed = np.count_nonzero((moved > 0) != (residual > 0))
        x, residual, objective = x + length * direction, moved, lower
        if crossed < size / 4:
            break
    return x, residual


def _merged(lad: Lad, near: Array, sides: list[Array]) -> Lad:
    sums = np.array(sides, dtype=float).reshape(len(sides), len(near))
    A = np.vstack([lad.A[near], *(side @ lad.A for side in sums)])
    return replace(lad, A=A, b=np.append(lad.b[near], sums @ lad.b))


def reduced_estimates(lad: Lad, x: Array) -> Iterator[Estimate]:
    n, size = len(lad.b), band_size(lad)
    # How far each row's fitted value moves when x does.
    reach = np.sqrt(dense.row_squares(lad.A, lad.norms**-2)) + 1e-100
    x, residual = _approach(lad, x if x.any() else _subsample_fit(lad, size // 2), reach, size)
    distance, above = np.abs(residual) / reach, residual > 0
    near, size = np.zeros(n, bool), size // 2
    while size < n / 3:
        near[np.argpartition(distance, size)[:size]] = True
        sides = [side for side in (above & ~near, ~above & ~near) if side.any()]
        found = solved(_merged(lad, near, sides), x)
        dual, kept = np.empty(n), np.count_nonzero(near)
        dual[near] = found.dual[:kept]
        for side, value in zip(sides, found.dual[kept:]):
            dual[side] = value
        yield Estimate(found.x, dual, found.finished)
        residual = lad.b - lad.A @ found.x
        crossed = ~near & np.where(above, residual < 0, residual > 0)
        if 0 < np.count_nonzero(crossed) < size / 2:
            near |= crossed
            size += size // 4
        else:
            size *= 3
    yield from estimates(lad, x)
