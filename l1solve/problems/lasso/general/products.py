"""The quadratic model of a Newton step without its matrix: for sparse X and large supports."""

from __future__ import annotations

import numpy as np

from l1solve.arrays import Array, Product, inner
from l1solve.kernels import penalty as loops
from l1solve.linalg.least_squares import conjugate_gradients
from l1solve.losses.base import Expansion
from l1solve.penalties.base import Penalty
from l1solve.runtime.progress import checkpoint
from l1solve.solvers.proximal import momentum

from .models import Model
from .subset import Subset

ROUNDS = 8
SWEEPS = 3
# A set of up to this much work gets more, since the rest of a round is mostly fixed cost.
CHEAP_WORK = 3e5
CHEAP_SWEEPS = 40
# Sweeps end once one gains only this share of what the first did.
FADED = 1e-3
GRADIENT_STEPS = 40
PROXIMAL_STEPS = 400


class Curvature:
    """The Hessian of a set's entries with the intercepts eliminated, known by its products."""

    def __init__(self, subset: Subset, expansion: Expansion) -> None:
        self.subset = subset
        self.expansion = expansion
        smooth = subset.smooth
        self.moving = len(smooth.moving) > 0
        self.weights = np.ascontiguousarray(expansion.diagonal.T)
        own = subset.classes[: subset.size]
        self.members = [np.flatnonzero(own == k) for k in range(smooth.width)]
        self.moments = [self._moments(*pair) for pair in zip(self.members, self.weights)]
        self.diagonal = np.empty(subset.size)
        for some, moments in zip(self.members, self.moments):
            self.diagonal[some] = moments[2]

    def _moments(self, some: Array, weights: Array) -> Array:
        """Each column's weighted sum, its centre, and its curvature about that."""
        if not len(some):
            return np.zeros((3, 0))
        smooth = self.subset.smooth
        sums, squares = self.subset.moments(some, weights)
        centres = np.zeros(len(some))
        if smooth.intercept or smooth.loss.shift_invariant:
            centres = sums / max(weights.sum(), 1e-150)
        return np.array([sums, centres, np.maximum(squares - sums * centres, 1e-12 * squares)])

    def fitted(self, move: Array) -> Array:
        return self.subset.times(np.append(move, np.zeros(len(self.subset.smooth.moving))))

    def balanced(self, dual: Array) -> Array:
        return self.expansion.balanced(dual) if self.moving else dual

    def bent(self, move: Array) -> Array:
        """What a move of the entries takes off the residual, when the intercepts follow."""
        checkpoint()
        return self.balanced(self.expansion.times(self.fitted(move)))

    def correlate(self, dual: Array) -> Array:
        return self.subset.correlate(dual)[: self.subset.size]

    def times(self, move: Array) -> Array:
        return self.correlate(self.bent(move))

    def on(self, some: Array) -> Product:
        """The product with the Hessian of some entries."""
        smooth = self.subset.smooth
        plain = smooth.loss.separable and smooth.width == 1
        normal = self.subset.normal(some, self.weights[0]) if plain else None
        whole = np.zeros(self.subset.size)

        def by_all(move: Array) -> Array:
            whole[some] = move
            return self.times(whole)[some]

        if normal is None:
            return by_all
        sums, centres = self.moments[0][:2, some]

        def by_own(move: Array) -> Array:
            checkpoint()
            return normal(move) - sums * centres.dot(move)

        return by_own


class ProductModel(Model):
    """Serves only the point where it was made, so its cost counts as nothing."""

    rate = 1.0
    # Whether its last solve reached the tolerance.
    finished = True

    def __init__(self, subset: Subset, expansion: Expansion) -> None:
        self.subset = subset
        self.curvature = Curvature(subset, expansion)

    def minimise(self, penalty: Penalty, unknowns: Array, pull: Array, tolerance: float) -> Array:
        curvature, size = self.curvature, self.subset.size
        expansion, old = curvature.expansion, unknowns[:size]
        solve = _by_sweeps if penalty.separable else _by_proximal_steps
        residual = curvature.balanced(expansion.residual)
        new, self.finished = solve(curvature, penalty, old, residual, tolerance)
        if not curvature.moving:
            return new
        left = expansion.residual - expansion.times(curvature.fitted(new - old))
        shift = expansion.shift_for(left.sum(axis=0))
        smooth = self.subset.smooth
        if smooth.loss.contrasts_only:
            shift -= shift[smooth.loss.null_intercept().argmax()]
        return np.concatenate([new, unknowns[size:] + shift[smooth.moving]])


