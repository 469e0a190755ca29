"""The general problem's certificate.

For a dual point θ that is orthogonal to the intercepts, and with v = Zᵀθ,

    primal − dual = [f(η) + f*(−θ) + θᵀη] + [h(β) + h*(v) − vᵀβ].

The loss gives the first part and the penalty the second. Both are at least zero, so the gap is
summed without cancelling. θ starts as the residual −∇f(η). It is made orthogonal to the unpenalised
directions in the metric of the loss's Hessian, which keeps it in the domain of f*, and then shrunk
until h*(v) is finite.
"""

from __future__ import annotations

from math import isfinite

import numpy as np

from l1solve.arrays import EPS, Array, Product
from l1solve.design.span import design_solver
from l1solve.interfaces import MARGIN, ROUNDING, Certificate, Effort, relative
from l1solve.kernels.cholesky import Cholesky
from l1solve.linalg.least_squares import iterative_solver
from l1solve.losses.base import Expansion
from l1solve.penalties.base import Directions, Penalty

from .models import Intercepts
from .point import Dual, Fit, GeneralPoint
from .products import Curvature
from .rotation import Rotation, can_turn, rotation_for, weak_sets
from .smooth import Smooth
from .subset import Subset
from .subsets import subset_of

# Beyond this many unknowns a Hessian costs too much, and an iterative solve takes its place.
MOST_UNKNOWNS = 2000


def unproven(point: GeneralPoint) -> Certificate:
    """What θ = 0 proves: that the optimum is not negative."""
    gap = relative(np.inf, point.objective, point.fit.smooth.floor)
    return Certificate(gap, np.zeros(point.fit.eta.shape))


def scaled(point: GeneralPoint, dual: Dual) -> Certificate:
    """The better of two multiples of `dual`: the largest feasible one, and the one within l1."""
    least, best = point.objective, None
    if not isfinite(least + dual.size):
        return unproven(point)
    conjugate = point.penalty.conjugate(dual.correlation, dual.noise, near=point.coef)
    for scale in {conjugate.feasible, conjugate.within}:
        values = scale * dual.values
        slack = point.fit.expansion.slack(values) + conjugate.gap(point.coef, scale)
        if slack < least:
            least, best = slack, values
    if best is None:
        return unproven(point)
    return Certificate(relative(least, point.objective, point.fit.smooth.floor), best)


class Projection:
    """Moves a dual point by H·Z·d, with d among some directions, to set their correlations."""

    def __init__(self, smooth: Smooth, expansion: Expansion, directions: Directions) -> None:
        order = np.argsort(directions.entries)
        self.smooth = smooth
        self.expansion = expansion
        self.subset = subset_of(smooth, directions.entries[order])
        self.basis = None if directions.basis is None else directions.basis[order]
        self.curvature = Curvature(self.subset, expansion)
        self.turned = False
        # The share of the objective that round-off can hide along nearly dependent columns.
        self.doubt = 0.0
        self.solve = self._solver(self.subset)

    def _solver(self, subset: Subset) -> Product:
        basis, curvature = self.basis, self.curvature
        if basis is not None:
            return self._basis_solver(basis)
        if subset.size > MOST_UNKNOWNS:
            return iterative_solver(curvature.times, curvature.diagonal)
        hessian = self.expansion.hessian(subset)
        places = np.arange(subset.size)
        if rotation := rotation_for(subset, hessian, places):
            return self._turned_solver(rotation)
        if not can_turn(subset, places):
            for some in weak_sets(subset, hessian, places):
                condition = design_solver(self.smooth.design, subset.columns[some]).condition
                self.doubt = max(self.doubt, (ROUNDING * condition) ** 2)
        return _inverse(Intercepts(hessian, subset.size).reduced)

    def _basis_solver(self, basis: Array) -> Product:
        """Leaves out a direction whose columns cancel, as all the levels of a factor do."""
        hessian = np.array([self.curvature.times(move) for move in basis.T]) @ basis
        reach = np.sqrt(self.curvature.diagonal) @ np.abs(basis)
        live = hessian.diagonal() > (ROUNDING * reach) ** 2
        return _inverse(hessian * np.outer(live, live))

    def _turned_solver(self, rotation: Rotation) -> Product:
        self.turned = True
        self.doubt = (4 * EPS * rotation.condition) ** 2
        hessian = self.expansion.hessian(rotation.subset)
        solve = _inverse(Intercepts(hessian, self.subset.size).reduced)
        return lambda errors: rotation.of_step(solve(rotation.of_pull(errors)))

    def __call__(self, dual: Array, target: Array) -> Array:
        basis = self.basis
        wanted, norms = target.ravel()[self.subset.entries], self.subset.norms
        if basis is not None:
            norms = norms @ np.abs(basis)
        previous = np.inf
        for done in range(20):
            errors = self.curvature.correlate(dual) - wanted
            errors = errors if basis is None else errors @ basis
            worst = (np.abs(errors) / np.where(norms > 0, norms, np.inf)).max(initial=0)
            enough = 0.1 * MARGIN * ROUNDING * self.smooth.size_of(dual)
            # Along nearly dependent columns, a correlation within round-off can still hide a gain.
            if done >= (2 if self.turned else 1) and not enough < worst < 0.9 * previous:
                break
            move, previous = self.solve(errors), worst
            dual = dual - self.curvature.bent(move if basis is None else basis @ move)
            dual = self.smooth.balanced(self.expansion, dual)[0]
        return dual

    def polished(self, fit: Fit, dual: Dual, target: Array) -> Dual:
        """The rounds above use plain sums. These take off what careful sums still find."""
        entries, basis = self.subset.entries, self.basis
        for _ in range(2):
            errors = (dual.correlation - target).ravel()[entries]
            allowed = MARGIN * dual.noise.ravel()[entries]
            if basis is not None:
                errors, allowed = errors @ basis, allowed @ np.abs(basis)
            if not (np.abs(errors) > allowed).any():
                break
            move = self.solve(errors)
            bent = self.curvature.bent(move if basis is None else basis @ move)
            dual = Dual.near(fit, dual.values - bent)
        return dual


