"""The simplex tableau of some rows and columns around a vertex.

The loose terms are the support's coefficients and the chosen rows' residuals. The held ones are
the tight rows' residuals and the chosen columns' coefficients. Columns are scaled to norm 1. The
rows that are left out keep their slopes, and so are a linear part of the objective.
"""

import numpy as np

from l1solve.arrays import Array, inner
from l1solve.problems.l1l1.vertex import Basis, Vertex, new_tableau
from l1solve.runtime.progress import checkpoint, patiently

# How many entries are updated between two looks at the signals: some 30 ms of work.
SLICE = 2e8


class Neighbourhood:
    def __init__(self, vertex: Vertex, rows: Array, columns: Array) -> None:
        lad = vertex.lad
        support, tight, inverse = vertex.basis
        k = len(support)
        self.tableau = tableau = new_tableau(k + len(rows), k + len(columns))
        both = np.concatenate([support, columns])
        moves = tableau.entries[:, :k]
        moves[:k] = inverse
        work = 2.0 * k * tableau.entries.size
        moves[k:] = patiently(lambda: lad.block(tight, columns) @ inverse, work)
        on_rows = lad.block(rows, both)
        patiently(lambda: np.matmul(-moves, on_rows[:k], out=tableau.entries[:, k:]), work)
        tableau.entries[k:, k:] -= on_rows[k:]
        tableau.errors[:k] = vertex.x[support] * lad.norms[support]
        tableau.errors[k:] = vertex.residual[rows]

        self.outside = 0.0
        if k + len(rows) < len(lad.b):
            dual = vertex.dual
            pull = vertex.correlation[both] / lad.norms[both] - on_rows @ dual[rows]
            pull -= lad.block(tight, both) @ dual[tight]
            tableau.tilt[:] = -(moves @ pull[:k])
            tableau.tilt[k:] -= pull[k:]
            self.outside = inner(dual, dual)

        self.names = np.concatenate([support, rows, tight, columns])
        sizes = [k, len(rows) + k, len(columns)]
        self.is_column = np.repeat([True, False, True], sizes)
        low = np.full(len(self.names), lad.low)
        high = np.full(len(self.names), lad.high)
        high[self.is_column] = lad.l1[both] / lad.norms[both]
        low[self.is_column] = -high[self.is_column]
        tableau.start(low, high)

    def descend(self, most_pivots: float) -> bool:
        """Pivots to the optimum within the neighbourhood; False if that takes too many."""
        tableau = self.tableau
        at_once = 1 + SLICE // tableau.entries.size
        while (left := most_pivots - tableau.pivots) >= 1:
            checkpoint()
            if not tableau.descend(int(min(left, at_once)), self.outside):
                return True
        return False

    def basis(self) -> Basis:
        tableau = self.tableau
        loose = np.flatnonzero(self.is_column[tableau.loose])
        held = np.flatnonzero(~self.is_column[tableau.held])
        inverse = tableau.entries[held].take(loose, axis=1)
        return Basis(self.names[tableau.loose[loose]], self.names[tableau.held[held]], inverse)
