"""The exact solver for chains, in linear time, with groups and long chains shared among threads."""

from collections.abc import Iterator

import numpy as np

from l1solve.arrays import Array
from l1solve.kernels import chain
from l1solve.options import Settings
from l1solve.problems.fused.differences import Chain
from l1solve.problems.fused.problem import Fused, FusedPoint
from l1solve.runtime import threads
from l1solve.runtime.progress import patiently
from l1solve.solvers.proximal import soft


def _split(y: Array, cuts: Array, fusion: float, pieces: int) -> tuple[Array, Array]:
    """Adds cuts where the solution is certain to jump, with the dual value at each."""
    ends = dict.fromkeys(cuts.tolist(), 0.0)
    for start in range(len(y) // pieces, len(y) - pieces, len(y) // pieces):
        stop = cuts[np.searchsorted(cuts, start, side="right")]
        if found := chain.certain_break(y[start:stop], fusion, len(y) // (4 * pieces)):
            ends[start + found[0]] = found[1]
    places = sorted(ends)
    return np.array(places), np.array([ends[place] for place in places])


def solve_chains(
    y: Array, weights: Array | None, cuts: Array, fusion: float, lam: float
) -> tuple[Array, Array]:
    """x, and u with a value after every point."""
    x, u = np.empty(len(y)), np.empty(len(y))
    ends = np.zeros(len(cuts))
    pieces = len(threads.slices(len(y), 30 * len(y)))
    if weights is None and pieces > 1 and len(cuts) <= pieces:
        cuts, ends = _split(y, cuts, fusion, pieces)

    def work(part: slice) -> None:
        first, last = np.searchsorted(cuts, [part.start, part.stop])
        chain.solve(y, weights, cuts[first : last + 1], ends[first : last + 1], fusion, lam, x, u)

    threads.parallel(work, threads.slices(len(y), 30 * len(y)))
    return x, u


def run(problem: Fused, start: FusedPoint, settings: Settings) -> Iterator[FusedPoint]:
    assert isinstance(problem.D, Chain)
    y, weights = problem.y, problem.signal.weights
    cuts = problem.D.cuts
    fusion = problem.fusion
    if fusion == 0:
        shrink = problem.lam / np.maximum(problem.w, 1e-300)
        yield FusedPoint(problem, soft(y, shrink))
        return
    if weights is not None:
        fusion = min(fusion, problem.largest_flow())
    x, u = patiently(lambda: solve_chains(y, weights, cuts, fusion, problem.lam), 300 * len(y))
    yield FusedPoint(problem, x, u[:-1])
