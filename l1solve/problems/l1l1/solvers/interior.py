"""An interior-point method, on a fraction of the rows or columns where the shape allows."""

from collections.abc import Iterator

import numpy as np

from l1solve.arrays import is_sparse
from l1solve.options import Settings
from l1solve.problems.l1l1.problem import L1L1, L1L1Point
from l1solve.problems.l1l1.solvers import mehrotra, tall, wide
from l1solve.problems.l1l1.solvers.moderation import moderated


@moderated
def run(problem: L1L1, start: L1L1Point, settings: Settings) -> Iterator[L1L1Point]:
    lad = problem.lad
    n, p = lad.A.shape
    if n > 4 * tall.band_size(lad) and not is_sparse(lad.A):
        estimates = tall.reduced_estimates(lad, start.x)
    elif p > 20 * n and n * n * p > 1e8:
        dual = lad.slopes(start.residual) if start.multiplier is None else start.multiplier
        estimates = wide.reduced_estimates(lad, start.x, dual)
    else:
        estimates = mehrotra.estimates(lad, np.zeros(p))
    for estimate in estimates:
        yield L1L1Point(problem, estimate.x, estimate.dual, estimate.finished)
