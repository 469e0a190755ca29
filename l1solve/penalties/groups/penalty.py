"""λ Σ f·(share·‖β_g‖₁ + (1 − share)·√size·‖β_g‖₂) over groups of columns, plus the ridge term.

Each of the K responses has its own blocks, unless they are joint. Then a block is a group's whole
rows, and without groups every column is one.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from l1solve.arrays import Array
from l1solve.interfaces import Details
from l1solve.kernels.blocks import Blocks
from l1solve.penalties.base import Conjugate, Kernel, Penalty
from l1solve.penalties.elastic_net import on_support
from l1solve.penalties.groups import newton
from l1solve.penalties.groups.descent import Descent
from l1solve.penalties.groups.newton import Runs
from l1solve.penalties.hessian import Columns, Hessian, Matrix
from l1solve.penalties.terms import Terms
from l1solve.runtime.records import frozen


@frozen
class Grouping:
    # Each column's group, counted from 0.
    numbers: Array
    # None where the groups are just the columns.
    names: Array | None
    joint: bool
    # The l1 term's share.
    share: float


class _BlockKernel(Kernel):
    def __init__(self, penalty: Groups, entries: Array, hessian: Hessian) -> None:
        self.order = penalty.sorting(entries)
        if (np.diff(self.order) < 0).any():
            hessian = hessian.ordered(self.order)
        self.entries = entries[self.order, 0]
        self.parts = penalty.parts(entries.shape[1])
        self.hessian = hessian
        self.width = entries.shape[1] // len(self.parts)
        self.descent: Descent | None = None

    def minimise(self, penalty: Groups, coef: Array, correlation: Array, tolerance: float) -> Array:
        result = coef.copy()
        runs = penalty.runs(self.entries)
        if not coef.size:
            return result
        self.descent = self.descent or Descent(self.hessian, runs.sizes, self.width)
        for part in self.parts:
            values = coef[self.order, part]
            pull = correlation[self.order, part]
            result[self.order, part] = self.descent.minimise(runs, values, pull, tolerance)
        return result


class Groups(Penalty):
    def __init__(self, terms: Terms, width: int, grouping: Grouping) -> None:
        self.grouping = grouping
        self.alone: Array | None = None
        super().__init__(terms, width)

    def _set_units(self, terms: Terms, scale: Array, flat: Array) -> None:
        alone = flat | (terms.factors == 0)
        if self.alone is None or not np.array_equal(alone, self.alone):
            self._lay_out(alone)
        super()._set_units(terms, scale, flat)

    def _lay_out(self, alone: Array) -> None:
        """An unpenalised column is a block by itself, but still counts in its group's size."""
        self.alone = alone
        size, width = self.shape
        numbers = self.grouping.numbers
        labels = np.where(alone, size + np.arange(size), numbers)[:, None]
        responses = np.zeros(width, np.intp) if self.grouping.joint else np.arange(width)
        labels = labels * width + responses
        self.order = np.argsort(labels.ravel(), kind="stable")
        self.starts = np.flatnonzero(np.diff(labels.ravel()[self.order], prepend=-1, append=-1))
        self.first = self.order[self.starts[:-1]]
        # Each entry's block.
        self.block = np.empty(size * width, np.intp)
        self.block[self.order] = np.repeat(np.arange(len(self.first)), np.diff(self.starts))
        sizes = np.bincount(numbers)[numbers[self.first // width]]
        self.radii = (1 - self.grouping.share) * np.sqrt(sizes)

    def _set_strength(self, lam: float, l2: float) -> None:
        super()._set_strength(lam, l2)
        self.blocks = self._compiled(self.rows)

    def _compiled(self, rows: Array) -> Blocks:
        return Blocks(self.order, self.starts, self.radii, self.grouping.share, rows)

    def sorting(self, entries: Array) -> Array:
        """The order of a working set's rows that makes each block a run."""
        return np.argsort(self.block[entries[:, 0]], kind="stable")

    def runs(self, entries: Array) -> Runs:
        """The penalty on sorted rows, which are known by one entry each."""
        blocks = self.block[entries]
        starts = np.flatnonzero(np.diff(blocks, prepend=-1, append=-1))
        radii = self.radii[blocks[starts[:-1]]]
        return Runs(np.diff(starts), radii, self.grouping.share, self.rows.take(entries, axis=1))

    def parts(self, width: int) -> list[slice]:
        """The columns of a working set that can be solved apart."""
        return [slice(None)] if self.grouping.joint else [slice(k, k + 1) for k in range(width)]

    def value(self, coef: Array) -> float:
        return self.blocks.value(coef.ravel())

    def prox(self, values: Array, step: float) -> Array:
        return self.blocks.prox(values.ravel(), step).reshape(self.shape)

    def subgradient(self, coef: Array) -> Array:
        values = coef.ravel()
        l1, l2 = self.rows[:2]
        lengths = np.sqrt(np.bincount(self.block, values**2))
        bends = (self.radii / np.where(lengths > 0, lengths, np.inf))[self.block]
        slopes = l1 * (self.grouping.share * np.sign(values) + bends * values) + 2 * l2 * values
        return slopes.reshape(self.shape)

    def violations(self, coef: Array, correlation: Array, norms: Array) -> Array:
        return self._violations(self.block, coef, correlation, norms).reshape(self.shape)

    def violations_among(
        self, entries: Array, coef: Array, correlation: Array, norms: Array
    ) -> Array:
        return self._violations(self.block[entries], coef, correlation, norms)

    def _violations(self, blocks: Array, coef: Array, correlation: Array, norms: Array) -> Array:
        return self.blocks.violations(
            coef.ravel(), correlation.ravel(), self.by_entry(norms), blocks
        )

    def closed(self, chosen: Array) -> Array:
        touched = np.zeros(len(self.first), bool)
        touched[self.block[chosen.ravel()]] = True
        return touched[self.block].reshape(self.shape)

    def kernel(self, entries: Array, hessian: Array) -> Kernel:
        return _BlockKernel(self, entries, Matrix(hessian))

    def column_kernel(self, entries: Array, columns: Array) -> Kernel:
        return _BlockKernel(self, entries, Columns(columns))

    def lambda_max(self, coef: Array, correlation: Array, noise: Array) -> float:
        norms = self._compiled(self.unit).dual_norms(correlation.ravel(), self.by_entry(noise), 0)
        return float(norms[self.unit[0, self.first] > 0].max(initial=0))

    def conjugate(self, correlation: Array, noise: Array, near: Array | None = None) -> Conjugate:
        """h*(v) = Σ (‖soft(v_g, l1)‖ − w)₊²/4·l2, without the signs that bounds forbid."""
        pull = correlation.ravel()
        error = self.by_entry(noise)
        norms = self.blocks.dual_norms(pull, error, 1)
        within = 1 / float(norms.max(initial=1))
        feasible = within
        if self.l2:
            feasible = 1 / float(norms[self.rows[1, self.first] == 0].max(initial=1))

        def gap(coef: Array, scale: float) -> float:
            return self.blocks.gap(coef.ravel(), pull, error, scale)

        return Conjugate(feasible, within, gap)

    def freedom(self, coef: Array, entries: Array, hessian: Callable[[], Array]) -> float:
        if not coef.any():
            return 0.0
        order = self.sorting(entries)
        matrix = hessian()
        total = 0.0
        runs = self.runs(entries[order, 0])
        values = coef.ravel()[entries[order]]
        for part in self.parts(entries.shape[1]):
            active = runs.squares(values[:, part]) > 0
            if (inside := runs.spread(active)).any():
                gram = matrix[np.ix_(order[inside], order[inside])]
                total += newton.freedom(gram, runs.among(active), values[inside, part])
        return total

    def unpenalised(self, coef: Array) -> Penalty:
        return on_support(self, coef != 0)

    def details(self, coef: Array) -> Details:
        numbers = self.grouping.numbers
        names = self.grouping.names
        if names is None:
            return Details()
        active = np.count_nonzero(np.bincount(numbers[coef.any(axis=1)]))
        arrays = {"groups": numbers.astype(np.int32), "group_names": names}
        return Details({"active_groups": int(active)}, arrays)
