"""Whether unpenalised columns leave the loss without a minimum.

Newton's method on those columns alone tells. Once a step barely moves the predictor, its model has
a dual point strictly inside the domain, and so a minimum exists. Otherwise the steps keep their
length, and turn into a direction that helps some rows and harms none.
"""

from collections.abc import Iterator

import numpy as np

from l1solve.arrays import Array
from l1solve.design.advice import column_names
from l1solve.errors import DataError
from l1solve.options import Options
from l1solve.penalties.base import Directions, Penalty
from l1solve.penalties.elastic_net import on_support

from .descent import Descent
from .point import Fit, GeneralPoint
from .smooth import Smooth
from .workspace import SMALL, Workspace

# A step that moves the predictor by less than this proves that there is a minimum.
SETTLED = 0.05
# A step moves no row by more than this, or than the steps so far did. A longer one can saturate a
# rare level's rows at once, which then pull on nothing and look settled.
FIRST_STEP = 4.0
# Harm below this share of the help is round-off.
HARMLESS = 1e-9
# Once only this share of the loss is left, as much harm is allowed.
VANISHED = 1e-7
# One value this far beyond a column's others makes their harm look like round-off.
OUTLYING = 1e8
STEPS = 80
# Steps on a large set are too rough to settle on a direction, so a few suspects are tried alone.
SUSPECTS = 40


def refuse_separation(smooth: Smooth, penalty: Penalty, free: Directions, options: Options) -> None:
    if len(columns := _separating_columns(smooth, penalty, free)):
        them, some = ("it", "it") if len(columns) == 1 else ("them", "some")
        raise DataError(
            f"The unpenalised {column_names(columns, options)} can {smooth.loss.separation}, so "
            "the likelihood has no maximum and the coefficients grow for ever. "
            f"Penalise {them} with --lambda or --l2, or drop {some}.",
            "X",
        )


def _separating_columns(smooth: Smooth, penalty: Penalty, free: Directions) -> Array:
    """A few columns along which the loss falls for ever, or none if it has a minimum."""
    effects = _escape(smooth, penalty, free)
    if effects is None:
        return np.zeros(0, np.intp)
    columns = np.argsort(-effects)[: np.count_nonzero(effects > 1e-6 * effects.max())]
    count = 1
    while free.basis is None and count < min(len(columns), 16):
        fewer = free.entries[np.isin(free.entries // smooth.width, columns[:count])]
        if _escape(smooth, penalty, Directions(fewer)) is not None:
            return np.sort(columns[:count])
        count *= 2
    return np.sort(columns)


def _escape(smooth: Smooth, penalty: Penalty, free: Directions) -> Array | None:
    """How much each column moves the predictor along such a direction, if there is one."""
    if free.basis is None and not penalty.separable:
        # The structure costs nothing on these entries, and the plain kernel's steps are exact.
        support = np.zeros(penalty.shape, bool)
        support.put(free.entries, True)
        penalty = on_support(penalty, support)
    workspace = Workspace(smooth)
    subset = workspace.hold(np.sort(free.entries), penalty)
    entries = subset.entries
    coef = np.zeros(penalty.shape)
    coef.ravel()[entries] = penalty.project(coef).ravel()[entries]
    descent = Descent(workspace, GeneralPoint(penalty, coef, Fit.of(smooth, smooth.times(coef))))
    visited: list[Array] = []
    for done in range(STEPS):
        visited.append(descent.state.unknowns)
        descent.measure()
        target = descent.target(descent.renewed(), 1e-3 * descent.worst)
        step = target - descent.state.unknowns
        length = max(smooth.loss.margins(subset.times(step)))
        if not length > SETTLED:
            return None
        for ray in _rays(descent, target, visited[done // 2], free):
            if (effects := _harmless(descent, ray)) is not None:
                return effects
        if done % 4 == 3 and free.basis is None and len(free.entries) > SMALL:
            found = _escape(smooth, penalty, _suspects(descent, step, free))
            if found is not None:
                return found
        longest = max(FIRST_STEP, *smooth.loss.margins(subset.times(descent.state.unknowns)))
        if length > longest:
            target = descent.state.unknowns + longest / length * step
        if not descent.move_towards(target):
            return None
    return None


def _rays(descent: Descent, target: Array, halfway: Array, free: Directions) -> Iterator[Array]:
    step = target - descent.state.unknowns
    yield _unbounded_part(descent, step, free)
    yield _unbounded_part(descent, target, free)
    # Late steps are blurred by round-off, but their sum is long, and the other rows had settled.
    yield _unbounded_part(descent, target - halfway, free)
    if descent.state.expansion.value <= VANISHED**2 * descent.smooth.null_loss:
        # No bound has stopped the steps before the loss was all round-off.
        yield step


def _harmless(descent: Descent, ray: Array) -> Array | None:
    """The columns' effects along a ray, if it helps some rows and harms none."""
    smooth = descent.smooth
    harm, gain = smooth.loss.margins(descent.subset.times(ray))
    vanished = descent.state.expansion.value <= VANISHED * smooth.null_loss
    if not (gain > SETTLED and harm <= (VANISHED if vanished else HARMLESS) * gain):
        return None
    effects = _effects(descent, ray)
    return None if harm and not vanished and _has_outlier(smooth, effects.argmax()) else effects


def _has_outlier(smooth: Smooth, column: np.intp) -> bool:
    values = smooth.design.columns(np.array([column]))[0, smooth.loss.weights > 0]
    apart = np.abs(values - np.median(values))
    return bool(apart.any() and apart.max() > OUTLYING * np.median(apart[apart > 0]))


def _suspects(descent: Descent, step: Array, free: Directions) -> Directions:
    """The entries that still move most, in the input's units or in their effect."""
    subset = descent.subset
    sizes = np.abs(step[: subset.size])
    measures = sizes / descent.smooth.design.transform.scale[subset.columns], sizes * subset.norms
    places = np.concatenate([np.argsort(-measure)[:SUSPECTS] for measure in measures])
    return Directions(np.intersect1d(subset.entries[places], free.entries))


def _unbounded_part(descent: Descent, move: Array, free: Directions) -> Array:
    """What is left of a move once it meets no bound and changes no penalty."""
    size, places = descent.subset.size, descent.subset.entries.searchsorted(free.entries)
    values = move[places]
    if free.basis is not None:
        values = free.basis @ np.linalg.lstsq(free.basis, values, rcond=None)[0]
    lower, upper = descent.rows[2:, places]
    blocked = np.isfinite(np.where(values > 0, upper, lower))
    ray = np.concatenate([np.zeros(size), move[size:]])
    if free.basis is None or not blocked.any():
        ray[places] = np.where(blocked, 0, values)
    return ray


def _effects(descent: Descent, ray: Array) -> Array:
    smooth = descent.smooth
    coef = descent.whole(ray)
    spread = np.ptp(coef, axis=1) if smooth.loss.contrasts_only else np.abs(coef).max(axis=1)
    return spread * smooth.design.norms
