"""The chain, whose prox and dual point take a few passes."""

import numpy as np
import scipy.sparse as sp

from l1solve.arrays import EPS, Array
from l1solve.kernels import levels
from l1solve.penalties.fusion.links import SPENT, Links, floored


class Chain(Links):
    """x[j + 1] − x[j]. A limit of 0 breaks the chain."""

    is_graph = True

    def __init__(self, limits: Array) -> None:
        size = len(limits) + 1
        self.ends = np.arange(size - 1) + np.array([[0], [1]])
        parts = np.tile([-1.0, 1.0], size - 1), self.ends.T.ravel(), 2 * np.arange(size)
        super().__init__(sp.csr_array(parts, shape=(size - 1, size)), limits)

    def pieces(self, joined: Array) -> Array:
        return np.append(0, np.cumsum(~joined | (self.limits == 0)))

    def fit(self, curvature: Array, linear: Array, box: Array, limits: Array) -> Array:
        return levels.fit(curvature, linear, box[0], box[1], limits)

    def dual(self, v: Array, ridge: Array, box: Array, noise: Array, near: Array) -> Array:
        if ridge.any():
            v = v - ridge * self.fit(floored(ridge, EPS**2), v, box, self.limits)
        return levels.split(v, box[0], box[1], self.limits, SPENT * noise)
