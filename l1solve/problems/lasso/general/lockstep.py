"""A whole path on streamed rows in a few passes: every λ takes its Newton step in the same pass.

A few anchors along the grid are solved first, each with its own Hessian. The points between them
start from their neighbours, and borrow their Hessians.
"""

from __future__ import annotations

from contextlib import suppress
from math import inf

import numpy as np

from l1solve.arrays import Array
from l1solve.penalties.base import Penalty
from l1solve.runtime import progress

from .models import Intercepts
from .smooth import Smooth
from .survey import Reading, Survey

ANCHORS = 12
# The anchors are good starts for their neighbours from this gap on.
ROUGH = 1e-3
# A point gets a Hessian of its own when a borrowed one shrinks its gap by less than this.
SLOW = 0.1
PASSES = 25
MOST_FREE = 8


class Track:
    """One λ on its way to the tolerance."""

    def __init__(self, survey: Survey, penalty: Penalty, start: Array) -> None:
        self.survey = survey
        self.penalty = penalty
        # The point to measure next, and the best one measured.
        self.trial = start
        self.reading: Reading | None = None
        self.objective = inf
        self.gap = 1.0
        self.hessian = np.zeros((0, 0))
        self.slow = False

    def aim_at(self, unknowns: Array) -> None:
        """Mixing two points can leave the bounds by round-off."""
        size = self.penalty.shape[0]
        self.trial = np.append(self.penalty.project(unknowns[:size, None]), unknowns[size:])

    def take(self, reading: Reading) -> bool:
        """Whether the trial was better. If not, the next is on the way back from it."""
        objective = self.survey.objective(reading, self.penalty)
        if self.reading is not None and not objective <= self.objective * (1 + 1e-12):
            self.aim_at(0.7 * self.reading.unknowns + 0.3 * self.trial)
            self.slow = True
            return False
        gap = self.survey.gap(reading, self.penalty)
        self.slow = self.reading is not None and gap > SLOW * self.gap
        self.reading, self.objective, self.gap = reading._replace(hessian=None), objective, gap
        return True

    def step(self, hessian: Array) -> None:
        assert self.reading is not None
        unknowns, pull = self.reading.unknowns, self.reading.pull
        size = self.penalty.shape[0]
        intercepts = Intercepts(hessian.copy(), size)
        kernel = self.penalty.kernel(np.arange(size)[:, None], intercepts.reduced)
        old, reduced = unknowns[:size, None], intercepts.reduce(pull)[:, None]
        new = kernel.minimise(self.penalty, old, reduced, 1e-13 * self.objective**0.5)
        shift = intercepts.step(pull, (new - old)[:, 0])
        self.trial = np.concatenate([new[:, 0], unknowns[size:] + shift])


def room_for_hessians(smooth: Smooth) -> int:
    """A pass holds several partial sums of each."""
    return min(ANCHORS, int(smooth.design.memory_budget / (64 * (smooth.design.p + 1) ** 2)))


def suits(smooth: Smooth, penalty: Penalty) -> bool:
    free = penalty.free()
    live = free.entries[smooth.norms.ravel()[free.entries] > 0]
    plain = free.basis is None and len(live) <= MOST_FREE and np.isinf(penalty.rows[2:, live]).all()
    one_term_a_row = smooth.loss.separable and smooth.width == 1
    has_minimum = smooth.loss.quadratic or len(smooth.moving) == smooth.intercept
    return bool(plain and one_term_a_row and has_minimum and room_for_hessians(smooth) >= 2)


def solve_together(smooth: Smooth, penalties: list[Penalty], tol: float) -> list[Track]:
    """For penalties of falling strength that have the same free columns. A stop ends it early."""
    free = penalties[0].free().entries
    survey = Survey(smooth, free[smooth.norms.ravel()[free] > 0])
    start = penalties[0].project(np.zeros(penalties[0].shape))[:, 0]
    if smooth.intercept:
        start = np.append(start, smooth.best_intercept(smooth.with_offset(0 * smooth.loss.y)))
    tracks = [Track(survey, penalty, start) for penalty in penalties]
    places = np.unique(np.linspace(0, len(tracks) - 1, room_for_hessians(smooth)).astype(int))
    with suppress(progress.Stopped), np.errstate(all="ignore"):
        if _solve_anchors(survey, [tracks[place] for place in places], max(tol, ROUGH)):
            _solve_between(survey, tracks, places, tol)
    return tracks


def _solve_anchors(survey: Survey, anchors: list[Track], tol: float) -> bool:
    """False if they have no finite start."""
    waiting = anchors
    readings = survey.read([anchors[0].trial], [True]) * len(anchors)
    if not readings[0].loss < inf:
        return False
    for _ in range(PASSES):
        for track, reading in zip(waiting, readings):
            if track.take(reading):
                assert reading.hessian is not None
                track.hessian = reading.hessian.copy()
                track.step(track.hessian)
        if not (waiting := [track for track in waiting if track.gap > tol]):
            break
        readings = survey.read([track.trial for track in waiting], [True] * len(waiting))
    return True


def _solve_between(survey: Survey, tracks: list[Track], places: Array, tol: float) -> None:
    def blend(index: int, known: list[Array]) -> Array:
        after = max(int(places.searchsorted(index)), 1)
        share = (index - places[after - 1]) / (places[after] - places[after - 1])
        return (1 - share) * known[after - 1] + share * known[after]

    starts = [tracks[place].trial for place in places]
    hessians = [tracks[place].hessian for place in places]
    for index, track in enumerate(tracks):
        track.aim_at(blend(index, starts))
        track.slow = False
    for _ in range(PASSES):
        waiting = [index for index, track in enumerate(tracks) if track.gap > tol]
        if not waiting:
            return
        slow = [index for index in waiting if tracks[index].slow][: len(places)]
        trials = [tracks[index].trial for index in waiting]
        for index, reading in zip(waiting, survey.read(trials, [i in slow for i in waiting])):
            if tracks[index].take(reading) and tracks[index].gap > tol:
                own = reading.hessian
                tracks[index].step(blend(index, hessians) if own is None else own)
