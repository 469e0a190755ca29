"""The working set without a Gram matrix: for sparse X and for very large supports."""

import numpy as np

from l1solve.arrays import Array
from l1solve.design.base import ColumnSet, Design
from l1solve.linalg.least_squares import conjugate_gradients
from l1solve.linalg.normal import cholesky_solver
from l1solve.linalg.products import self_product
from l1solve.problems.lasso.point import LassoPoint, half_square
from l1solve.problems.lasso.problem import Lasso
from l1solve.runtime.progress import checkpoint

# Sweeps between extrapolations, and extrapolations before a Newton step.
DEPTH = 5
ROUNDS = 4
# A Newton step is rough, since the signs may yet change.
CG_REDUCTION = 1e-3
CG_STEPS = 60
STEP_LENGTHS = 0.4 ** np.arange(8)


class ResidualSet:
    """Coordinate sweeps with Anderson extrapolation, and conjugate gradients where they crawl."""

    def __init__(self, problem: Lasso) -> None:
        self.problem = problem
        self.work = 0.0

    def solve(self, chosen: Array, point: LassoPoint, reduction: float) -> LassoPoint:
        problem = self.problem
        columns = problem.design.column_set(chosen, problem.design.memory_budget / 4)
        coef, residual = point.coef.copy(), point.residual.copy()
        target = None
        for _ in range(ROUNDS):
            history = [coef[chosen]]
            for _ in range(DEPTH):
                checkpoint()
                change = columns.sweep(coef, residual, problem.penalty.rows)
                self.work += 2 * columns.work
                target = reduction**2 * change if target is None else target
                if change <= target:
                    return problem.point(coef)
                history.append(coef[chosen])
            coef, residual = self._try(
                columns, chosen, coef, residual, _anderson(np.array(history))
            )
        return problem.point(self._newton(coef, residual))

    def _try(
        self, columns: ColumnSet, which: Array, coef: Array, residual: Array, values: Array
    ) -> tuple[Array, Array]:
        """Moves coef[which] to `values`, short of any sign change, if the objective falls."""
        problem, trial = self.problem, coef.copy()
        values = np.clip(values, *problem.penalty.of(which).orthant(coef[which]))
        trial[which] = np.where(coef[which] == 0, 0, values)
        moved = residual - columns.times((trial - coef)[which])
        before = half_square(residual) + problem.penalty.value(coef)
        after = half_square(moved) + problem.penalty.value(trial)
        return (trial, moved) if after < before else (coef, residual)

    def _newton(self, coef: Array, residual: Array) -> Array:
        problem, design = self.problem, self.problem.design
        support = problem.inner_support(coef)
        if not len(support):
            return coef
        columns = design.column_set(support, design.memory_budget / 4)
        ridge = 2 * problem.penalty.l2[support]

        def hessian(values: Array) -> Array:
            checkpoint()
            self.work += 2 * columns.work
            return columns.correlate(columns.times(values)) + ridge * values

        pull = columns.correlate(residual) - problem.penalty.slopes(coef)[support]
        if ridge.all() and len(support) > design.n and 32 * design.n**2 < design.memory_budget:
            step = _wide_ridge_step(design, columns, support, ridge, pull)
        else:
            step = conjugate_gradients(
                hessian, pull, design.squares[support] + ridge, CG_REDUCTION, CG_STEPS
            )
        for length in STEP_LENGTHS:
            better, _ = self._try(columns, support, coef, residual, coef[support] + length * step)
            if better is not coef:
                return better
        return coef


def _wide_ridge_step(
    design: Design, columns: ColumnSet, support: Array, ridge: Array, pull: Array
) -> Array:
    """The exact Newton step from an n × n system, by the Woodbury identity."""
    system = np.eye(design.n)
    batch = max(1, int(design.memory_budget / (64 * design.n)))
    for start in range(0, len(support), batch):
        checkpoint()
        part = slice(start, start + batch)
        system += self_product(design.columns(support[part]) / np.sqrt(ridge[part, None]))
    return (pull - columns.correlate(cholesky_solver(system)(columns.times(pull / ridge)))) / ridge


def _anderson(history: Array) -> Array:
    """The affine combination of the iterates whose steps cancel best."""
    steps = np.diff(history, axis=0)
    products = np.einsum("ik,jk->ij", steps, steps)
    products += (1e-12 * np.trace(products) + 1e-300) * np.eye(len(steps))
    weights = np.linalg.solve(products, np.ones(len(steps)))
    return np.einsum("i,ik->k", weights / weights.sum(), history[1:])
