"""The fused lasso's operator D: a chain, a grid, a graph, a trend's differences or any matrix."""

from abc import ABC, abstractmethod
from math import comb
from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.kernels import exact, regions, trend
from l1solve.runtime import threads
from l1solve.runtime.lazy import lazy


class Differences(ABC):
    size: int
    edges: int
    # Whether D maps a constant to exactly zero.
    ignores_offset = True

    @abstractmethod
    def apply(self, x: Array) -> Array:
        """Dx, each entry to its own precision: the fusion multiplies any error in it."""

    @abstractmethod
    def adjoint(self, u: Array) -> Array: ...

    @abstractmethod
    def matrix(self) -> Any:
        """As a CSR array."""

    @abstractmethod
    def groups(self) -> Array:
        """A number for each point, which it shares with all that rows of D connect it to."""


class Graph(Differences):
    """Each row is a strength times the difference of two points."""

    strengths: Array | float = 1.0

    @property
    @abstractmethod
    def pairs(self) -> Array:
        """The edges' tails and heads, as two rows. An absent edge has one point twice."""

    def matrix(self) -> Any:
        import scipy.sparse as sp

        strengths = np.broadcast_to(self.strengths, self.edges)
        places = np.tile(np.arange(self.edges), 2), self.pairs.ravel()
        matrix = sp.csr_array((np.append(-strengths, strengths), places), (self.edges, self.size))
        matrix.eliminate_zeros()
        return matrix

    def regions(self, tied: Array) -> tuple[Array, int]:
        """Each point's region, where the `tied` edges join points, and the count of regions."""
        return regions.label(self.size, self.pairs, tied)

    def groups(self) -> Array:
        return self.regions(np.ones(self.edges, bool))[0]

    def segments(self, x: Array) -> int:
        return self.regions(self.apply(x) == 0)[1]


class Chain(Graph):
    """x[i + 1] − x[i], and 0 between groups. Group k is cuts[k]:cuts[k + 1]."""

    def __init__(self, cuts: Array) -> None:
        self.cuts = cuts
        self.size = int(cuts[-1])
        self.edges = self.size - 1
        self.gaps = cuts[1:-1] - 1

    def apply(self, x: Array) -> Array:
        rises = np.diff(x)
        rises[self.gaps] = 0
        return rises

    def adjoint(self, u: Array) -> Array:
        padded = np.concatenate([[0], u, [0]])
        padded[self.cuts] = 0
        return -np.diff(padded)

    @lazy
    def pairs(self) -> Array:
        pairs = np.arange(self.edges) + np.array([[0], [1]])
        pairs[1, self.gaps] -= 1
        return pairs

    def steps(self, x: Array) -> Array:
        """Which edges lie between two segments."""
        steps = x[1:] != x[:-1]
        steps[self.gaps] = True
        return steps

    def segments(self, x: Array) -> int:
        def jumps(part: slice) -> int:
            return int(np.count_nonzero(x[1:][part] != x[:-1][part]))

        level_borders = np.count_nonzero(x[self.gaps] == x[self.gaps + 1])
        parts = threads.parallel(jumps, threads.slices(self.edges, self.edges))
        return sum(parts) + int(level_borders) + 1


class Grid(Graph):
    """The differences down the columns, then those along the rows, each in row-major order."""

    def __init__(self, height: int, width: int) -> None:
        self.shape = (height, width)
        self.size = height * width
        self.vertical = (height - 1) * width
        self.edges = self.vertical + height * (width - 1)

    def apply(self, x: Array) -> Array:
        image = x.reshape(self.shape)
        return np.concatenate([np.diff(image, axis=0).ravel(), np.diff(image, axis=1).ravel()])

    def adjoint(self, u: Array) -> Array:
        height, width = self.shape
        down = u[: self.vertical].reshape(height - 1, width)
        across = u[self.vertical :].reshape(height, width - 1)
        image = np.zeros(self.shape)
        image[1:] += down
        image[:-1] -= down
        image[:, 1:] += across
        image[:, :-1] -= across
        return image.ravel()

    @lazy
    def pairs(self) -> Array:
        index = np.arange(self.size).reshape(self.shape)
        return np.array([np.append(index[:-1], index[:, :-1]), np.append(index[1:], index[:, 1:])])

    def groups(self) -> Array:
        return np.zeros(self.size, np.intp)


