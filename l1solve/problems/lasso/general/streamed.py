"""The general problem on streamed rows, whose paths are solved ahead in a few passes."""

from __future__ import annotations

from typing import Self

import numpy as np

from l1solve.arrays import Array
from l1solve.interfaces import ROUNDING, Certificate, Effort
from l1solve.losses.base import Expansion
from l1solve.penalties.base import Penalty
from l1solve.runtime.lazy import lazy

from . import lockstep
from .outliers import hidden_share
from .point import Fit, GeneralPoint
from .problem import General
from .smooth import Smooth


class Surveyed(Fit):
    """Its loss and its gap are known. Its predictor costs a pass, so that waits to be asked for."""

    def __init__(self, smooth: Smooth, track: lockstep.Track) -> None:
        assert track.reading is not None
        unknowns, p = track.reading.unknowns, smooth.design.p
        self.smooth = smooth
        self.coef = unknowns[:p, None]
        self.intercept = unknowns[p:] if smooth.intercept else np.zeros(1)
        self.value = track.reading.loss
        self.size = track.reading.size
        self.gap = track.gap

    @lazy
    def eta(self) -> Array:
        return self.smooth.with_offset(self.smooth.times(self.coef)) + self.intercept

    @lazy
    def expansion(self) -> Expansion:
        return self.smooth.loss.at(self.eta)


class Streamed(General):
    """After `along` it counts as condensed, since the gaps that it knows come without a dual."""

    # The solutions that are known, by λ and l2.
    solved: dict[tuple[float, float], Surveyed] | None = None

    def along(self, lambdas: Array, tol: float) -> Self:
        options = self.source.options
        rule = options.stopping
        usual = options.settings.solver in ("auto", "newton") and rule.stop == "gap"
        penalties = [self.at(lam).penalty for lam in lambdas.tolist() if lam > 0]
        if not (usual and rule.max_iter is None and len(penalties) > 1):
            return self
        if not lockstep.suits(self.smooth, penalties[0]):
            return self
        problem = self.with_penalty(self.penalty)
        problem.is_condensed, problem.solved = True, {}
        for track in lockstep.solve_together(self.smooth, penalties, tol):
            if track.gap <= tol:
                fit = Surveyed(self.smooth, track)
                if not self.rounding_matters(fit.coef, fit, fit.size, track.objective):
                    problem.solved[track.penalty.lam, track.penalty.l2] = fit
        if problem.solved and self._may_hide(penalties[-1], [*problem.solved.values()][-1], tol):
            return self
        ahead = [self.penalty.exported(fit.coef) for fit in problem.solved.values()]
        self.memory.ahead = ahead
        return problem

    def _may_hide(self, penalty: Penalty, last: Surveyed, tol: float) -> bool:
        """Whether outliers may spoil the gaps. That takes passes, so small noise is not checked."""
        l1, l2 = penalty.rows[:2]
        noise = ROUNDING * last.size * self.smooth.norms.ravel()
        if ((noise <= tol * l1) | (noise**2 <= tol * l2 * last.value)).all():
            return False
        point = GeneralPoint(penalty, last.coef, last)
        return last.gap + hidden_share(point, self.source.design_for) > tol

    def _known(self) -> Surveyed | None:
        return (self.solved or {}).get((self.lam, self.l2))

    def _known_point(self) -> GeneralPoint | None:
        fit = self._known()
        return None if fit is None else GeneralPoint(self.penalty, fit.coef, fit)

    def start(self) -> GeneralPoint:
        return self._known_point() or super().start()

    def adopt(self, point: GeneralPoint) -> GeneralPoint:
        return self._known_point() or super().adopt(point)

    def certify(self, point: GeneralPoint, effort: Effort = Effort.ROUTINE) -> Certificate:
        if (fit := self._known()) and point.fit is fit:
            return Certificate(fit.gap, np.zeros((0, 1)))
        return super().certify(point, effort)

    def as_returned(
        self, point: GeneralPoint, certificate: Certificate
    ) -> tuple[GeneralPoint, Certificate]:
        if point.fit is self._known():
            return point, certificate
        return super().as_returned(point, certificate)
