"""Solving with the farthest responses drawn in, where they cannot swamp a solver's arithmetic.

While the fit stays short of a response, only its side matters. So the answer is the same, unless
the fit reaches one; then they are let further out.
"""

from collections.abc import Callable, Iterator
from functools import wraps

import numpy as np

from l1solve.arrays import Array
from l1solve.options import Settings
from l1solve.problems.l1l1.point import L1L1Point
from l1solve.problems.l1l1.problem import L1L1

# The multiples of the response's fence that are tried before b is taken as it is.
REACHES = (1e2, 1e6, 1e12)
# Early iterates may pass a response that the answer does not. This gap is near enough to tell.
SETTLED = 1e-4

Run = Callable[[L1L1, L1L1Point, Settings], Iterator[L1L1Point]]


def moderated(run: Run) -> Run:
    @wraps(run)
    def run_moderated(problem: L1L1, start: L1L1Point, settings: Settings) -> Iterator[L1L1Point]:
        if not len(start.x):
            return
        fences = problem.prepared.fences
        for reach in REACHES:
            b = fences.clipped(problem.lad.b, reach * fences.response)
            far = np.flatnonzero(b != problem.lad.b)
            if not len(far):
                break
            tame = problem.with_response(b)
            point = tame.adopt(start)
            if _reaches(point, far):
                continue
            for point in run(tame, point, settings):  # noqa: B020
                yield _restated(point, problem)
                if _reaches(point, far) and tame.certify(point).gap <= SETTLED:
                    break
            if not _reaches(point, far):
                return
        yield from run(problem, start, settings)

    return run_moderated


def _reaches(point: L1L1Point, far: Array) -> bool:
    """Whether the fit goes more than half of the way to a response that was drawn in."""
    return bool((point.residual[far] / point.problem.lad.b[far] < 0.5).any())


def _restated(point: L1L1Point, problem: L1L1) -> L1L1Point:
    restated = problem.adopt(point)
    restated.residuals = point.residuals
    return restated
