"""What a general problem is made from, and what it remembers."""

from dataclasses import field
from typing import Any, Protocol

import numpy as np

from l1solve.arrays import Array
from l1solve.design.base import Design
from l1solve.interfaces import Fold, Split
from l1solve.options import Options
from l1solve.penalties.base import Directions
from l1solve.runtime.records import mutable

from .workspace import Workspace


class Source(Protocol):
    """The data that a problem was made from."""

    X: Any
    options: Options
    # What was taken off each gaussian response, so that its residuals keep their digits.
    origin: Array

    def design_for(self, weights: Array) -> Design: ...

    def fold(self, split: Split) -> Fold: ...

    def stored_arrays(self) -> dict[str, Any]: ...


@mutable
class Memory:
    """What stays valid from one λ to the next."""

    workspace: Workspace
    lipschitz: float | None = None
    # ADMM's factorisation.
    ridge: Any = None
    # The free directions, by whether λ is zero, whether it is infinite, and whether l2 is zero.
    free: dict[tuple[bool, bool, bool], Directions] = field(default_factory=dict)
    # The free entries with which the loss is known to have a minimum.
    attained: Array = field(default_factory=lambda: np.zeros(0, np.intp))
    # Whether rounding the latest answer cost it the tolerance.
    rounded: bool = False
    # Whether a saturated outlier kept some answer from its tolerance.
    drowned: bool = False
    # The latest stored coefficients, which help to show that their dual point is feasible.
    restored: Array | None = None
    # The exported coefficients of a path that was solved ahead.
    ahead: list[Array] = field(default_factory=list)
