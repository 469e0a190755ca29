"""The elastic net plus fusion·‖Dβ‖₁ for each response, where β is in the input's units.

So this file works on x = coef/scale, with the K responses one after another in a single vector.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from l1solve.arrays import EPS, Array, Product
from l1solve.interfaces import Details
from l1solve.kernels import penalty as loops
from l1solve.penalties.base import Conjugate, Directions, Kernel, Penalty
from l1solve.penalties.elastic_net import ElasticNet, conjugate_of, on_support
from l1solve.penalties.fusion import pursuit
from l1solve.penalties.fusion.chain import Chain
from l1solve.penalties.fusion.links import Links, snapped, steepest
from l1solve.penalties.fusion.operator import Operator
from l1solve.penalties.fusion.system import positive
from l1solve.penalties.hessian import Columns, Hessian, Matrix
from l1solve.penalties.terms import Terms


def _line(values: Array) -> Array:
    return values.T.ravel()


class _FusionKernel(Kernel):
    def __init__(self, entries: Array, hessian: Hessian) -> None:
        self.entries = entries
        self.hessian = hessian

    def minimise(self, penalty: Fusion, coef: Array, correlation: Array, tolerance: float) -> Array:
        result = coef.copy()
        if not coef.size:
            return result
        for k, points in enumerate(penalty.points_of(self.entries).T):
            result[:, k] = self._one(penalty, points, coef[:, k], correlation[:, k], tolerance)
        return result

    def _one(
        self, penalty: Fusion, points: Array, coef: Array, correlation: Array, tolerance: float
    ) -> Array:
        scale = penalty.scales[points]
        ridge = penalty.ridge[points]

        def whole(values: Array) -> Array:
            result = np.zeros(len(penalty.scales))
            result[points] = values
            return result

        def reduced(basis: Any) -> tuple[Array, Product]:
            part = basis[points].T
            gram, curved = self.hessian.reduced(sp.csr_array(part * scale))
            gram.flat[:: len(gram) + 1] += part @ ridge
            return gram, lambda step: whole(scale * curved(step) + ridge * (part.T @ step))

        box = penalty.box_of(points)
        x = penalty.tidied(whole(coef / scale))
        pull = whole(correlation * scale - ridge * x[points])
        curvature = positive(whole(self.hessian.diagonal() * scale**2 + ridge))
        x = pursuit.minimise(penalty.links, x, pull, box, reduced, curvature, tolerance)
        return x[points] * scale


def _details(fusion: float, operator: Any) -> Details:
    return Details({"fusion": fusion}, {} if operator is None else {"operator": operator})


class Unfused(ElasticNet):
    """A fusion of zero, which a result records like any other."""

    def __init__(self, terms: Terms, width: int, operator: Any) -> None:
        self.operator = operator
        super().__init__(terms, width)

    def details(self, coef: Array) -> Details:
        return _details(0.0, self.operator)


class Fusion(Penalty):
    def __init__(self, terms: Terms, width: int, fusion: float, operator: Any = None) -> None:
        """`operator` is a CSR matrix without stored zeros, or None for the chain."""
        self.fusion = fusion
        self.operator = operator
        super().__init__(terms, width)
        self.links = self._links()

    def _links(self) -> Links:
        size, width = self.shape
        if self.operator is None:
            limits = np.tile(np.append(np.full(size - 1, self.fusion), 0.0), width)
            return Chain(limits[:-1])
        rows = self.operator[np.flatnonzero(np.diff(self.operator.indptr))]
        matrix = sp.csr_array(sp.block_diag([rows] * width))
        return Operator(matrix, np.full(matrix.shape[0], self.fusion))

    def scaled(self, scale: Array, flat: Array, share: float = 1.0) -> Self:
        penalty = super().scaled(scale, flat, share)
        penalty.fusion = share * self.fusion
        penalty.links = penalty._links()
        return penalty

    def _set_strength(self, lam: float, l2: float) -> None:
        super()._set_strength(lam, l2)
        self.scales = np.tile(self.scale, self.shape[1])
        l1, ridge, lower, upper = (_line(row.reshape(self.shape)) for row in self.rows)
        # In the input's units: the ridge term's curvature, and the slopes on both sides of zero.
        self.ridge = 2 * ridge * self.scales**2
        slopes = [np.where(lower < 0, -l1, -np.inf), np.where(upper > 0, l1, np.inf)]
        self.box = np.array(slopes) * self.scales
        self.known_null: tuple[Array, Directions] | None = None

    def points_of(self, entries: Array) -> Array:
        columns, responses = np.divmod(entries, self.shape[1])
        return responses * self.shape[0] + columns

    def _shaped(self, line: Array) -> Array:
        return np.ascontiguousarray(line.reshape(self.shape[::-1]).T)

    def tidied(self, x: Array) -> Array:
        """With the ties that scaling has blurred made exact again."""
        if not self.links.is_graph or (self.scale == 1).all():
            return x
        return snapped(self.links, x, x == 0, self.links.jumps(x) == 0)

    def _unscaled(self, coef: Array) -> Array:
        return self.tidied(_line(coef) / self.scales)

    def _fusion_terms(self, coef: Array) -> tuple[Array, Array]:
        """Dβ and the limits. A refit's infinite limits are constraints, and cost nothing."""
        charged = np.isfinite(self.links.limits)
        rises = self.links.rises(self._unscaled(coef))
        return np.where(charged, rises, 0), np.where(charged, self.links.limits, 0)

    def value(self, coef: Array) -> float:
        rises, limits = self._fusion_terms(coef)
        return loops.value(self.rows, coef.ravel()) + float(limits @ np.abs(rises))

    def rounding(self, coef: Array) -> float:
        return self.links.blur(_line(coef) / self.scales)

    def prox(self, values: Array, step: float) -> Array:
        curvature = self.scales**2 + step * self.ridge
        box = step * self.box
        limits = step * self.links.limits
        x = self.links.fit(curvature, _line(values) * self.scales, box, limits)
        return self._shaped(x * self.scales)

    def subgradient(self, coef: Array) -> Array:
        rises, limits = self._fusion_terms(coef)
        l1, l2 = self.rows[:2].reshape(2, *self.shape)
        slopes = self.links.transposed @ (limits * np.sign(rises)) / self.scales
        return l1 * np.sign(coef) + 2 * l2 * coef + self._shaped(slopes)

    def box_of(self, points: Array) -> Array:
        """With all other points held at zero."""
        box = np.array([[-np.inf], [np.inf]]).repeat(len(self.scales), axis=1)
        box[:, points] = self.box[:, points]
        return box

    def violations(self, coef: Array, correlation: Array, norms: Array) -> Array:
        return self._violations(coef, correlation, norms, self.box)

    def violations_among(
        self, entries: Array, coef: Array, correlation: Array, norms: Array
    ) -> Array:
        box = self.box_of(self.points_of(entries))
        return self._violations(coef, correlation, norms, box).take(entries)

    def _violations(self, coef: Array, correlation: Array, norms: Array, box: Array) -> Array:
        """The size of the steepest descent, over each piece that it moves one way."""
        x = self._unscaled(coef)
        v = _line(correlation) * self.scales
        curvature = positive((_line(np.broadcast_to(norms, self.shape)) * self.scales) ** 2)
        direction = steepest(self.links, x, v - self.ridge * x, box, curvature)
        labels = np.zeros(len(x), np.intp)
        signs = np.sign(direction)
        if self.links.is_graph:
            labels = self.links.pieces(np.equal(*signs[self.links.ends]))
        moving = np.sqrt(np.bincount(labels, curvature * direction**2))[labels]
        held = np.minimum(np.maximum(v - box[1], box[0] - v), 0) / np.sqrt(curvature)
        return self._shaped(np.where(moving > 0, moving, held))

    def closed(self, chosen: Array) -> Array:
        return chosen if self.links.is_graph else np.ones(self.shape, bool)

    def kernel(self, entries: Array, hessian: Array) -> Kernel:
        return _FusionKernel(entries, Matrix(hessian))

    def column_kernel(self, entries: Array, columns: Array) -> Kernel:
        return _FusionKernel(entries, Columns(columns))

    def lambda_max(self, coef: Array, correlation: Array, noise: Array) -> float:
        """Raises λ until the steepest descent does not pay, and repeats until there is none."""
        x = self._unscaled(coef)
        metric = self.scales**2
        v = _line(correlation) * self.scales - self.ridge * x
        # What the fit at λ = inf has left undone is no reason for a larger λ.
        v -= metric * steepest(self.links, x, v, self.at(np.inf).box, metric)
        factors = _line(self.unit[0].reshape(self.shape)) * self.scales
        lam = 0.0
        error = _line(np.broadcast_to(noise, self.shape)) * self.scales + 16 * EPS * np.abs(v)
        for _ in range(100):
            direction = steepest(self.links, x, v, self.at(lam).box, metric)
            gain = metric @ direction**2
            cost = factors @ np.abs(direction)
            if cost == 0 or gain <= error @ np.abs(direction):
                break
            lam += float(gain / cost)
        return lam

    def _null_space(self, free: Array, binding: Array) -> Directions:
        """As `Links.null_space`, in entries and the solver's units."""
        points, basis = self.links.null_space(free, binding)
        responses, columns = np.divmod(points, self.shape[0])
        if basis is not None:
            basis = basis * self.scales[points, None]
        return Directions(columns * self.shape[1] + responses, basis)

    def _free_among(self, allowed: Array) -> Directions:
        free = allowed & (self.ridge == 0) & (self.box == 0).any(axis=0)
        if self.known_null is None or not np.array_equal(self.known_null[0], free):
            self.known_null = free, self._null_space(free, self.links.limits > 0)
        return self.known_null[1]

    def free(self) -> Directions:
        return self._free_among(np.ones(len(self.scales), bool))

    def binding(self, coef: Array, correlation: Array, noise: Array) -> Directions:
        return self._free_among((_line(coef) != 0) | np.isfinite(self.box).all(axis=0))

    def conjugate(self, correlation: Array, noise: Array, near: Array | None = None) -> Conjugate:
        """For any |u| ≤ fusion, h*(v) is at most the elastic net's conjugate at v − Dᵀu.

        The gap is then the elastic net's there, plus Σ (fusion·|Dβ| − u·Dβ).
        """
        links = self.links
        v = _line(correlation) * self.scales
        error = _line(np.broadcast_to(noise, self.shape)) * self.scales
        if error.any():
            # A constant column has no round-off of its own, but u brings it that of the others.
            error[error == 0] = error[error > 0].min()
        x = np.zeros(len(v)) if near is None else self._unscaled(near)
        u = links.dual(v, self.ridge, self.box, error, x)
        rest = self._shaped((v - links.transposed @ u) / self.scales)
        error += 4 * links.rounding(u)
        separate = conjugate_of(self.rows, rest, self._shaped(error / self.scales))
        over = np.abs(u) > links.limits * (1 + 4 * EPS)
        room = float((links.limits[over] / np.abs(u[over])).min(initial=1))

        def gap(coef: Array, scale: float) -> float:
            rises, limits = self._fusion_terms(coef)
            slack = (limits * np.abs(rises) - scale * u * rises).clip(min=0)
            return separate.gap(coef, scale) + float(slack.sum())

        return Conjugate(min(separate.feasible, room), min(separate.within, room), gap)

    def freedom(self, coef: Array, entries: Array, hessian: Callable[[], Array]) -> float:
        """The number of directions that keep the zeros and the ties, shrunk by the ridge term."""
        x = self._unscaled(coef)
        inside, basis = self._null_space(x != 0, self.links.jumps(x) == 0)
        if not (self.l2 and len(inside)):
            return float(len(inside) if basis is None else basis.shape[1])
        axes = np.eye(len(inside)) if basis is None else np.linalg.qr(basis)[0]
        whole = np.zeros((coef.size, axes.shape[1]))
        matrix = hessian()
        whole[inside] = axes
        gram = sum(whole[column].T @ matrix @ whole[column] for column in entries.T)
        spectrum = np.linalg.eigvalsh(gram).clip(0)
        return float((spectrum / (spectrum + 2 * self.l2)).sum())

    def unpenalised(self, coef: Array) -> Penalty:
        """The zeros stay zero, and the ties stay ties."""
        x = self._unscaled(coef)
        refit = self.at(0.0)
        refit.terms = replace(self.terms, l2=0.0, l2_per_lambda=0.0)
        refit.unit = on_support(self, coef != 0).unit
        tied = (self.links.jumps(x) == 0) & (self.links.limits > 0)
        limits = np.where(tied, np.inf, 0)
        chained = self.operator is None
        refit.links = Chain(limits) if chained else Operator(self.links.matrix, limits)
        return refit.at(0.0)

    def exported(self, coef: Array) -> Array:
        return self._shaped(self._unscaled(coef)) + 0.0

    def details(self, coef: Array) -> Details:
        return _details(self.fusion, self.operator)
