"""The graphical lasso's dual set at one λ: the definite W with |W − S| ≤ Λ."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError
from l1solve.kernels.box import Box
from l1solve.options import Model
from l1solve.runtime.lazy import lazy


@dataclass(frozen=True)
class Variables:
    """What messages need to know of them."""

    model: Model
    variance: Array
    names: Sequence[str] | None

    def name(self, variable: int) -> str:
        if self.names is not None and len(self.names) == len(self.variance):
            return repr(str(self.names[variable]))
        return f"variable {variable + 1}"

    def refuse_constant(self, diagonal: Array) -> None:
        if (diagonal > 0).all():
            return
        variable = int(np.argmin(diagonal > 0))
        cause = "is constant" if self.variance[variable] == 0 else "has a negative variance"
        remedy = "Leave it out with --drop"
        if not (self.model.standardize or self.model.penalize_diagonal):
            remedy += ", or add --penalize-diagonal"
        raise DataError(f"There is no solution: {self.name(variable)} {cause}. {remedy}.", "S")


@dataclass
class DualSet:
    """Λ[i, j] = lam·factors[i, j]·units[i]·units[j], on the scale of correlations."""

    variables: Variables
    S: Array
    factors: Array
    units: Array
    lam: float

    @lazy
    def box(self) -> Box:
        """An optimal W has the diagonal of S + Λ, so the diagonal's penalty joins the loss."""
        diagonal = self.S.diagonal().copy()
        if self.variables.model.penalize_diagonal:
            diagonal += self.lam * self.factors.diagonal() * self.units**2
        return Box(self.S, self.factors, self.units, self.lam, diagonal)

    @lazy
    def blocks(self) -> list[Array]:
        """The solution's connected components of more than one variable."""
        self.variables.refuse_constant(self.box.diagonal)
        return self.box.components()[1]
