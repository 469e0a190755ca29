"""Newton's method on the norms of the nonzero blocks.

w‖b‖ is the least of ‖b‖²/2η + w²η/2 over η ≥ 0. At fixed η the problem is an elastic net, and its
optimum φ(η) is convex and smooth, also at η = 0. With c = b/η, its gradient is (w² − ‖c‖²)/2, and
its Hessian is Cᵀ D (H + D)⁻¹ H C, where D = diag(1/η) and C has a column for each block's c. A step
minimises that model over η ≥ 0, which can drop many blocks at once.
"""

from collections.abc import Iterator

import numpy as np

from l1solve.arrays import Array
from l1solve.kernels.blocks import Blocks
from l1solve.penalties.elastic_net import gram_solver, minimise_on_gram
from l1solve.runtime.lazy import lazy
from l1solve.runtime.progress import patiently
from l1solve.runtime.records import frozen

# Times the diagonal, so that dependent columns without a penalty can be solved for.
RIDGE = 1e-13
# The step's lengths, in the order in which they are tried.
LENGTHS = (1, 0.5, 0.2, 0.04)


@frozen
class Runs:
    """Blocks that are runs of rows of an m × K array, with their penalty."""

    sizes: Array
    radii: Array
    share: float
    # l1, l2, lower and upper for each row.
    rows: Array

    @lazy
    def starts(self) -> Array:
        return np.cumsum(self.sizes) - self.sizes

    def sums(self, values: Array, axis: int = 0) -> Array:
        if len(self.sizes) == values.shape[axis]:
            return values
        return np.add.reduceat(values, self.starts, axis=axis)

    def squares(self, coef: Array) -> Array:
        return self.sums(np.einsum("ik,ik->i", coef, coef))

    def spread(self, values: Array) -> Array:
        return np.repeat(values, self.sizes)

    def among(self, chosen: Array) -> "Runs":
        rows = np.ascontiguousarray(self.rows[:, self.spread(chosen)])
        return Runs(self.sizes[chosen], self.radii[chosen], self.share, rows)

    def compiled(self, width: int) -> Blocks:
        starts = width * np.append(self.starts, self.rows.shape[1])
        rows = np.repeat(self.rows, width, axis=1)
        return Blocks(np.arange(starts[-1]), starts, self.radii, self.share, rows)


def _systems(gram: Array, diagonal: Array, coef: Array) -> Iterator[tuple[Array, Array, Array]]:
    """For the columns of `coef` that share a support: it, them, and H + diagonal on it."""
    nonzero = coef != 0
    alike = (nonzero == nonzero[:, :1]).all()
    every = np.arange(coef.shape[1])
    for columns in [every] if alike else every[:, None]:
        inside = np.flatnonzero(nonzero[:, columns[0]])
        matrix = gram.copy() if len(inside) == len(gram) else gram[np.ix_(inside, inside)]
        matrix.flat[:: len(inside) + 1] += diagonal[inside] + RIDGE * matrix.diagonal()
        yield inside, columns, matrix


def _solved(matrix: Array, rhs: Array) -> Array:
    unit = 1 / np.sqrt(matrix.diagonal().clip(1e-300))[:, None]
    matrix = matrix * unit * unit.T
    matrix.flat[:: len(matrix) + 1] = np.maximum(matrix.diagonal(), 1)
    work = len(matrix) ** 2 * (len(matrix) + 3.0 * rhs.shape[1])
    return unit * patiently(lambda: np.linalg.solve(matrix, unit * rhs), work)


def _curvature(gram: Array, runs: Runs, bend: Array, coef: Array) -> Array:
    """φ's Hessian, where `bend` is each row's 1/η and `coef` is the solution there."""
    pulls = bend[:, None] * coef
    l2 = 2 * runs.rows[1]
    result = np.zeros((len(runs.sizes),) * 2)
    for inside, columns, matrix in _systems(gram, bend + l2, coef):
        part = pulls[:, columns]
        smooth = gram[inside]
        smooth[np.arange(len(inside)), inside] += l2[inside]
        if len(columns) == 1:
            solved = _solved(matrix, runs.sums(smooth * part.T, axis=1)) * part[inside]
        else:
            solved = runs.sums(_solved(matrix, smooth) * (part[inside] @ part.T), axis=1)
        whole = np.zeros((len(gram), len(result)))
        whole[inside] = bend[inside, None] * solved
        result += runs.sums(whole)
    return (result + result.T) / 2


