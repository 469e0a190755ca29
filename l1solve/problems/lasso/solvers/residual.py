"""The working set without a Gram matrix: for sparse X and for very large supports."""

import numpy as np

from l1solve.arrays import Array
from l1solve.design.base import ColumnSet, Design
from l1solve.kernels import penalty as kernel
from l1solve.linalg.least_squares import conjugate_gradients
from l1solve.linalg.normal import cholesky_solver
from l1solve.linalg.products import self_product
from l1solve.problems.lasso.certificate import half_square, inner_support, slopes
from l1solve.problems.lasso.problem import Lasso, LassoPoint
from l1solve.problems.lasso.solvers.refine import orthant
from l1solve.runtime.progress import checkpoint

DEPTH = 5
ROUNDS = 4


class ResidualSet:
    """Coordinate sweeps with Anderson extrapolation, and conjugate gradients where they crawl."""

    def __init__(self, problem: Lasso) -> None:
        self.problem, self.work = problem, 0.0

    def solve(self, chosen: Array, point: LassoPoint, reduction: float) -> LassoPoint:
        problem = self.problem
        columns = problem.design.column_set(chosen, problem.design.memory_budget / 4)
        coef, residual = point.coef.copy(), point.residual.copy()
        target = None
        for _ in range(ROUNDS):
            history = [coef[chosen]]
            for _ in range(DEPTH):
                checkpoint()
                change = columns.sweep(coef, residual, problem.penalty)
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
        values = np.clip(values, *orthant(problem, coef, which))
        trial[which] = np.where(coef[which] == 0, 0, values)
        moved = residual - columns.times((trial - coef)[which])
        before = half_square(residual) + kernel.value(problem.penalty, coef)
        after = half_square(moved) + kernel.value(problem.penalty, trial)
        return (trial, moved) if after < before else (coef, residual)

    def _newton(self, coef: Array, residual: Array) -> Array:
        problem, design = self.problem, self.problem.design
        support = inner_support(problem, coef)
        if not len(support):
            return coef
        columns, ridge = (
            design.column_set(support, design.memory_budget / 4),
            2 * problem.penalty[1, support],
        )

        def hessian(values: Array) -> Array:
            checkpoint()
            self.work += 2 * columns.work
            return columns.correlate(columns.times(values)) + ridge * values

        pull = columns.correlate(residual) - slopes(problem, coef)[support]
        if ridge.all() and len(support) > design.n and 32 * design.n**2 < design.memory_budget:
            step = _wide_ridge_step(design, columns, support, ridge, pull)
        else:
            step = conjugate_gradients(hessian, pull, design.squares[support] + ridge, 1e-3, 60)
        for length in 0.4 ** np.arange(8):
            better, _ = self._try(columns, support, coef, residual, coef[support] + length * step)
            if better is not coef:
                return better
        return coef


def _wide_ridge_step(
    design: Design, columns: ColumnSet, support: Array, ridge: Array, pull: Array
) -> Array:
    """The exact Newton step from an n × n system, by the Woodbury identity."""
    system, batch = np.eye(design.n), max(1, int(design.memory_budget / (64 * design.n)))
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
