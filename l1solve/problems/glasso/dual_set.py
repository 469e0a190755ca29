"""The graphical lasso's dual set at one λ: the definite W with |W − S| ≤ Λ."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError
from l1solve.kernels.box import Box
from l1solve.kernels.symmetric import put_block, symmetrise, take_block
from l1solve.options import Model
from l1solve.problems.glasso.definite import log_det
from l1solve.runtime import threads
from l1solve.runtime.lazy import lazy
from l1solve.runtime.progress import checkpoint
from l1solve.runtime.records import frozen, mutable

# Small components are solved together up to this size, where their work outweighs the calls.
BUNDLE = 64
# A component with this share of the variables is not worth copying out of S.
NEARLY_ALL = 0.85
# A pass over a matrix is shared among threads, and can be stopped, in pieces of this many entries.
PIECE = 1_000_000


@frozen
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


class Block(NamedTuple):
    """Whole components of the solution, which can be solved apart from the rest."""

    members: Array
    box: Box
    # The rows and columns of S, in the input's units.
    S: Array

    def moved(self, U: Array, share: float) -> Array:
        """S + share·U on the scale of correlations, projected into the box."""
        W = np.empty(U.shape)
        _by_rows(partial(self.box.move, U, share, W), len(W))
        return W

    def offset(self, W: Array) -> Array:
        """Projects W into the box in place, and gives W − S in the input's units."""
        U = np.empty(W.shape)
        _by_rows(partial(self.box.offset, W, U), len(W))
        return U

    def part_of(self, matrix: Array) -> Array:
        return matrix if len(self.members) == len(matrix) else take_block(matrix, self.members)


def _by_rows(task: Callable[[slice], None], size: int) -> None:
    height = max(PIECE // size, 1)

    def piece(top: int) -> None:
        checkpoint()
        task(slice(top, min(top + height, size)))

    threads.parallel(piece, range(0, size, height))


@mutable
class DualSet:
    """On the scale of correlations, Λ[i, j] = lam·factors[i, j]·units[i]·units[j]."""

    variables: Variables
    # In the input's units. It may be the caller's own array.
    S: Array
    # One over each variable's deviation.
    scale: Array
    factors: Array
    units: Array
    lam: float

    @lazy
    def diagonal(self) -> Array:
        """An optimal W has the diagonal of S + Λ, so the diagonal's penalty joins the loss."""
        return self.S.diagonal() * (self.scale * self.scale) + self.diagonal_penalty

    @lazy
    def diagonal_penalty(self) -> Array:
        if not self.variables.model.penalize_diagonal:
            return np.zeros(len(self.S))
        return self.lam * self.factors.diagonal() * self.units**2

    @lazy
    def whole(self) -> Block:
        box = Box(self.S, self.scale, self.factors, self.units, self.lam, self.diagonal)
        return Block(np.arange(len(self.S)), box, self.S)

    @lazy
    def dense(self) -> tuple[Array, Array]:
        """The scaled S with the widened diagonal, and Λ off it, for the first-order methods."""
        S, radius = self.whole.box.dense()
        symmetrise(S)
        return S, radius

    @lazy
    def log_units(self) -> float:
        """What the scaling took from the objective."""
        return -2 * float(np.log(self.scale).sum())

    def value(self, U: Array) -> float:
        """log det W + p, for W = S + U projected into the box; −inf unless that is definite."""
        symmetrise(W := self.whole.moved(U, 1.0))
        return log_det(W, overwrite=True) + len(W)

    def block(self, index: Array) -> Block:
        if len(index) == len(self.S):
            return self.whole
        S = take_block(self.S, index)
        # Equal factors are one number, broadcast.
        even = not any(self.factors.strides)
        factors = self.factors[: len(S), : len(S)] if even else self.factors[np.ix_(index, index)]
        box = Box(S, self.scale[index], factors, self.units[index], self.lam, self.diagonal[index])
        return Block(index, box, S)

    @lazy
    def _screened(self) -> tuple[Array, float]:
        return self.whole.box.screen()

    @property
    def reach(self) -> float:
        """max |S| / Λ off the diagonal, where Λ > 0."""
        return self._screened[1]

    @lazy
    def components(self) -> list[Array]:
        """The solution's connected components of more than one variable, biggest first."""
        self.variables.refuse_constant(self.diagonal)
        labels = self._screened[0]
        sizes = np.bincount(labels)
        order = np.argsort(labels, kind="stable")
        stops = np.cumsum(sizes)
        found = [order[stops[k] - sizes[k] : stops[k]] for k in np.flatnonzero(sizes > 1)]
        return sorted(found, key=len, reverse=True)

    def blocks(self) -> list[Block]:
        """The components, with small ones together. Only lone variables may be left out."""
        if self.components and len(self.components[0]) > NEARLY_ALL * len(self.S):
            return [self.whole]
        bundles: list[Array] = []
        for index in self.components:
            if bundles and len(bundles[-1]) + len(index) <= BUNDLE:
                bundles[-1] = np.union1d(bundles[-1], index)
            else:
                bundles.append(index)
        return [self.block(index) for index in bundles]

    def offset(self, parts: list[tuple[Block, Array]]) -> Array:
        """U for the W that is diagonal but for these blocks, which are projected in place."""
        if parts and parts[0][0] is self.whole:
            return self.whole.offset(parts[0][1])
        U = np.negative(self.S)
        np.fill_diagonal(U, self.diagonal_penalty / (self.scale * self.scale))
        for block, W in parts:
            put_block(U, block.members, block.offset(W))
        return U