def _inverse(matrix: Array) -> Product:
    live = matrix.diagonal() > 0
    factor = Cholesky(matrix + np.diag(~live), 1e-14)
    return lambda errors: factor.solve(errors * live)


def _projected(point: GeneralPoint, rounds: int, pinned: Array) -> Certificate:
    """Gives the free directions no correlation, and the `pinned` entries that of an optimum."""
    fit, penalty, smooth = point.fit, point.penalty, point.fit.smooth
    dual = fit.dual
    target = np.zeros(penalty.shape)
    target.ravel()[pinned] = penalty.subgradient(point.coef).ravel()[pinned]
    entries, doubt = pinned, 0.0
    for done in range(rounds):
        found = penalty.binding(point.coef, dual.correlation, MARGIN * dual.noise)
        if found.basis is None:
            found = Directions(np.union1d(entries, found.entries))
        if not len(found.entries) or (done and len(found.entries) == len(entries)):
            break
        entries = found.entries
        projection = Projection(smooth, fit.expansion, found)
        dual = Dual.near(fit, projection(dual.values, target))
        if smooth.careful:
            dual = projection.polished(fit, dual, target)
        doubt = projection.doubt
    gap, values = scaled(point, dual)
    return Certificate(min(gap + doubt, 1.0), values)


def _nearly_stationary(point: GeneralPoint, free: Directions) -> bool:
    """A projection onto many directions waits until the point is nearly optimal along them."""
    if len(free.entries) <= 8 or free.basis is not None:
        return True
    smooth = point.fit.smooth
    pull = point.penalty.violations(point.coef, point.correlation, smooth.norms)
    return bool(pull.ravel()[free.entries].max() <= 3e-3 * point.fit.dual.size)


def certify(point: GeneralPoint, free: Directions, effort: Effort) -> Certificate:
    """`free` are the penalty's free directions."""
    if not isfinite(point.objective):
        return unproven(point)
    if not len(free.entries):
        best = scaled(point, point.fit.dual)
    elif effort or _nearly_stationary(point, free):
        best = _projected(point, 20 if effort else 4, free.entries[:0])
    else:
        best = unproven(point)
    if effort == Effort.UTMOST and free.basis is None:
        # When λ is tiny, the residual's own round-off is what keeps it from being feasible.
        coef, (lower, upper) = point.coef.ravel(), point.penalty.rows[2:]
        support = np.flatnonzero((coef != 0) & (coef > lower) & (coef < upper))
        if len(support) <= MOST_UNKNOWNS:
            best = min(best, _projected(point, 6, support), key=lambda found: found.gap)
    return best


def infeasibility(smooth: Smooth, penalty: Penalty, dual: Array, near: Array | None) -> float:
    if not np.isfinite(smooth.null().slack(dual)):
        return 1.0
    size = smooth.size_of(dual)
    correlation, noise = smooth.correlate(dual), ROUNDING * size * smooth.norms
    feasible = penalty.conjugate(correlation, noise, near).feasible
    if feasible < 1 and near is not None:
        # A fusion searches for its proof, and may find a better one without the hint.
        feasible = max(feasible, penalty.conjugate(correlation, noise).feasible)
    return max(1 - feasible, ROUNDING * (smooth.imbalance(dual, size) - 1), 0.0)
