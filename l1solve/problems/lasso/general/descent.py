"""Proximal Newton steps on one working set."""

from __future__ import annotations

from math import log

import numpy as np

from l1solve.arrays import EPS, Array
from l1solve.kernels import penalty as loops
from l1solve.runtime.progress import checkpoint

from .models import Model
from .point import Fit, GeneralPoint
from .products import ProductModel
from .workspace import Workspace

ARMIJO = 1e-4
# With this share of the gradient on its diagonal, no step overflows where the loss is flat.
DAMPING = 1e-12


class Descent:
    """Holds the current point. Its support must lie within the workspace's set."""

    def __init__(self, workspace: Workspace, point: GeneralPoint) -> None:
        assert workspace.subset is not None
        self.workspace = workspace
        self.subset = workspace.subset
        self.smooth = workspace.smooth
        self.penalty = point.penalty
        self.rows = self.penalty.rows.take(self.subset.entries, axis=1)
        self.norms = self.subset.norms
        self.point = point
        self.unknowns = self.unknowns_of(point.coef, point.fit.intercept)
        self.still = point.fit.intercept.copy()
        self.still[self.smooth.moving] = 0
        self.pull = np.zeros(0)
        self.worst = np.inf

    def unknowns_of(self, coef: Array, intercept: Array) -> Array:
        return np.concatenate([coef.ravel()[self.subset.entries], intercept[self.smooth.moving]])

    def point_at(self, unknowns: Array, eta: Array | None = None) -> GeneralPoint:
        smooth, size = self.smooth, self.subset.size
        if eta is None:
            eta = smooth.with_offset(self.subset.times(unknowns))
            if self.still.any():
                eta += self.still
        coef = np.zeros(self.penalty.shape)
        coef.ravel()[self.subset.entries] = unknowns[:size]
        intercept = self.still.copy()
        intercept[smooth.moving] = unknowns[size:]
        return GeneralPoint(self.penalty, coef, Fit(smooth, intercept, eta))

    def offer(self, coef: Array, intercept: Array) -> None:
        """Moves to a guess if it is better."""
        unknowns = self.unknowns_of(coef, intercept)
        point = self.point_at(unknowns)
        if point.objective < self.point.objective:
            self.unknowns, self.point = unknowns, point

    def measure(self) -> None:
        """Finds the gradient on the set, and its worst violation."""
        subset, smooth = self.subset, self.smooth
        self.pull = subset.correlate(self.point.fit.expansion.residual)
        values, pull = self.unknowns[: subset.size], self.pull[: subset.size]
        if self.penalty.separable:
            worst = loops.violations(self.rows, values, pull, self.norms).max(initial=0)
        else:
            whole = np.zeros(self.penalty.shape)
            whole.ravel()[subset.entries] = pull
            violations = self.penalty.violations(self.point.coef, whole, smooth.norms)
            worst = violations.ravel()[subset.entries].max(initial=0)
        shifts = np.abs(self.pull[subset.size :]).max(initial=0) / smooth.weight**0.5
        self.worst = float(max(worst, shifts))

    def run(self, tolerance: float, steps: int) -> None:
        """Takes at least one step, and goes on until no violation is above the tolerance."""
        self.measure()
        for _ in range(steps):
            before, objective = self.worst, self.point.objective
            fresh = not self._model_serves(tolerance)
            model = self.renewed() if fresh else self.workspace.model
            assert model is not None
            moved = self.move_towards(self.target(model, tolerance))
            if moved:
                self.measure()
            if self.worst <= tolerance:
                return
            model.rate = max(model.rate, self.worst / before)
            stuck = self.worst > before / 2 and not self.point.objective < objective * (1 - 1e-14)
            if stuck and (fresh or model.cost == np.inf):
                return

    def _model_serves(self, tolerance: float) -> bool:
        """Whether the steps that the old model would need cost less than a new one."""
        model = self.workspace.model
        if model is None or isinstance(model, ProductModel):
            return False
        if model.cost == np.inf or model.rate == 0 or self.worst <= tolerance:
            return True
        if model.rate > 0.5:
            return False
        return log(max(tolerance / self.worst, EPS)) / log(model.rate) < 2 + model.cost

    def renewed(self) -> Model:
        damping = DAMPING * self.worst / self.smooth.weight**0.5
        return self.workspace.renew(self.point.fit.expansion, self.penalty, damping)

    def target(self, model: Model, tolerance: float) -> Array:
        checkpoint()
        if not isinstance(model, ProductModel):
            # The elastic net's kernel finishes exactly, and the others' converge linearly.
            enough = max(0.01 * tolerance, 0 if self.penalty.separable else 1e-3 * self.worst)
            return model.minimise(self.penalty, self.unknowns, self.pull, enough)
        # Accuracy is dear here, and wasted while the model itself is off.
        rough = max(0.5 * tolerance, 0.05 * self.worst)
        target = model.minimise(self.penalty, self.unknowns, self.pull, rough)
        self.workspace.products = max(self.workspace.products, model.curvature.products)
        return target

    def move_towards(self, target: Array) -> bool:
        """Backtracks until the objective falls by a share of what the model promised."""
        step = target - self.unknowns
        if not (step.any() and np.isfinite(step).all()):
            return False
        here, trial = self.point, self.point_at(target)
        promised = self.pull @ step + (here.objective - here.loss)
        promised = max(promised - self.penalty.value(trial.coef), 0)
        if trial.objective <= here.objective - ARMIJO * promised:
            self.unknowns, self.point = target, trial
            return True
        noise = self._noise()
        change, length = trial.fit.eta - here.fit.eta, 1.0
        while not trial.objective <= here.objective - ARMIJO * length * promised + noise:
            length *= 0.5 if length > 0.1 else 0.2
            if not length * promised > noise:
                return False
            checkpoint()
            target = self._within_bounds(self.unknowns + length * step)
            trial = self.point_at(target, here.fit.eta + length * change)
        self.unknowns, self.point = target, trial
        return True

    def _noise(self) -> float:
        """The objective's rounding error, most of which comes from that of η."""
        reach = np.abs(self.unknowns[: self.subset.size]) @ self.norms
        reach += np.abs(self.unknowns[self.subset.size :]).sum() * self.smooth.weight**0.5
        pull = self.smooth.size_of(self.point.fit.expansion.residual)
        return 8 * EPS * float(self.point.objective + reach * pull)

    def _within_bounds(self, unknowns: Array) -> Array:
        size = self.subset.size
        unknowns[:size] = unknowns[:size].clip(*self.rows[2:])
        return unknowns
