"""Linear rates that theory predicts for the lasso once the signs are final."""

import numpy as np

from l1solve.arrays import Array
from l1solve.problems.lasso.problem import Lasso

# Eigenvalues of a larger support would cost more than the iterations that they describe.
LARGEST_SUPPORT = 2000


def _support(problem: Lasso, coef: Array) -> tuple[Array, Array] | None:
    """The support's Gram matrix and ridge terms."""
    support = problem.inner_support(coef)
    if len(support) > LARGEST_SUPPORT:
        return None
    gram = problem.design.gram(support) if len(support) else np.zeros((0, 0))
    return gram, 2 * problem.penalty.l2[support]


def ista_rate(problem: Lasso, coef: Array, step: float) -> float:
    """The spectral radius of I − t·X_AᵀX_A, damped by the ridge term's prox."""
    if (found := _support(problem, coef)) is None:
        return np.nan
    gram, ridge = found
    damping = 1 / np.sqrt(1 + step * ridge)
    iteration = (np.eye(len(gram)) - step * gram) * np.outer(damping, damping)
    return float(np.abs(np.linalg.eigvalsh(iteration)).max(initial=0))


def cd_rate(problem: Lasso, coef: Array) -> float:
    """The spectral radius of Gauss–Seidel on X_AᵀX_A."""
    if (found := _support(problem, coef)) is None:
        return np.nan
    hessian = found[0] + np.diag(found[1])
    iteration = np.linalg.solve(np.tril(hessian), np.triu(hessian, 1))
    return float(np.abs(np.linalg.eigvals(iteration)).max(initial=0))
