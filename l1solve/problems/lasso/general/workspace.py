"""A working set with its model, which outlive an iteration and a λ."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from l1solve.arrays import Array
from l1solve.losses.base import Expansion
from l1solve.penalties.base import Penalty
from l1solve.runtime import memory

from .dense_subsets import Border, Copied
from .models import ColumnModel, GramCache, GramModel, MatrixModel, Model, QuickModel, TurnedModel
from .products import ProductModel
from .rotation import MOST_COLUMNS, rotation_for
from .smooth import Smooth
from .subset import Subset
from .subsets import subset_of

# Up to this many entries a Hessian matrix is always worth making.
SMALL = 300
# After this many steps that products could not finish, a matrix may pass the memory budget.
HOPELESS = 12
# The most entries of such a matrix.
LARGEST = 4000
# A Hessian of this many multiply-adds is worth keeping when the set changes.
DEAR = 3e7
# But not once its steps shrink the violations by no more than this.
STALE = 0.15


class Remnant(NamedTuple):
    """A dear Hessian, whose rows the next set can take over."""

    entries: Array
    hessian: Array
    expansion: Expansion


class Workspace:
    def __init__(self, smooth: Smooth) -> None:
        self.smooth = smooth
        self.gram = GramCache(smooth)
        self.subset: Subset | None = None
        self.model: Model | None = None
        # How many steps products could not finish.
        self.unfinished = 0
        self.remnant: Remnant | None = None

    def hold(self, entries: Array, penalty: Penalty) -> Subset:
        """A set that covers these ascending entries."""
        # The old copy of the columns goes before the new one is made.
        rate = self.model.rate if self.model else 1.0
        self.subset = self.model = None
        subset = subset_of(self.smooth, entries)
        served = self._uses_columns(subset, penalty) or self._uses_matrix(subset, penalty)
        if not (penalty.separable or served):
            # Steps through the penalty's prox cannot be kept to a part of the entries.
            subset = subset_of(self.smooth, np.arange(self.smooth.norms.size))
        self.subset = subset
        if self.remnant is not None:
            self._extend(subset, penalty, rate)
        return subset

    def _extend(self, subset: Subset, penalty: Penalty, rate: float) -> None:
        """Makes a model from the last Hessian, with new rows taken at the same point."""
        assert self.remnant is not None
        (entries, old, expansion), self.remnant = self.remnant, None
        places = entries.searchsorted(subset.entries).clip(max=len(entries) - 1)
        new = np.flatnonzero(entries[places] != subset.entries)
        suits = isinstance(subset, Copied) and self._uses_matrix(subset, penalty)
        if not (suits and rate < STALE and 4 * len(new) < subset.size):
            return
        assert isinstance(subset, Copied)
        places = np.append(places, np.arange(len(entries), len(old)))
        hessian = old.take(places, axis=0).take(places, axis=1)
        del old
        hessian[new] = rows = expansion.hessian(Border(subset, new))
        hessian[:, new] = rows.T
        self.model = self._matrix_model(subset, hessian, expansion, penalty)
        self.model.rate = rate

    def _matrix_model(
        self, subset: Subset, hessian: Array, expansion: Expansion, penalty: Penalty
    ) -> Model:
        if self.smooth.design.n * subset.size**2 >= DEAR and not len(_loose(subset, penalty)):
            self.remnant = Remnant(subset.entries, hessian.copy(), expansion)
        if isinstance(subset, Copied) and QuickModel.suits(subset, penalty):
            return QuickModel(subset, hessian, penalty)
        return MatrixModel(subset, hessian, penalty)

    def _order(self, subset: Subset) -> int:
        """Of the matrix that a model would need."""
        return subset.size // self.smooth.width if self.smooth.loss.quadratic else subset.size

    def _uses_columns(self, subset: Subset, penalty: Penalty) -> bool:
        if penalty.separable or not (isinstance(subset, Copied) and self.smooth.loss.separable):
            return False
        return self._order(subset) > max(self.smooth.design.n / 2, 100)

    def _uses_matrix(self, subset: Subset, penalty: Penalty) -> bool:
        design, order = self.smooth.design, self._order(subset)
        if order <= SMALL:
            return True
        fits = 36.0 * order**2 <= self.smooth.budget
        if self.unfinished >= HOPELESS or not penalty.separable:
            return fits or (order <= LARGEST and 100.0 * order**2 <= memory.available())
        pays = not design.sparse and order <= 2 * design.n * self.smooth.width
        return fits and (pays or self.unfinished > 0)

    def renew(self, expansion: Expansion, penalty: Penalty, damping: float) -> Model:
        """`damping` times each column's squared norm is added to the Hessian's diagonal."""
        assert self.subset is not None
        self.model = self.remnant = None
        self.model = self._model(self.subset, expansion, penalty, damping)
        return self.model

    def _model(
        self, subset: Subset, expansion: Expansion, penalty: Penalty, damping: float
    ) -> Model:
        quadratic = self.smooth.loss.quadratic
        if self._uses_columns(subset, penalty):
            assert isinstance(subset, Copied)
            if quadratic:
                return self._shared_columns(subset, penalty)
            curvature = expansion.diagonal[:, 0] + damping * self.smooth.loss.weights
            return ColumnModel(subset, curvature, penalty)
        if not self._uses_matrix(subset, penalty):
            return ProductModel(subset, expansion)
        if quadratic:
            return self._shared_gram(subset, expansion, penalty)
        hessian = expansion.hessian(subset)
        turned = self._turned(subset, expansion, penalty, hessian, damping)
        return turned or self._matrix_model(
            subset, _damped(subset, hessian, damping), expansion, penalty
        )

    def _shared_columns(self, subset: Copied, penalty: Penalty) -> Model:
        weights, columns = self.smooth.loss.weights, subset.matrix[:-1]
        if (weights != 1).any():
            columns = columns * np.sqrt(weights)
        entries = subset.entries.reshape(-1, self.smooth.width)
        return GramModel(penalty.column_kernel(entries, columns), entries.shape)

    def _shared_gram(self, subset: Subset, expansion: Expansion, penalty: Penalty) -> Model:
        width = self.smooth.width
        copy = subset.matrix[:-1] if isinstance(subset, Copied) else None
        gram = self.gram.of(subset.columns[::width].copy(), copy)
        if subset.size <= MOST_COLUMNS and len(_loose(subset, penalty)):
            hessian = np.kron(gram, np.eye(width))
            if turned := self._turned(subset, expansion, penalty, hessian, 0.0):
                return turned
        entries = subset.entries.reshape(-1, width)
        return GramModel(penalty.kernel(entries, gram), entries.shape)

    def _turned(
        self, subset: Subset, expansion: Expansion, penalty: Penalty, hessian: Array, damping: float
    ) -> Model | None:
        rotation = rotation_for(subset, hessian, _loose(subset, penalty))
        if rotation is None:
            return None
        hessian = _damped(rotation.subset, expansion.hessian(rotation.subset), damping)
        return TurnedModel(rotation, MatrixModel(rotation.subset, hessian, penalty))


def _damped(subset: Subset, hessian: Array, damping: float) -> Array:
    squares = np.full(len(hessian), subset.smooth.weight)
    squares[: subset.size] = subset.norms**2
    hessian.flat[:: len(hessian) + 1] += damping * squares
    return hessian


def _loose(subset: Subset, penalty: Penalty) -> Array:
    """The places of the entries that have neither a penalty nor a bound."""
    if penalty.rows_of(subset.entries)[0].all():
        return np.zeros(0, np.intp)
    free = penalty.free()
    unbounded = np.isinf(penalty.rows[2:, subset.entries]).all(axis=0)
    return np.flatnonzero(unbounded & np.isin(subset.entries, free.entries) & (free.basis is None))
