"""For tall A: find a near answer cheaply, then solve exactly on the rows close to it.

The other rows' signs are all but certain, so they merge into one row above and one below, as
Portnoy and Koenker proposed. That is a relaxation, and exact once no merged row changes side.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from l1solve.arrays import Array, is_sparse
from l1solve.kernels.quadratic import GramLasso
from l1solve.linalg.products import column_norms, weighted_gram
from l1solve.problems.l1l1.lad import Lad
from l1solve.problems.l1l1.solvers.mehrotra import Estimate, estimates, solved
from l1solve.runtime.progress import checkpoint

# A fit to a sample is only a start, so it stops early.
SAMPLE_ITERATIONS = 6


def band_size(lad: Lad) -> int:
    """How many rows nearest the fit shape the smoothed loss."""
    return max(50 * len(lad.l1), 1000)


def is_tall(lad: Lad) -> bool:
    return len(lad.b) > 4 * band_size(lad) and not is_sparse(lad.A)


def _subsample_fit(lad: Lad, size: int) -> Array:
    n = len(lad.b)
    rows = np.sort(np.random.default_rng(0).integers(n, size=size))
    A = lad.A[rows]
    sample = replace(lad, A=A, b=lad.b[rows], l1=lad.l1 * size / n, norms=column_norms(A))
    seen = np.flatnonzero(sample.norms)
    x = np.zeros(len(lad.l1))
    if not len(seen):
        return x
    for estimate in islice(estimates(sample.columns(seen), x[seen]), SAMPLE_ITERATIONS):
        x[seen] = estimate.x
    return x


def _smoothed_direction(lad: Lad, x: Array, scaled: Array, reach: Array, size: int) -> Array | None:
    """The proximal Newton step of the loss with its kink rounded over the nearest rows."""
    distance = np.abs(scaled)
    width = np.partition(distance, size)[size]
    if not width > 1e-12 * distance.mean():
        return None
    band = np.flatnonzero(distance <= width)
    p = len(x)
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


def approach(lad: Lad, x: Array, reach: Array) -> tuple[Array, Array]:
    """A near answer and its residual: Newton steps until the fit moves little within the band."""
    size = band_size(lad)
    if not x.any():
        x = _subsample_fit(lad, size // 2)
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


def reduced_estimates(lad: Lad, x: Array, reach: Array) -> Iterator[Estimate]:
    n = len(lad.b)
    x, residual = approach(lad, x, reach)
    distance = np.abs(residual) / reach
    above = residual > 0
    near = np.zeros(n, bool)
    size = band_size(lad) // 2
    while size < n / 3:
        near[np.argpartition(distance, size)[:size]] = True
        sides = [side for side in (above & ~near, ~above & ~near) if side.any()]
        found = solved(_merged(lad, near, sides), x)
        dual = np.empty(n)
        kept = np.count_nonzero(near)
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