class EdgeList(Graph):
    """From a CSR array whose rows are empty, or hold −c and c."""

    def __init__(self, matrix: Any) -> None:
        self.edges, self.size = matrix.shape
        present = np.diff(matrix.indptr) > 0
        self._pairs = np.zeros((2, self.edges), np.intp)
        self._pairs[:, present] = matrix.indices.reshape(-1, 2).T
        strengths = np.ones(self.edges)
        strengths[present] = matrix.data[1::2]
        self.strengths = strengths

    @property
    def pairs(self) -> Array:
        return self._pairs

    def apply(self, x: Array) -> Array:
        tails, heads = self.pairs
        return self.strengths * (x[heads] - x[tails])

    def adjoint(self, u: Array) -> Array:
        return _accurate_product(self._transposed, u)

    @lazy
    def _transposed(self) -> Any:
        return self.matrix().T.tocsr()


class Operator(Differences):
    """Any CSR array."""

    def __init__(self, matrix: Any) -> None:
        self._matrix = matrix
        self._transposed = matrix.T.tocsr()
        self.edges, self.size = matrix.shape
        self.ignores_offset = not self.apply(np.ones(self.size)).any()

    def apply(self, x: Array) -> Array:
        return _accurate_product(self._matrix, x)

    def adjoint(self, u: Array) -> Array:
        return _accurate_product(self._transposed, u)

    def matrix(self) -> Any:
        return self._matrix

    def groups(self) -> Array:
        points = self._matrix.indices.astype(np.intp)
        rows = np.repeat(np.arange(self.edges), np.diff(self._matrix.indptr))
        neighbours = np.array([points[:-1], points[1:]])
        return regions.label(self.size, neighbours, rows[:-1] == rows[1:])[0]


class Trend(Operator):
    """`scale` times the differences of `order` within each group cuts[k]:cuts[k + 1]."""

    def __init__(self, cuts: Array, order: int, scale: float = 1.0) -> None:
        import scipy.sparse as sp

        self.cuts = cuts
        self.order = order
        self.scale = scale
        points = np.arange(cuts[-1])
        firsts = points[points + order < np.repeat(cuts[1:], np.diff(cuts))]
        stencil = [scale * (-1) ** (order - k) * comb(order, k) for k in range(order + 1)]
        columns = firsts[:, None] + np.arange(order + 1)
        starts = np.arange(len(firsts) + 1) * (order + 1)
        entries = np.tile(stencil, len(firsts)), columns.ravel(), starts
        super().__init__(sp.csr_array(entries, shape=(len(firsts), len(points))))

    def groups(self) -> Array:
        # A group too short for any row still counts as one.
        return np.repeat(np.arange(len(self.cuts) - 1), np.diff(self.cuts))


def _accurate_product(matrix: Any, vector: Array) -> Array:
    """For a CSR array, in twice the working precision."""
    total = np.zeros((2, matrix.shape[0]))
    vector = np.ascontiguousarray(vector)
    exact.add_sparse_correlate(matrix.data, matrix.indices, matrix.indptr, vector, total)
    return total[0] + total[1]


def recognised(matrix: Any) -> Differences:
    """A CSR array without stored zeros, as the most special kind of operator that it is."""
    counts = np.diff(matrix.indptr)
    if np.isin(counts, (0, 2)).all() and (matrix.data[::2] == -matrix.data[1::2]).all():
        return EdgeList(matrix)
    edges, size = matrix.shape
    order = size - edges
    if 1 < order <= trend.HIGHEST and (counts == order + 1).all():
        candidate = Trend(np.array([0, size]), order, float(matrix.data[order]))
        if not (candidate.matrix() != matrix).nnz:
            return candidate
    return Operator(matrix)
