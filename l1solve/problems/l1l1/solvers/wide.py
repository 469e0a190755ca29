"""For an answer that uses few columns: solve on the worst violators, until there are none."""

from collections.abc import Iterator

import numpy as np

from l1solve.arrays import Array
from l1solve.problems.l1l1.lad import Lad
from l1solve.problems.l1l1.solvers import costs
from l1solve.problems.l1l1.solvers.mehrotra import Estimate, estimates, solved

# Working sets take about so many rounds, so the first must be that much cheaper than the whole.
ROUNDS = 5
MOST_ROUNDS = 30
# So many rounds drop the columns that they did not use. Later ones keep all, so as to end.
FORGETFUL = 6


def reduced_estimates(lad: Lad, x: Array, dual: Array) -> Iterator[Estimate]:
    n, p = lad.A.shape
    chosen = (x != 0) | (lad.l1 == 0)
    whole = costs.dense_interior(n, p)
    left = whole / ROUNDS
    correlation = lad.A.T @ dual
    violated = lad.violated(dual, correlation)
    for round_number in range(MOST_ROUNDS):
        if round_number < FORGETFUL:
            chosen = (x != 0) | (lad.l1 == 0)
        # No vertex has more than n columns, and those nearly violated tend to follow the others.
        count = min(len(violated) + np.count_nonzero(chosen) // 4 + 50, 2 * n, p - 1)
        excess = np.where(chosen, -np.inf, (np.abs(correlation) - lad.l1) / lad.norms)
        chosen[np.argpartition(-excess, count)[:count]] = True
        which = np.flatnonzero(chosen)
        left -= costs.dense_interior(n, len(which))
        if left < 0 or not len(which):
            break
        if round_number == 0:
            left += whole
        found = solved(lad.columns(which), np.zeros(len(which)))
        x = np.zeros(p)
        x[which] = found.x
        yield Estimate(x, found.dual, found.finished)
        correlation = lad.A.T @ found.dual
        violated = lad.violated(found.dual, correlation)
        if chosen[violated].all():
            break
    yield from estimates(lad, np.zeros(p))
