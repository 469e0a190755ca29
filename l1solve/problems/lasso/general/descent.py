"""Proximal Newton steps on one working set."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf, isclose, log
from typing import NamedTuple

import numpy as np

from l1solve.arrays import EPS, Array
from l1solve.kernels import penalty as loops
from l1solve.kernels.steps import extrapolated
from l1solve.losses.base import Expansion
from l1solve.penalties.base import Penalty
from l1solve.runtime.progress import checkpoint

from .models import Model, QuickModel
from .point import Fit, GeneralPoint, Landmark
from .products import ProductModel
from .workspace import Workspace

# A run aims at about this gap.
AIM = 5e-7
ARMIJO = 1e-4
# With this share of the gradient on its diagonal, no step overflows where the loss is flat.
DAMPING = 1e-12
# A step that moves a typical predictor by more can land where the Hessian is all round-off.
STRIDE = 10.0


class State(NamedTuple):
    unknowns: Array
    eta: Array
    expansion: Expansion
    objective: float


class Footprint(NamedTuple):
    """A landmark, by the unknowns of a set."""

    strength: float
    unknowns: Array


class Descent:
    """Improves a point whose support lies within the workspace's set."""

    def __init__(self, workspace: Workspace, point: GeneralPoint) -> None:
        assert workspace.subset is not None
        self.workspace = workspace
        self.subset = subset = workspace.subset
        self.size = subset.size
        self.smooth = workspace.smooth
        self.penalty = point.penalty
        self.rows = point.penalty.rows_of(subset.entries)
        self.start = point.fit
        unknowns = self.unknowns_of(point.coef, point.fit.intercept)
        self.state = State(unknowns, point.fit.eta, point.fit.expansion, point.objective)
        # The intercepts that no step moves, and all else in η that is fixed.
        self.still = point.fit.intercept.copy()
        self.still.put(self.smooth.moving, 0)
        self.fixed = self.smooth.offset
        if np.count_nonzero(self.still):
            self.fixed = self.smooth.with_offset(self.still)
        # Minus the gradient on the set, and its worst violation, once they are measured.
        self.pull = unknowns[:0]
        self.worst = inf

    def unknowns_of(self, coef: Array, intercept: Array) -> Array:
        values = coef.take(self.subset.entries)
        moving = self.smooth.moving
        return np.concatenate([values, intercept.take(moving)]) if len(moving) else values

    def whole(self, unknowns: Array) -> Array:
        """The entries' part, in its places of a p × K array."""
        array = np.zeros(self.penalty.shape)
        array.put(self.subset.entries, unknowns[: self.size])
        return array

    def point(self) -> GeneralPoint:
        state = self.state
        return GeneralPoint(self.penalty, self.whole(state.unknowns), self.fit(), state.objective)

    def fit(self) -> Fit:
        unknowns, eta, expansion, _ = self.state
        if expansion is self.start.expansion:
            return self.start
        intercept = self.still.copy()
        intercept.put(self.smooth.moving, unknowns[self.size :])
        fit = Fit(self.smooth, intercept, eta, expansion)
        fit.entries = self.subset.entries
        return fit

    def change_penalty(self, penalty: Penalty) -> None:
        """To the same one at another strength."""
        self.penalty, self.rows = penalty, penalty.rows_of(self.subset.entries)
        unknowns, eta, expansion, _ = self.state
        self.state = State(unknowns, eta, expansion, expansion.value + self._charge(unknowns))
        self.worst = inf

    def tolerance(self, aim: float = AIM) -> float:
        """A violation costs the gap about its product with the size of the coefficients."""
        objective = max(self.state.objective, self.smooth.floor)
        return aim * objective / (self.reach() + objective**0.5 or 1)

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

    def footprints(self, past: Sequence[Landmark]) -> list[Footprint]:
        return [Footprint(at, self.unknowns_of(coef, intercept)) for at, coef, intercept in past]

    def predict(self, past: Sequence[Footprint]) -> None:
        """Goes on along the curve through the last solutions, if that is better.

        They are smooth in log λ. Three that are evenly spaced give a parabola.
        """
        strength = self.penalty.lam or self.penalty.l2
        if len(past) < 2 or not 0 < strength < past[0].strength < past[1].strength < inf:
            return
        ratio = past[0].strength / past[1].strength
        slope = log(strength / past[0].strength) / log(ratio)
        even = len(past) > 2 and isclose(past[1].strength, ratio * past[2].strength, rel_tol=1e-6)
        earlier = past[1].unknowns, past[2 if even else 1].unknowns
        bend = slope * (slope + 1) / 2 if even else 0.0
        guess = extrapolated(self.state.unknowns, *earlier, slope, bend, self.rows)
        state = self._state_at(guess)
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
        if not len(self.state.unknowns):
            return
        for _ in range(steps):
            fresh = not self._model_serves(tolerance)
            model = self.renewed() if fresh else self.workspace.model
            assert model is not None
            objective = self.state.objective
            rate = self._full_steps(model, tolerance) or self._step(model, tolerance)
            if self.worst <= tolerance:
                return
            model.rate = max(model.rate, rate)
            stuck = rate > 0.5 and not self.state.objective < objective * (1 - 1e-14)
            if stuck and (fresh or model.cost == inf):
                return
            del model  # two matrices need not be held at once

    def _model_serves(self, tolerance: float) -> bool:
        """Whether the steps that the old model would need cost less than a new one."""
        model = self.workspace.model
        if model is None or isinstance(model, ProductModel):
            return False
        if model.cost == inf or model.rate <= model.slowest:
            return True
        return model.rate < 0.5 and self.worst * model.rate <= tolerance

    def _step(self, model: Model, tolerance: float) -> float:
        """Returns by how much it shrank the violations."""
        if self.worst == inf:
            self.measure()
        before = self.worst
        if self.move_towards(self.target(model, tolerance)):
            self.measure()
        return self.worst / before if before else 1.0

    def _full_steps(self, model: Model, tolerance: float) -> float | None:
        """The same for as many steps of the compiled loop as go well, or None if none does."""
        if not isinstance(model, QuickModel):
            return None
        checkpoint()
        steps = model.steps
        minimise = model.in_place(self.rows, self.penalty.l2, self._enough(tolerance))
        problem = self.rows, self.fixed, self.smooth.loss.at, minimise
        state = steps.run(self.state, *problem, tolerance, model.slowest, ARMIJO, STRIDE)
        self.pull, self.worst = steps.pull, steps.worst
        if state is self.state:
            return None
        self.state = State(*state)
        model.rate = max(model.rate, steps.rate)
        return steps.rate or EPS

    def renewed(self) -> Model:
        if self.worst == inf:
            self.measure()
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
        if not (np.count_nonzero(step) and abs(slope) < inf):
            return False
        trial = self._state_at(target)
        saved = here.objective - here.expansion.value - self._charge(target)
        promised = max(slope + saved, 0)
        longest = self._longest(step, trial)
        if longest < 1 or not trial.objective <= here.objective - ARMIJO * promised:
            # A last step still shrinks the gap when the objective can no longer see its gain.
            noise, change, length = self._noise(), trial.eta - here.eta, 1.0
            while length > longest or not (
                trial.objective <= here.objective - ARMIJO * length * promised + noise
            ):
                length = min(length * (0.5 if length > 0.1 else 0.2), longest)
                if not length * promised > noise:
                    return False
                checkpoint()
                shorter = self._within_bounds(here.unknowns + length * step)
                trial = self._state_at(shorter, here.eta + length * change)
        self.state = trial
        return True

    def _longest(self, step: Array, trial: State) -> float:
        """The share of a step that moves the predictor by at most `STRIDE`, or doubles it."""
        smooth = self.smooth
        stride = STRIDE * smooth.weight**0.5
        if smooth.loss.quadratic or np.abs(step[: self.size]).dot(self.subset.norms) <= stride:
            return 1.0
        weights = smooth.loss.weights[:, None]
        moved = smooth.size_of(weights * (trial.eta - self.state.eta))
        return min(1.0, max(stride, smooth.size_of(weights * self.state.eta)) / (moved or 1))

    def _noise(self) -> float:
        """The objective's rounding error, most of which comes from that of η."""
        unknowns, _, expansion, objective = self.state
        reach = self.reach() + np.abs(unknowns[self.size :]).sum() * self.smooth.weight**0.5
        noise = 8 * EPS * float(objective + reach * self.smooth.size_of(expansion.residual))
        if self.penalty.separable:
            return noise
        return noise + self.penalty.rounding(self.whole(unknowns))