class _Model:
    """The quadratic model about `coef`, on blocks that are all nonzero there."""

    def __init__(self, gram: Array, runs: Runs, coef: Array, correlation: Array) -> None:
        self.runs = runs
        self.coef = coef
        self.correlation = correlation
        self.solver = gram_solver(gram)
        self.blocks = runs.compiled(coef.shape[1])
        self.rows = runs.rows.copy()
        self.weights = runs.radii * runs.rows[0, runs.starts]
        self.rows[0] *= runs.share
        # The norm of a single coefficient is an l1 term, which the elastic net solves exactly.
        single = runs.sizes * coef.shape[1] == 1
        self.rows[0] += runs.spread(np.where(single, self.weights, 0))
        self.curved = ~single & (self.weights > 0)

    def bends(self, eta: Array) -> Array:
        bend = np.zeros(len(self.curved))
        bend[self.curved] = 1 / np.where(eta > 0, eta, np.inf)
        return self.runs.spread(bend)

    def solution(self, eta: Array, tolerance: float) -> tuple[Array, float]:
        """The best coefficients at η, and how much they change the true objective."""
        rows = self.rows.copy()
        bend = self.bends(eta)
        rows[1] += bend / 2
        rows[2:, self.runs.spread(self.curved) & (bend == 0)] = 0
        values = self.coef.T.copy()
        pulls = self.correlation.T.copy()
        self.solver.forget()
        for column, pull in zip(values, pulls):
            minimise_on_gram(self.solver, column, pull, rows, tolerance)
        coef = np.ascontiguousarray(values.T)
        fall = ((coef - self.coef) * (self.correlation + pulls.T)).sum() / 2
        return coef, self.blocks.change(self.coef.ravel(), coef.ravel()) - float(fall)


def newton_step(
    gram: Array, runs: Runs, coef: Array, correlation: Array, tolerance: float
) -> tuple[Array, float]:
    """New values for blocks that are all nonzero, and the change of the objective."""
    model = _Model(gram, runs, coef, correlation)
    curved = model.curved
    weights = model.weights[model.curved]
    eta = np.sqrt(runs.squares(coef)[curved]) / weights
    best = model.solution(eta, tolerance / 100)
    if not len(eta):
        return best
    hessian = _curvature(gram, runs, model.bends(eta), best[0])[np.ix_(curved, curved)]
    target = eta.copy()
    descent = (runs.squares(best[0])[curved] / eta**2 - weights**2) / 2
    # φ is linear along a block that has just vanished.
    target[hessian.diagonal() <= 0] = 0
    positive = np.zeros((4, len(eta)))
    positive[3] = np.inf
    minimise_on_gram(gram_solver(hessian), target, descent, positive, 0.0)
    for length in LENGTHS:
        trial = model.solution((1 - length) * eta + length * target, tolerance / 100)
        if trial[1] < best[1]:
            return trial
    return best


def freedom(gram: Array, runs: Runs, coef: Array) -> float:
    """tr H J⁻¹, where J is the objective's Hessian on the support; for blocks that are nonzero.

    J = M − Σ D·b bᵀ/‖b‖² over the blocks, with M = H + 2·l2 + D, so by Woodbury's identity this is
    tr H M⁻¹ + tr S⁺VᵀHV, where S is φ's Hessian and V = M⁻¹DC.
    """
    weights = runs.radii * runs.rows[0, runs.starts]
    bend = runs.spread(weights / np.sqrt(runs.squares(coef)))
    total = 0.0
    second = np.zeros((len(weights),) * 2)
    for inside, columns, matrix in _systems(gram, bend + 2 * runs.rows[1], coef):
        inverse = np.zeros(gram.shape)
        inverse[np.ix_(inside, inside)] = _solved(matrix, np.eye(len(inside)))
        total += len(columns) * float((inverse * gram).sum())
        part = bend[:, None] ** 2 * coef[:, columns]
        second += runs.sums(runs.sums((inverse @ gram @ inverse) * (part @ part.T)), axis=1)
    first = _curvature(gram, runs, bend, coef)
    unit = 1 / np.sqrt(np.where(first.diagonal() > 0, first.diagonal(), np.inf))
    units = np.outer(unit, unit)
    return total + float((np.linalg.pinv(first * units, 1e-10, True) * second * units).sum())
