"""Proximal Newton on working sets.

An iteration solves the problem on the support and the worst violators. One pass over X then gives
the gap and the next set. Along a path, it starts from where the last solutions point.
"""

from collections.abc import Iterator
from math import inf

import numpy as np

from l1solve.arrays import Array
from l1solve.kernels import penalty as loops
from l1solve.options import Settings

from .descent import Descent
from .point import GeneralPoint, Landmark
from .problem import General
from .subset import Subset
from .workspace import Workspace

STEPS = 12
# With at most this many entries, one set of all of them costs less than choosing.
FEW = 64
# A new set has this many times the margin that it must keep.
MARGINS = 6


def run(problem: General, point: GeneralPoint, settings: Settings) -> Iterator[GeneralPoint]:
    past = point.past
    idle = 0
    first = True
    while idle < 4:
        before = point.objective
        with problem.smooth.blas_threads():
            point = _iterate(problem.memory.workspace, point, past if first else None)
        point.past = past
        idle = 0 if point.objective < before * (1 - 1e-13) else idle + 1
        first = False
        yield point


def _iterate(
    workspace: Workspace, point: GeneralPoint, past: tuple[Landmark, ...] | None
) -> GeneralPoint:
    """`past` is given for the first iteration only."""
    pull = point.penalty.violations(point.coef, point.correlation, workspace.smooth.norms).ravel()
    worst = max(float(pull[pull.argmax()]), 0.0)
    held = workspace.subset and workspace.subset.entries
    complete = _choose(workspace, point, pull, worst)
    descent = Descent(workspace, point)
    if past:
        descent.predict(descent.footprints(past))
    tolerance = descent.tolerance()
    if not (point.penalty.lam or point.penalty.l2):
        # Here the gap is the square of the coefficients' error, and those are what people read.
        tolerance *= 1e-2
    grown = descent.subset.entries is not held
    if past is None and not grown:
        # The last aim did not end the run.
        tolerance = min(tolerance, 1e-3 * worst)
    # Accuracy is wasted while violators wait outside.
    if not complete:
        tolerance = max(tolerance, 0.1 * worst)
    elif grown and not (past and point.penalty.separable) and _unsettled(point.coef.ravel(), pull):
        tolerance = max(tolerance, 0.02 * worst)
    descent.run(tolerance, STEPS)
    point = descent.point()
    point.fit.prepare()
    return point


def _unsettled(coef: Array, pull: Array) -> bool:
    """Whether so many entries are about to enter that others will follow them."""
    return bool(10 * np.count_nonzero(pull[coef == 0] > 0) > np.count_nonzero(coef) > 200)


def _choose(workspace: Workspace, point: GeneralPoint, pull: Array, worst: float) -> bool:
    """Sets the working set, and says whether it has every violator."""
    smooth, penalty, held = workspace.smooth, point.penalty, workspace.subset
    if len(pull) <= FEW:
        if held is None or held.size < len(pull):
            del held  # it holds a copy of its columns
            workspace.hold(np.arange(len(pull)), penalty)
        return True
    if held is not None and _suffices(held, point, pull, worst):
        return True
    del held  # it holds a copy of its columns
    # The correlations can move by about as much as the worst violation.
    support, near, count = loops.candidates(pull, point.coef.ravel(), 0.0, -2 * worst)
    room = max((32 if penalty.separable else 200) * smooth.width, len(support))
    if penalty.lam == 0:
        room = count
    elif smooth.design.sparse:
        room = max(room, count // 4)
    near = _strongest(near, pull, min(room, count + MARGINS * _margin(len(support))))
    mask = np.zeros(penalty.shape, bool)
    mask.put(np.concatenate([support, near]), True)
    if smooth.loss.quadratic:
        mask[mask.any(axis=1)] = True
    workspace.hold(np.flatnonzero(penalty.closed(mask)), penalty)
    return count <= len(near)


def _margin(nonzeros: int) -> int:
    return 2 + nonzeros // 24


def _suffices(held: Subset, point: GeneralPoint, pull: Array, worst: float) -> bool:
    """Columns are cheaper in batches, so none are added while the likeliest are in the set."""
    nonzeros = np.count_nonzero(point.coef.take(held.entries))
    covered = point.fit.entries is held.entries or nonzeros == np.count_nonzero(point.coef)
    inside = pull.take(held.entries)
    pull.put(held.entries, -inf)
    outside = pull[pull.argmax()]
    pull.put(held.entries, inside)
    if not covered or outside > 0:
        return False
    if held.size > 2 * nonzeros + 100 and held.size > 2 * np.count_nonzero(inside > -worst):
        return False
    likelier = np.count_nonzero(inside > outside) - np.count_nonzero(inside > 0)
    return bool(outside <= -worst or likelier >= _margin(int(nonzeros)))


def _strongest(entries: Array, pull: Array, count: int) -> Array:
    """With those that tie: a fused run enters only as a whole."""
    if not 0 < count < len(entries):
        return entries[:count]
    values = pull.take(entries)
    return entries[values >= np.partition(values, -count)[-count]]
