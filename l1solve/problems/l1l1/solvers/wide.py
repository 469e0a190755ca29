"""For very wide A: solve on the support and the worst violators, until there are none."""

from collections.abc import Iterator

import numpy as np

from l1solve.arrays import Array
from l1solve.problems.l1l1.lad import Lad
from l1solve.problems.l1l1.solvers.mehrotra import Estimate, estimates, solved


def reduced_estimates(lad: Lad, x: Array, dual: Array) -> Iterator[Estimate]:
    n, p = lad.A.shape
    chosen = (x != 0) | (lad.l1 == 0)
    for _ in range(30):
        pull = np.abs(lad.A.T @ dual) / np.where(lad.l1 > 0, lad.l1, 1)
        if np.count_nonzero(chosen) > p / 3:
            break
        chosen[np.argpartition(-pull, 2 * n)[: 2 * n]] = True
        which = np.flatnonzero(chosen)
        found = solved(lad.columns(which), np.zeros(len(which)))
        x, dual = np.zeros(p), found.dual
        x[which] = found.x
        yield Estimate(x, dual, found.finished)
        if chosen[lad.violated(dual, lad.A.T @ dual)].all():
            break
    yield from estimates(lad, np.zeros(p))
