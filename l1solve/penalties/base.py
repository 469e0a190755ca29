"""What a problem asks of a penalty h.

Coefficients and correlations (minus the loss's gradient) are p × K arrays in the solver's units.
An entry is a place j·K + k in such an array. `noise` is the rounding error of each correlation and
`norms` the root of the loss's curvature along each entry; both broadcast to p × K.
"""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from l1solve.arrays import Array
from l1solve.interfaces import Details
from l1solve.penalties.terms import Terms
from l1solve.runtime.lazy import lazy
from l1solve.runtime.records import frozen


class Directions(NamedTuple):
    """A subspace of coefficients that are zero outside `entries`."""

    entries: Array
    # A row for each entry and a column for each direction. None lets every entry move by itself.
    basis: Array | None = None


@frozen
class Conjugate:
    """What a penalty makes of a dual point whose correlations are v."""

    # The largest s up to 1 at which h*(sv) is finite.
    feasible: float
    # The largest s up to 1 at which it would be, without the ridge term and the bounds.
    within: float
    # (β, s) ↦ h(β) + h*(sv) − s·vᵀβ or a bound above it, for s up to `feasible`.
    gap: Callable[[Array, float], float]


class Kernel(ABC):
    """Minimises a quadratic model plus the penalty on a working set, with all else at zero.

    It keeps its factors between calls, and serves its penalty at any λ.
    """

    @abstractmethod
    def minimise(self, penalty: Any, coef: Array, correlation: Array, tolerance: float) -> Array:
        """The β that minimises ½dᵀHd − correlationᵀd + h(β), where d = β − coef.

        The arrays have the shape of the kernel's entries, and are not changed. It stops when no
        violation is above `tolerance`, or when its budget is spent, at a point no worse than coef.
        """


