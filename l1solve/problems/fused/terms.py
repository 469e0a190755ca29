"""Both penalties as one weighted sum of absolute values, as the general solvers take them."""

import numpy as np
import scipy.sparse as sp

from l1solve.arrays import Array
from l1solve.problems.fused.differences import Graph
from l1solve.problems.fused.problem import Fused, FusedPoint


class Terms:
    """radius @ |K(x + origin)|, where K is D, over the identity if λ > 0.

    A graph's strengths move from K into the radius, so that one step size suits all its edges.
    Solvers work on x less `origin`, so that an offset costs them no digits.
    """

    def __init__(self, problem: Fused, ceiling: float = np.inf) -> None:
        """Unless D is a graph, a fusion above `ceiling` is lowered to it."""
        D = problem.D
        self.problem = problem
        self.origin = problem.signal.offset if D.ignores_offset else 0.0
        self.y = problem.y - self.origin
        self.K = D.matrix()
        self.scale = np.ones(D.edges)
        if isinstance(D, Graph):
            self.K = self.K.sign()
            self.scale *= np.abs(D.strengths)
            self.radius = (problem.fusion * self.scale).clip(max=problem.largest_flow())
        else:
            self.radius = min(problem.fusion, ceiling) * self.scale
        if problem.lam:
            self.K = sp.vstack([self.K, sp.eye_array(D.size)], format="csr")
            self.radius = np.append(self.radius, np.full(D.size, problem.lam))

    def apply(self, x: Array) -> Array:
        """K(x + origin)"""
        D = self.problem.D
        rises = (self.K @ x)[: D.edges] if isinstance(D, Graph) else D.apply(x)
        return np.append(rises, x + self.origin) if self.problem.lam else rises

    def adjoint(self, v: Array) -> Array:
        edges = self.problem.D.edges
        push = self.problem.D.adjoint(v[:edges] / self.scale)
        return push + v[edges:] if self.problem.lam else push

    def multiplier(self, point: FusedPoint) -> Array:
        """A point's dual value for each row of K."""
        v = point.multiplier * self.scale
        if self.problem.lam:
            v = np.append(v, self.problem.lam * np.sign(point.coef))
        return v.clip(-self.radius, self.radius)

    def point(self, x: Array, v: Array, vanishing: Array) -> FusedPoint:
        """A near solution, with exact ties and zeros where those rows of K are `vanishing`."""
        problem = self.problem
        edges = problem.D.edges
        u = (v[:edges] / self.scale).clip(-problem.fusion, problem.fusion)
        x = x + self.origin
        if problem.lam:
            x[vanishing[edges:]] = 0
        if isinstance(problem.D, Graph):
            return problem.levelled(x, u, vanishing[:edges])
        return FusedPoint(problem, x, u)
