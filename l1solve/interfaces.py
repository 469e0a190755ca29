"""What the driver, the solvers and the selection of λ need from any problem."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import field
from enum import IntEnum
from typing import Any, Generic, NamedTuple, Self, TypeVar

import numpy as np

from l1solve.arrays import EPS, Array
from l1solve.kernels.changes import compare
from l1solve.runtime.records import mutable

# A product zᵀθ is trusted to this fraction of ‖z‖‖θ‖.
ROUNDING = 32 * EPS
# Projections aim this far inside that allowance, so that a stored dual point still passes.
MARGIN = 0.25


class Residuals(NamedTuple):
    """A splitting method's residuals, with the norms and lengths that the residual rule uses."""

    primal: float
    dual: float
    primal_scale: float
    dual_scale: float
    size: int


class Point(ABC):
    """An iterate in the solver's units. Its arrays are never changed once it is yielded."""

    coef: Array
    # The solver's estimate of the dual solution, where it has one.
    multiplier: Array | None = None
    residuals: Residuals | None = None
    # False while the zeros are not yet exact, so that the gap alone does not end the run.
    finished = True

    @property
    @abstractmethod
    def objective(self) -> float: ...

    def changes(self, previous: Point) -> tuple[float, int, int]:
        """The largest move since `previous`, the count of nonzeros, and that of changed signs."""
        return compare(self.coef.ravel(), previous.coef.ravel())


P = TypeVar("P", bound=Point)


class Effort(IntEnum):
    """How much a certificate may cost."""

    # What suits every iteration.
    ROUTINE = 0
    # Projections that need a factorisation, where no dual point can be had without them.
    THOROUGH = 1
    # After a stall, whatever helps against round-off.
    UTMOST = 2


class Certificate(NamedTuple):
    gap: float
    dual: Array


@mutable
class Solution:
    """A point and its dual in the input's units."""

    coef: Array
    # One for each column of `coef`, where that has several.
    intercept: float | Array = 0.0
    dual: Array | None = None
    covariance: Array | None = None


class Fits(NamedTuple):
    """Several solutions in the input's units, a row each. They are zero outside `columns`.

    With several responses or classes, those are places in the flattened coefficients.
    """

    columns: Array
    coef: Array
    intercept: Array

    @staticmethod
    def joined(parts: list[Fits]) -> Fits:
        columns = np.unique(np.concatenate([part.columns for part in parts]))
        intercept = np.concatenate([part.intercept for part in parts])
        coef, first = np.zeros((len(intercept), len(columns))), 0
        for part in parts:
            coef[first : first + len(part.coef), columns.searchsorted(part.columns)] = part.coef
            first += len(part.coef)
        used = coef.any(axis=0)
        return Fits(columns[used], coef[:, used], intercept)


class Split(NamedTuple):
    """Masks of the rows that a fit learns from, and of those that it is scored on."""

    train: Array
    test: Array
    # Where the rows fall into folds, the one that is held out; all others are then learnt from.
    fold: int | None = None


@mutable
class Fold:
    training: Problem
    held_out_loss: Callable[[Solution], float]
    # What the fold's penalties are multiplied by.
    share: float = 1.0
    # A regression's η = Xβ + β₀ + offset on the held-out rows, for scores other than its loss.
    linear_predictor: Callable[[Solution], Array] | None = None
    # The losses of a whole path at once, where they depend on each other.
    held_out_losses: Callable[[list[Solution]], Array] | None = None
    # `held_out_loss` of several fits, by one product.
    losses_of: Callable[[Fits], Array] | None = None


@mutable
class Details:
    """What a result records about its problem besides λ."""

    numbers: dict[str, Any] = field(default_factory=dict)
    # The checked arrays that, with the data, define the problem.
    arrays: dict[str, Any] = field(default_factory=dict)


# Gives a problem's solution and its dual point.
Solve = Callable[["Problem"], tuple[Any, Array]]


class Problem(ABC, Generic[P]):
    kind: str
    lam: float = 0.0
    # The shape of the coefficients in a result, and of the dual point.
    shape: tuple[int, ...]
    dual_shape: tuple[int, ...]
    # Below this, the objective is round-off.
    floor = 0.0
    # A cheaper problem with the same solution, up to its `uncertainty`.
    condensed: Problem | None = None
    is_condensed = False
    # A solver that suits this data better than the registry's default.
    preferred_solver: str | None = None
    # The solvers that take over in turn when the default stalls.
    fallback_solvers: tuple[str, ...] = ()

    @abstractmethod
    def at(self, lam: float) -> Self:
        """The same data at another λ."""

    @abstractmethod
    def lambda_max(self, solve: Solve) -> tuple[float, Point | None]:
        """The least λ that zeroes every penalised coefficient, and the solution there."""

    @abstractmethod
    def start(self) -> P: ...

    @abstractmethod
    def point(self, coef: Array) -> P: ...

    @abstractmethod
    def certify(self, point: P, effort: Effort = Effort.ROUTINE) -> Certificate:
        """A feasible dual point and its gap."""

    @abstractmethod
    def check(self, point: P, dual: Array) -> Certificate:
        """The gap that a given dual point proves, once it has been made feasible."""

    @abstractmethod
    def infeasibility(self, dual: Array) -> float:
        """How far a dual point is outside its constraints, relatively; 0 if it is within them."""

    @abstractmethod
    def coefficients(self, point: P) -> Array:
        """In the input's units and shape."""

    @abstractmethod
    def export(self, point: P, dual: Array | None) -> Solution: ...

    @abstractmethod
    def restore(self, solution: Solution) -> P:
        """The point of a stored solution, with its dual as the multiplier."""

    def as_returned(self, point: P, certificate: Certificate) -> tuple[P, Certificate]:
        """The point with the objective and gap of its exported numbers, which are rounded."""
        return point, certificate

    def adopt(self, point: P) -> P:
        """A point of the same data at another λ, as a start."""
        adopted = self.point(point.coef)
        adopted.multiplier = point.multiplier
        return adopted

    def warm_start(self, solution: Solution) -> P:
        return self.restore(solution)

    def gap_unit(self, objective: float) -> float:
        """What the gap is relative to."""
        return max(objective, self.floor)

    def uncertainty(self, point: P) -> float:
        """How far a condensed problem's gap may be from the real problem's."""
        return 0.0

    def support(self, coef: Array) -> Array:
        """Which of the entries that a truth is compared on are nonzero."""
        return np.abs(coef.ravel()) > 0

    def details(self, solution: Solution) -> Details:
        return Details()


class Selectable(Problem[P]):
    """A problem whose λ can be chosen from the data."""

    samples: float
    n_lambdas: int
    min_ratio: float
    streamed = False

    @abstractmethod
    def fold(self, split: Split) -> Fold: ...

    def explained(self, point: P) -> float:
        """The share of the null model's loss that the point removes; NaN if there is none."""
        return np.nan

    @abstractmethod
    def deviance(self, point: P) -> tuple[float, float]:
        """−2 log likelihood up to a constant, and the degrees of freedom."""

    @abstractmethod
    def candidates(self) -> int:
        """How many coefficients there are to choose among, for EBIC."""

    @abstractmethod
    def unpenalised(self, point: P) -> Self:
        """The problem without penalties on the point's support."""


def relative(slack: float, objective: float, floor: float) -> float:
    """slack / objective, which cannot pass 1 since 0 is a lower bound as well."""
    # A negative objective can only come from a fault, and must never count as converged.
    if not 0 <= objective < np.inf:
        return np.inf
    if objective == 0:
        return 0.0
    return float(min(slack if slack >= 0 else objective, objective) / max(objective, floor))
