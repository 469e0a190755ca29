"""The simplex method on working sets: the rows nearest the fit, and the most violated columns.

Every vertex is feasible at every λ, so a path only ever pivots on from its last one. An iteration
solves one working set.
"""

from collections.abc import Callable, Iterator
from math import inf

import numpy as np

from l1solve.arrays import Array
from l1solve.options import Settings
from l1solve.problems.l1l1.lad import Basis
from l1solve.problems.l1l1.outliers import FAR
from l1solve.problems.l1l1.problem import L1L1, L1L1Point
from l1solve.problems.l1l1.solvers import costs
from l1solve.problems.l1l1.solvers.tableau import Neighbourhood
from l1solve.problems.l1l1.solvers.vertex import Vertex, basis_near

# Ties would make the pivots cycle, so b is shaken by this share of its typical size. The gap is
# that of b itself, and the gentler shakes follow where it is still too large.
SHAKES = (1e-9, 1e-12, 1e-15)
# A working set has at least so many rows and columns besides the basis.
LEAST_ROWS = 200
LEAST_COLUMNS = 24
# A tableau is not worth making for fewer pivots.
LEAST_PIVOTS = 20
# More pivots than this for each term of a tableau mean that round-off makes them cycle.
CYCLING = 20


def _columns(vertex: Vertex) -> Array:
    """The columns to offer: the violated ones, and as many that are nearly so."""
    lad = vertex.lad
    support = vertex.basis.support
    excess = (np.abs(vertex.correlation) - lad.l1) / lad.norms
    excess[lad.l1 == 0] = inf
    excess[support] = -inf
    wanted = LEAST_COLUMNS + min(3 * int(np.count_nonzero(excess > 0)), len(support))
    count = min(wanted, len(excess) - len(support))
    return np.sort(np.argpartition(-excess, max(count - 1, 0))[:count])


def _rows(vertex: Vertex, reach: Array, band: int) -> Array:
    distances = np.abs(vertex.residual) / reach
    distances[vertex.basis.tight] = inf
    if band >= len(distances) - len(vertex.basis.tight):
        return np.flatnonzero(distances < inf)
    return np.sort(np.argpartition(distances, band)[:band])


class Descent:
    """Vertices of ever lower objective, up to the optimum or until the work passes an allowance."""

    def __init__(self, start: L1L1Point, allowance: Callable[[Vertex], float]) -> None:
        self.problem = start.problem
        self.sides = start.residual > 0
        self.allowance = allowance
        self.spent = 0.0
        self.gave_up = False

    def points(self, basis: Basis) -> Iterator[L1L1Point]:
        lad = self.problem.lad
        prepared = self.problem.prepared
        typical = prepared.fences.response / FAR if lad.b.any() else 1.0
        noise = typical * prepared.weights * np.random.default_rng(0).uniform(-1, 1, len(lad.b))
        for shake in SHAKES:
            first = vertex = Vertex(lad, basis, lad.b + shake * noise)
            for vertex in self._vertices(first):
                yield self._point(vertex)
            if self.gave_up:
                return
            if vertex is first:
                yield self._point(vertex)
            basis = vertex.basis

    def _point(self, vertex: Vertex) -> L1L1Point:
        point = L1L1Point(self.problem, vertex.unshaken(), vertex.dual)
        crossed = np.count_nonzero((vertex.residual > 0) != self.sides)
        point.basis = vertex.basis._replace(crossed=int(crossed))
        return point

    def _vertices(self, vertex: Vertex) -> Iterator[Vertex]:
        band = LEAST_ROWS + 2 * len(vertex.basis.tight) + 3 * vertex.basis.crossed
        while not self.gave_up:
            rows = _rows(vertex, self.problem.prepared.reach, band)
            has_all_rows = len(rows) + len(vertex.basis.tight) == len(vertex.residual)
            near = self._solved(vertex, rows, _columns(vertex))
            if near is None or not (near.tableau.pivots or near.tableau.unbounded):
                return
            moved = Vertex(vertex.lad, near.basis(), vertex.shaken)
            improved = moved.gain_over(vertex) > 0
            if improved:
                vertex = moved
                yield vertex
            elif has_all_rows:
                return
            if near.tableau.unbounded or not improved:
                band *= 3

    def _solved(self, vertex: Vertex, rows: Array, columns: Array) -> Neighbourhood | None:
        size = len(vertex.basis.tight)
        loose = size + len(rows)
        held = size + len(columns)
        each = costs.pivot(loose, held)
        self.spent += costs.tableau(loose, held, size)
        affordable = (self.allowance(vertex) - self.spent) / each
        if affordable < LEAST_PIVOTS:
            self.gave_up = True
            return None
        near = Neighbourhood(vertex, rows, columns)
        self.gave_up = not near.descend(min(affordable, CYCLING * (loose + held)))
        self.spent += each * near.tableau.pivots
        return near


def basis_of(point: L1L1Point, crossed: int) -> Basis:
    """Its own, or one near it from which about so many rows are expected to change sides."""
    if point.basis:
        return point.basis
    problem = point.problem
    distances = np.abs(point.residual) / problem.prepared.reach
    return basis_near(problem.lad, point.x, distances)._replace(crossed=crossed)


def run(problem: L1L1, start: L1L1Point, settings: Settings) -> Iterator[L1L1Point]:
    if len(start.x):
        yield from Descent(start, lambda _: inf).points(basis_of(start, len(problem.lad.b)))