def _by_sweeps(
    curvature: Curvature, penalty: Penalty, start: Array, residual: Array, tolerance: float
) -> tuple[Array, bool]:
    """Coordinate descent finds the signs, and conjugate gradients the values."""
    subset = curvature.subset
    rows = penalty.rows.take(subset.entries, axis=1)
    norms = subset.norms
    values = start.copy()
    for _ in range(ROUNDS):
        for k in range(subset.smooth.width):
            move = _swept(curvature, k, rows, values, residual[:, k].copy())
            if move.any():
                residual = residual - curvature.bent(move)
        pull = curvature.correlate(residual)
        worst = loops.violations(rows, values, pull, norms).max()
        if worst <= tolerance:
            return values, True
        better = _on_face(curvature, rows, values, pull, max(0.3 * tolerance / worst, 0.01))
        if better is not None:
            values, residual = better[0], residual - better[1]
    return values, False


def _swept(curvature: Curvature, k: int, rows: Array, values: Array, residual: Array) -> Array:
    """Improves class k's part of `values`, and returns the move."""
    move = np.zeros(len(values))
    if not len(some := curvature.members[k]):
        return move
    own = values[some]
    terms = curvature.weights[k], curvature.moments[k], rows.take(some, axis=1)
    subset = curvature.subset
    first = subset.sweep(some, *terms, own, residual)
    for _ in range(1, SWEEPS if subset.work > CHEAP_WORK else CHEAP_SWEEPS):
        if subset.sweep(some, *terms, own, residual) <= FADED * first:
            break
    move[some] = own - values[some]
    values[some] = own
    return move


def _on_face(
    curvature: Curvature, rows: Array, values: Array, pull: Array, reduction: float
) -> tuple[Array, Array] | None:
    """Better values with the same zeros, and what they take off the residual."""
    l1, l2, lower, upper = rows
    inside = np.flatnonzero(((values != 0) | (l1 == 0)) & (values > lower) & (values < upper))
    if not len(inside):
        return None
    product, ridge = curvature.on(inside), 2 * l2[inside]
    slope = pull - l1 * np.sign(values) - 2 * l2 * values
    step = np.zeros(len(values))
    step[inside] = conjugate_gradients(
        lambda move: product(move) + ridge * move,
        slope[inside],
        curvature.diagonal[inside] + ridge,
        reduction,
        GRADIENT_STEPS,
    )
    lower = np.where((l1 > 0) & (values > 0), np.maximum(lower, 0), lower)
    upper = np.where((l1 > 0) & (values < 0), np.minimum(upper, 0), upper)
    for length in 0.4 ** np.arange(8):
        trial = np.clip(values + length * step, lower, upper)
        move = trial - values
        bent = curvature.bent(move)
        if inner(move, curvature.correlate(bent) / 2 + l2 * move - slope) < 0:
            return trial, bent
    return None


def _by_proximal_steps(
    curvature: Curvature, penalty: Penalty, start: Array, residual: Array, tolerance: float
) -> tuple[Array, bool]:
    """FISTA with restarts, for a set of all entries. The pull is linear, so it extrapolates too."""
    norms = curvature.subset.smooth.norms
    values, pull = start, curvature.correlate(residual)
    base, base_pull = values, pull
    size = 1 / max(curvature.diagonal.max(), 1e-150)
    weights = momentum()
    for _ in range(PROXIMAL_STEPS):
        trial = penalty.prox((base + size * base_pull).reshape(penalty.shape), size).ravel()
        move = trial - base
        bend = curvature.times(move)
        if size * inner(move, bend) > inner(move, move):
            size /= 2
            continue
        if inner(move, trial - values) < 0:
            weights = momentum()
        weight, trial_pull = next(weights), base_pull - bend
        base = trial + weight * (trial - values)
        base_pull = trial_pull + weight * (trial_pull - pull)
        values, pull = trial, trial_pull
        # This is a subgradient of the model at the new values.
        if (np.abs(move / size - bend) <= tolerance * norms.ravel()).all():
            return values, True
    return values, False
