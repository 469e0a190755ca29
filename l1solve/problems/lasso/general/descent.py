"""Proximal Newton steps on one working set."""

from __future__ import annotations

from math import inf, log
from typing import NamedTuple

import numpy as np

from l1solve.arrays import EPS, Array
from l1solve.kernels import penalty as loops
from l1solve.losses.base import Expansion
from l1solve.runtime.progress import checkpoint

from .models import Model
from .point import Fit, GeneralPoint
from .products import ProductModel
from .workspace import Workspace

ARMIJO = 1e-4
# With this share of the gradient on its diagonal, no step overflows where the loss is flat.
DAMPING = 1e-12


class State(NamedTuple):
    unknowns: Array
    eta: Array
    expansion: Expansion
    objective: float


class Descent:
    """Improves a point whose support lies within the workspace's set."""

    def __init__(self, workspace: Workspace, point: GeneralPoint) -> None:
        assert workspace.subset is not None
        self.workspace = workspace
        self.subset = subset = workspace.subset
        self.size = subset.size
        self.smooth = workspace.smooth
        self.penalty = point.penalty
        self.rows = point.penalty.rows.take(subset.entries, axis=1)
        self.start = point
        unknowns = self.unknowns_of(point.coef, point.fit.intercept)
        self.state = State(unknowns, point.fit.eta, point.fit.expansion, point.objective)
        # The intercepts that no step moves, and all else in η that is fixed.
        self.still = point.fit.intercept.copy()
        self.still[self.smooth.moving] = 0
        self.fixed = self.smooth.with_offset(self.still) if self.still.any() else self.smooth.offset
        # Minus the gradient on the set, and its worst violation, once they are measured.
        self.pull = unknowns[:0]
        self.worst = inf

    def unknowns_of(self, coef: Array, intercept: Array) -> Array:
        return np.concatenate([coef.take(self.subset.entries), intercept.take(self.smooth.moving)])

    def whole(self, unknowns: Array) -> Array:
        """The entries' part, in its places of a p × K array."""
        array = np.zeros(self.penalty.shape)
        array.put(self.subset.entries, unknowns[: self.size])
        return array

    def point(self) -> GeneralPoint:
        unknowns, eta, expansion, _ = self.state
        if expansion is self.start.fit.expansion:
            return self.start
        intercept = self.still.copy()
        intercept[self.smooth.moving] = unknowns[self.size :]
        fit = Fit(self.smooth, intercept, eta, expansion)
        return GeneralPoint(self.penalty, self.whole(unknowns), fit)

    def reach(self) -> float:
        """Σ|β|·‖z‖, which bounds how much the set's columns put into the predictor."""
        return float(np.abs(self.state.unknowns[: self.size]).dot(self.subset.norms))

    def _charge(self, unknowns: Array) -> float:
        if self.penalty.separable:
            return loops.value(self.rows, unknowns[: self.size])
        return self.penalty.value(self.whole(unknowns))

    def _state_at(self, unknowns: Array, eta: Array | None = None) -> State:
        if eta is None:
            eta = self.subset.times(unknowns)
            if self.fixed is not None:
                eta += self.fixed
        expansion = self.smooth.loss.at(eta)
        return State(unknowns, eta, expansion, expansion.value + self._charge(unknowns))

    def _within_bounds(self, unknowns: Array) -> Array:
        values = unknowns[: self.size]
        np.minimum(np.maximum(values, self.rows[2]), self.rows[3], out=values)
        return unknowns

    def offer(self, unknowns: Array) -> None:
        """Moves to a guess if it is better."""
        state = self._state_at(self._within_bounds(unknowns))
        if state.objective < self.state.objective:
            self.state = state

    def measure(self) -> None:
        subset, size, unknowns = self.subset, self.size, self.state.unknowns
        self.pull = pull = subset.correlate(self.state.expansion.residual)
        if self.penalty.separable:
            violations = loops.violations(self.rows, unknowns[:size], pull[:size], subset.norms)
        else:
            whole = self.whole(unknowns), self.whole(pull), self.smooth.norms
            violations = self.penalty.violations_among(subset.entries, *whole)
        self.worst = max(float(violations[violations.argmax()]), 0.0) if size else 0.0
        for total in pull[size:].tolist():
            self.worst = max(self.worst, abs(total) / self.smooth.weight**0.5)

    def run(self, tolerance: float, steps: int) -> None:
        """Takes at least one step, and goes on until no violation is above the tolerance."""
        self.measure()
        for _ in range(steps):
            before, objective = self.worst, self.state.objective
            model = self.workspace.model
            fresh = model is None or not self._serves(model, tolerance)
            if model is None or fresh:
                del model  # two matrices need not be held at once
                model = self.renewed()
            if self.move_towards(self.target(model, tolerance)):
                self.measure()
            if self.worst <= tolerance:
                return
            model.rate = max(model.rate, self.worst / before if before else 1)
            stuck = self.worst > before / 2 and not self.state.objective < objective * (1 - 1e-14)
            if stuck and (fresh or model.cost == inf):
                return

    def _serves(self, model: Model, tolerance: float) -> bool:
        """Whether the steps that an old model would need cost less than a new one."""
        if isinstance(model, ProductModel):
            return False
        if model.cost == inf or model.rate == 0 or self.worst <= tolerance:
            return True
        if not model.rate <= 0.5:
            return False
        return log(max(tolerance / self.worst, EPS)) / log(model.rate) < 2 + model.cost

    def renewed(self) -> Model:
        damping = DAMPING * self.worst / self.smooth.weight**0.5
        return self.workspace.renew(self.state.expansion, self.penalty, damping)

    def target(self, model: Model, tolerance: float) -> Array:
        checkpoint()
        unknowns = self.state.unknowns
        if not isinstance(model, ProductModel):
            return model.minimise(self.penalty, unknowns, self.pull, self._enough(tolerance))
        # Accuracy is dear here, and wasted while the model itself is off.
        enough = max(0.5 * tolerance, 0.05 * self.worst)
        target = model.minimise(self.penalty, unknowns, self.pull, enough)
        if not model.finished:
            self.workspace.unfinished += 1
        return target

    def _enough(self, tolerance: float) -> float:
        """The elastic net's kernel finishes exactly. The others pay for each digit."""
        if self.penalty.separable:
            return 0.01 * tolerance
        return max(0.7 * tolerance, 0 if self.smooth.loss.quadratic else 0.01 * self.worst)

    def move_towards(self, target: Array) -> bool:
        """Backtracks until the objective falls by a share of what the model promised."""
        here = self.state
        step = target - here.unknowns
        slope = float(self.pull.dot(step))
        if not 0 < abs(slope) < inf:
            return False
        trial = self._state_at(target)
        saved = here.objective - here.expansion.value - self._charge(target)
        promised = max(slope + saved, 0)
        if not trial.objective <= here.objective - ARMIJO * promised:
            # A last step still shrinks the gap when the objective can no longer see its gain.
            noise, change, length = self._noise(), trial.eta - here.eta, 1.0
            while not trial.objective <= here.objective - ARMIJO * length * promised + noise:
                length *= 0.5 if length > 0.1 else 0.2
                if not length * promised > noise:
                    return False
                checkpoint()
                shorter = self._within_bounds(here.unknowns + length * step)
                trial = self._state_at(shorter, here.eta + length * change)
        self.state = trial
        return True

    def _noise(self) -> float:
        """The objective's rounding error, most of which comes from that of η."""
        unknowns, _, expansion, objective = self.state
        reach = self.reach() + np.abs(unknowns[self.size :]).sum() * self.smooth.weight**0.5
        return 8 * EPS * float(objective + reach * self.smooth.size_of(expansion.residual))
