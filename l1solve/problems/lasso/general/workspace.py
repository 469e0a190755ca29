"""A working set with its model, which outlive an iteration and a λ."""

from __future__ import annotations

import numpy as np

from l1solve.arrays import Array
from l1solve.losses.base import Expansion
from l1solve.penalties.base import Penalty
from l1solve.runtime import memory

from .models import ColumnModel, GramCache, GramModel, MatrixModel, Model, TurnedModel
from .products import ProductModel
from .rotation import MOST_COLUMNS, rotation_for
from .smooth import Smooth
from .subset import Copied, Subset, subset_of

# Up to this many entries a Hessian matrix is always worth making.
SMALL = 300
# A step that needed this many Hessian products would have been cheaper with the matrix.
MANY_PRODUCTS = 250
# The most entries for which a matrix may pass the memory budget, as the last resort.
LARGEST = 4000


class Workspace:
    def __init__(self, smooth: Smooth) -> None:
        self.smooth = smooth
        self.gram = GramCache(smooth)
        self.subset: Subset | None = None
        self.model: Model | None = None
        # The most Hessian products that one step without the matrix has needed.
        self.products = 0

    def hold(self, entries: Array, penalty: Penalty) -> Subset:
        """A set that covers these ascending entries."""
        # The old copy of the columns goes before the new one is made.
        self.subset = self.model = None
        subset = subset_of(self.smooth, entries)
        served = self._uses_columns(subset, penalty) or self._uses_matrix(subset, penalty)
        if not (penalty.separable or served):
            # Steps through the penalty's prox cannot be kept to a part of the entries.
            subset = subset_of(self.smooth, np.arange(self.smooth.norms.size))
        self.subset = subset
        return subset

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
        fits = 32.0 * order**2 <= design.memory_budget
        if self.products > MANY_PRODUCTS or not penalty.separable:
            return fits or (order <= LARGEST and 100.0 * order**2 <= memory.available())
        return fits and not design.sparse and order <= 2 * design.n * self.smooth.width

    def renew(self, expansion: Expansion, penalty: Penalty, damping: float) -> Model:
        """`damping` times each column's squared norm is added to the Hessian's diagonal."""
        assert self.subset is not None
        self.model = None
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
        return turned or MatrixModel(subset, _damped(subset, hessian, damping), penalty)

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
    if penalty.rows[0, subset.entries].all():
        return np.zeros(0, np.intp)
    free = penalty.free()
    unbounded = np.isinf(penalty.rows[2:, subset.entries]).all(axis=0)
    return np.flatnonzero(unbounded & np.isin(subset.entries, free.entries) & (free.basis is None))
