"""Proximal Newton on working sets.

An iteration solves the problem on the support and the worst violators. One pass over X then gives
the gap and the next set. Along a path, it starts from where the last solutions point.
"""

from collections.abc import Iterator

import numpy as np

from l1solve.arrays import Array
from l1solve.kernels import penalty as loops
from l1solve.options import Settings

from .descent import Descent
from .point import GeneralPoint, Landmark
from .problem import General
from .workspace import Workspace

# An iteration aims at about this gap. If that does not end the run, the next one aims lower.
AIM = 3e-7
STEPS = 12


def run(problem: General, point: GeneralPoint, settings: Settings) -> Iterator[GeneralPoint]:
    workspace, past = problem.memory.workspace, point.past
    idle, first = 0, True
    while idle < 4:
        pull = problem.penalty.violations(point.coef, point.correlation, problem.smooth.norms)
        worst = max(float(pull.max()), 0.0)
        complete, grown = _choose(workspace, point, pull, worst)
        descent = Descent(workspace, point)
        if first and (guess := predicted(past, point.landmark.strength)):
            descent.offer(problem.penalty.project(guess.coef), guess.intercept)
        tolerance = _tolerance(descent)
        if not (first or grown):
            tolerance = min(tolerance, 1e-3 * worst)
        # Accuracy is wasted while violators wait outside.
        descent.run(tolerance if complete else max(tolerance, 0.1 * worst), STEPS)
        improved = descent.point.objective < point.objective * (1 - 1e-13)
        idle = 0 if improved else idle + 1
        point, first = descent.point, False
        point.past = past
        del descent  # it holds the set's columns
        yield point


def _tolerance(descent: Descent) -> float:
    """A violation costs the gap about its product with the size of the coefficients."""
    objective = max(descent.point.objective, descent.smooth.floor)
    reach = np.abs(descent.unknowns[: descent.subset.size]) @ descent.norms
    return float(AIM * objective / (reach + objective**0.5 or 1))


def _choose(
    workspace: Workspace, point: GeneralPoint, violations: Array, worst: float
) -> tuple[bool, bool]:
    """Sets the working set. Says whether it has every violator, and whether it is new."""
    smooth, penalty = workspace.smooth, point.penalty
    pull, coef = violations.ravel(), point.coef.ravel()
    # The correlations can move by about as much as the worst violation.
    support, near, count = loops.candidates(pull, coef, 0.0, -2 * worst)
    room = max(32 * smooth.width, len(support))
    if smooth.design.sparse:
        room = max(room, count // 4)
    margin = 6 + len(support) // 8
    near = _strongest(near, pull, min(room, count + 2 * margin))
    held = workspace.subset
    if held is not None and held.size <= 1.5 * (len(support) + len(near)) + 20:
        # Columns are cheaper in batches, so none are added while the likeliest are there.
        likely = near[: count + margin // 3]
        if _covers(held.entries, np.concatenate([support, likely[pull[likely] > -worst]])):
            return count <= len(near), False
    mask = np.zeros(penalty.shape, bool)
    mask.ravel()[support] = mask.ravel()[near] = True
    if smooth.loss.quadratic:
        mask[mask.any(axis=1)] = True
    workspace.hold(np.flatnonzero(penalty.closed(mask)), penalty)
    return count <= len(near), True


def _strongest(entries: Array, pull: Array, count: int) -> Array:
    """In descending order, with those that tie: a fused run enters only as a whole."""
    if count < len(entries):
        values = pull[entries]
        entries = entries[values >= np.partition(values, -count)[-count]]
    return entries[np.argsort(-pull[entries])]


def _covers(ascending: Array, wanted: Array) -> bool:
    if not len(ascending):
        return not len(wanted)
    return bool((ascending.take(ascending.searchsorted(wanted), mode="clip") == wanted).all())


def predicted(past: tuple[Landmark, ...], strength: float) -> Landmark | None:
    """On the line through the last two solutions against log λ, and short of any change of sign."""
    if len(past) < 2 or not 0 < strength < past[0].strength < past[1].strength < np.inf:
        return None
    last, before = past[:2]
    weight = np.log(strength / last.strength) / np.log(last.strength / before.strength)
    coef = last.coef + weight * (last.coef - before.coef)
    coef[coef * last.coef <= 0] = 0
    return Landmark(strength, coef, last.intercept + weight * (last.intercept - before.intercept))
