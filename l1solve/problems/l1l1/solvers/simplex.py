"""The simplex method on working sets: the rows nearest the fit, and the most violated columns.

Every vertex is feasible at every λ, so a path only ever pivots on from its last one. An iteration
solves one working set.
"""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from math import inf

import numpy as np

from l1solve.arrays import Array
from l1solve.options import Settings
from l1solve.problems.l1l1.outliers import FAR
from l1solve.problems.l1l1.point import L1L1Point, Setting
from l1solve.problems.l1l1.problem import L1L1
from l1solve.problems.l1l1.solvers import costs
from l1solve.problems.l1l1.solvers.tableau import Neighbourhood
from l1solve.problems.l1l1.vertex import Vertex, basis_near
from l1solve.runtime import threads

# Ties would make the pivots cycle, so b is shaken by this share of its typical size. The gap is
# that of b itself, and the gentler shakes follow where it is still too large.
SHAKE = 1e-9
GENTLER_SHAKES = (1e-12, 1e-15)
# A working set has at least so many rows and columns besides the basis.
LEAST_ROWS = 200
LEAST_COLUMNS = 24
# A tableau is not worth making for fewer pivots.
LEAST_PIVOTS = 20
# More pivots than this for each term of a tableau mean that round-off makes them cycle.
CYCLING = 20
# Between these sizes of A, BLAS shares out products that are too short to gain by it, and on a
# busy machine each then waits for the other thread.
ONE_THREAD = (50_000, 5_000_000)


def _shaken(problem: Setting, share: float) -> Array:
    b = problem.lad.b
    prepared = problem.prepared
    typical = prepared.fences.response / FAR if b.any() else 1.0
    return b + share * typical * prepared.weights * np.random.default_rng(0).uniform(-1, 1, len(b))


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

    def points(self, vertex: Vertex) -> Iterator[L1L1Point]:
        points = self._points(vertex)
        alone = ONE_THREAD[0] <= vertex.lad.A.size <= ONE_THREAD[1]
        while True:
            # The limit is the whole process's, so it is not held while the caller has the point.
            with threads.blas_limit(1) if alone else nullcontext():
                point = next(points, None)
            if point is None:
                return
            yield point

    def _points(self, vertex: Vertex) -> Iterator[L1L1Point]:
        yield from self._descend(vertex)
        for shake in GENTLER_SHAKES:
            if self.gave_up:
                return
            shaken = _shaken(self.problem, shake)
            yield from self._descend(Vertex(vertex.lad, self.last.basis, shaken))

    def _descend(self, first: Vertex) -> Iterator[L1L1Point]:
        self.last = first
        for vertex in self._vertices(first):
            self.last = vertex
            yield self._point(vertex)
        if self.last is first and not self.gave_up:
            yield self._point(first)

    def _point(self, vertex: Vertex) -> L1L1Point:
        vertex.crossed = int(np.count_nonzero((vertex.residual > 0) != self.sides))
        point = L1L1Point(self.problem, vertex.unshaken(), vertex.dual)
        point.vertex = vertex
        point.fitted = vertex.lad.times(point.x)
        point.correlation = vertex.correlation
        return point

    def _vertices(self, vertex: Vertex) -> Iterator[Vertex]:
        band = LEAST_ROWS + 2 * len(vertex.basis.tight) + 3 * vertex.crossed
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


def vertex_near(point: L1L1Point, crossed: int) -> Vertex:
    """One from which about so many rows are expected to change sides."""
    problem = point.problem
    basis = basis_near(problem.lad, point.x, np.abs(point.residual) / problem.prepared.reach)
    vertex = Vertex(problem.lad, basis, _shaken(problem, SHAKE))
    vertex.crossed = crossed
    return vertex


def run(problem: L1L1, start: L1L1Point, settings: Settings) -> Iterator[L1L1Point]:
    if len(start.x):
        vertex = start.vertex or vertex_near(start, len(problem.lad.b))
        yield from Descent(start, lambda _: inf).points(vertex)