class Penalty(ABC):
    """Holds the part that all penalties share: λ·factors, the ridge term and the bounds."""

    # Whether `rows` is the whole penalty, so that single coordinates can be updated.
    separable = False

    def __init__(self, terms: Terms, width: int) -> None:
        self.shape = (len(terms.factors), width)
        self._set_units(terms, np.ones(self.shape[0]), np.zeros(self.shape[0], bool))

    def _set_units(self, terms: Terms, scale: Array, flat: Array) -> None:
        self.terms = terms
        self.scale = scale
        self.flat = flat
        self.bounded = bool(np.isfinite([terms.lower, terms.upper]).any())
        unit = np.array([terms.factors, ~flat, terms.lower * scale, terms.upper * scale])
        unit[0, flat] = 0
        unit[:, np.isinf(terms.factors)] = 0
        # The rows l1, l2, lower and upper of each entry, at λ = l2 = 1.
        self.unit = np.repeat(unit, self.shape[1], axis=1)
        self._set_strength(0.0, terms.l2)

    def _set_strength(self, lam: float, l2: float) -> None:
        self.lam = lam
        self.l2 = l2
        self.__dict__.pop("rows", None)

    @lazy
    def rows(self) -> Array:
        """Those of `unit`, at this λ and l2."""
        return self._at_strength(self.unit)

    def rows_of(self, entries: Array) -> Array:
        return self._at_strength(self.unit.take(entries, axis=1))

    def _at_strength(self, unit: Array) -> Array:
        lam = self.lam
        rows = unit * np.array([[lam if lam < np.inf else 0.0], [self.l2], [1.0], [1.0]])
        if lam == np.inf:
            held = unit[0] > 0
            rows[2:, held] = np.clip(0, *unit[2:, held])
        return rows

    def scaled(self, scale: Array, flat: Array, share: float = 1.0) -> Self:
        """At λ = 0, for columns divided by `scale`, of which those that are `flat` go unpenalised.

        `share` is a fold's part of the weight. It multiplies the terms that do not move with λ.
        """
        penalty = copy.copy(self)
        penalty._set_units(replace(self.terms, l2=self.terms.l2 * share), scale, flat)
        return penalty

    def at(self, lam: float, l2: float | None = None) -> Self:
        """At another λ, with the l2 that goes with it. λ = inf holds what λ penalises at zero."""
        if l2 is None:
            l2 = self.terms.l2 + (self.terms.l2_per_lambda * lam if lam < np.inf else 0.0)
        # `copy.copy` takes several times as long, which a small path notices.
        penalty = object.__new__(type(self))
        penalty.__dict__ = self.__dict__.copy()
        penalty._set_strength(lam, l2)
        return penalty

    @abstractmethod
    def value(self, coef: Array) -> float:
        """h(coef), for coefficients within the bounds."""

    def rounding(self, coef: Array) -> float:
        """How far the last digits of `coef` can move h, beyond a few in its own last place."""
        return 0.0

    @abstractmethod
    def prox(self, values: Array, step: float) -> Array:
        """The β that minimises ½‖β − values‖² + step·h(β)."""

    def project(self, values: Array) -> Array:
        """The nearest point at which h is finite."""
        return np.clip(values.ravel(), self.rows[2], self.rows[3]).reshape(self.shape)

    @abstractmethod
    def subgradient(self, coef: Array) -> Array: ...

    @abstractmethod
    def violations(self, coef: Array, correlation: Array, norms: Array) -> Array:
        """How fast the objective falls along each entry's block, per unit of fitted value.

        It is negative where the block is held at zero or at a bound, and then says how firmly.
        """

    def violations_among(
        self, entries: Array, coef: Array, correlation: Array, norms: Array
    ) -> Array:
        """Those of a working set's entries, when all others are held at zero."""
        return self.violations(coef, correlation, norms).take(entries)

    def closed(self, chosen: Array) -> Array:
        """The least p × K mask that covers `chosen` and that a kernel can work on."""
        return chosen

    @abstractmethod
    def kernel(self, entries: Array, hessian: Array) -> Kernel:
        """For a closed working set. The m × m `hessian` acts on each column of `entries`.

        So `entries` is m × K, whole rows, where the K columns share one Gram matrix, and m × 1 for
        a general Hessian. Their order is free. The kernel may keep the matrix, so leave it as is.
        """

    def column_kernel(self, entries: Array, columns: Array) -> Kernel:
        """The same for the Hessian columns·columnsᵀ, which the structured penalties never form."""
        return self.kernel(entries, columns @ columns.T)

    @abstractmethod
    def lambda_max(self, coef: Array, correlation: Array, noise: Array) -> float:
        """The least λ at which `coef`, the solution at λ = inf, is still one, at this l2."""

    def free(self) -> Directions:
        """The directions along which h stays constant for ever, one way at least."""
        l1, l2, lower, upper = self.rows
        return Directions(np.flatnonzero((l1 == 0) & (l2 == 0) & (upper - lower == np.inf)))

    def binding(self, coef: Array, correlation: Array, noise: Array) -> Directions:
        """The free directions that a dual point near this one must be orthogonal to.

        That leaves out those in which a bound holds the coefficient.
        """
        entries = self.free().entries
        lower, upper = self.rows[2:, entries]
        values = coef.ravel()[entries]
        pull = correlation.ravel()[entries]
        open_ahead = np.isinf(np.where(pull > 0, upper, lower))
        pulled = open_ahead & (np.abs(pull) > self.by_entry(noise)[entries])
        return Directions(entries[pulled | ((values > lower) & (values < upper))])

    @abstractmethod
    def conjugate(self, correlation: Array, noise: Array, near: Array | None = None) -> Conjugate:
        """A correlation may pass its limit by its noise. The coefficients `near` may save time."""

    @abstractmethod
    def freedom(self, coef: Array, entries: Array, hessian: Callable[[], Array]) -> float:
        """The fit's degrees of freedom. The rest is as for `kernel`, and covers the support."""

    @abstractmethod
    def unpenalised(self, coef: Array) -> Penalty:
        """For a refit: zero on the coefficients with the structure of `coef`, else infinite."""

    def exported(self, coef: Array) -> Array:
        """In the input's units."""
        return self.exported_rows(coef, slice(None))

    def exported_rows(self, coef: Array, columns: Array | slice) -> Array:
        """With a row for each of these columns. Scaling back moves nothing off its bound."""
        scale = self.scale[columns, None]
        result = coef / scale + 0.0
        if not self.bounded:
            return result
        lower, upper = self.terms.lower[columns, None], self.terms.upper[columns, None]
        for bound in (lower, upper):
            result = np.where(coef == bound * scale, bound, result)
        return np.clip(result, lower, upper)

    def details(self, coef: Array) -> Details:
        """What a result records about the penalty's structure, given the exported coefficients."""
        return Details()

    def entries_of(self, columns: Array) -> Array:
        """The entries of whole rows of coefficients, a row each."""
        return columns[:, None] * self.shape[1] + np.arange(self.shape[1])

    def by_entry(self, values: Array) -> Array:
        """Values that broadcast to p × K, as a contiguous vector."""
        if np.shape(values) != self.shape:
            values = np.broadcast_to(values, self.shape)
        return np.ascontiguousarray(values).ravel()
