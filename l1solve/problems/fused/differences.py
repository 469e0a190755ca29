"""The fused lasso's operator D: a chain, a grid or a given matrix."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.runtime.lazy import lazy


class Differences(ABC):
    size: int
    edges: int
    # Whether each row of D compares two points, so that the solution stays within y's range.
    is_graph = True

    @abstractmethod
    def apply(self, x: Array) -> Array: ...

    @abstractmethod
    def adjoint(self, u: Array) -> Array: ...

    @abstractmethod
    def ends(self) -> Array:
        """A graph's edges, as two rows of points. An absent edge has one point twice."""

    @lazy
    def pairs(self) -> Array:
        return np.ascontiguousarray(self.ends(), dtype=np.intp)

    def matrix(self) -> Any:
        import scipy.sparse as sp

        rows, signs = np.tile(np.arange(self.edges), 2), np.repeat([-1.0, 1.0], self.edges)
        return sp.csr_array((signs, (rows, self.pairs.ravel())), shape=(self.edges, self.size))


class Chain(Differences):
    """x[i + 1] − x[i], and 0 between groups. Group k is cuts[k]:cuts[k + 1]."""

    def __init__(self, cuts: Array) -> None:
        self.cuts, self.size, self.edges = cuts, int(cuts[-1]), int(cuts[-1]) - 1
        self.gaps = cuts[1:-1] - 1

    def apply(self, x: Array) -> Array:
        rises = np.diff(x)
        rises[self.gaps] = 0
        return rises

    def adjoint(self, u: Array) -> Array:
        padded = np.concatenate([[0], u, [0]])
        padded[self.cuts] = 0
        return -np.diff(padded)

    def ends(self) -> Array:
        pairs = np.arange(self.edges) + np.array([[0], [1]])
        pairs[1, self.gaps] -= 1
        return pairs


class Grid(Differences):
    """The differences down the columns, then those along the rows, each in row-major order."""

    def __init__(self, height: int, width: int) -> None:
        self.shape, self.size = (height, width), height * width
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

    def ends(self) -> Array:
        index = np.arange(self.size).reshape(self.shape)
        return np.array([np.append(index[:-1], index[:, :-1]), np.append(index[1:], index[:, 1:])])


class Operator(Differences):
    def __init__(self, matrix: Any) -> None:
        self.D, self.transposed = matrix, matrix.T.tocsr()
        self.edges, self.size = matrix.shape
        two_each = (np.diff(matrix.indptr) == 2).all()
        self.is_graph = bool(two_each and (matrix.data[::2] == -matrix.data[1::2]).all())

    def apply(self, x: Array) -> Array:
        return self.D @ x

    def adjoint(self, u: Array) -> Array:
        return self.transposed @ u

    def ends(self) -> Array:
        return self.D.indices.reshape(-1, 2).T

    def matrix(self) -> Any:
        return self.D
