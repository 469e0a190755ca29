"""How far a gap that was found on a Gram matrix may be from the gap on the data.

The matrix is known to ROUNDING·‖zᵢ‖‖zⱼ‖. With R = ‖y‖ + Σ|βⱼ|‖zⱼ‖, the loss is then known to
ROUNDING·R², and each correlation to ROUNDING·R‖zⱼ‖. Where no combination of columns nearly
vanishes, the second error is harmless. Otherwise the dual point must shrink by the share s of the
penalty that the error could take, which costs s·h(β) + s²·loss.
"""

import numpy as np

from l1solve.arrays import Array, inner
from l1solve.design.base import Design
from l1solve.design.exact import NEGLIGIBLE
from l1solve.interfaces import ROUNDING
from l1solve.linalg.least_squares import safe_factor
from l1solve.problems.lasso.point import LassoPoint, SquaredLoss

# A ridge term of this share of each squared norm rules out a combination that nearly vanishes.
SAFE_RIDGE = 1e-8


class _Independence:
    """Whether a Gram matrix can tell columns apart, remembered for each set of them."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.known: dict[bytes, bool] = {}

    def holds(self, mask: Array) -> bool:
        if (key := mask.tobytes()) not in self.known:
            which = np.flatnonzero(mask)
            norms = self.design.norms[which]
            self.known[key] = not len(which) or bool(safe_factor(self.design.gram(which), norms))
        return self.known[key]


def _at_risk(problem: SquaredLoss) -> Array:
    """The columns that can move, and that no ridge term keeps apart."""
    penalty = problem.penalty
    return (penalty.l2 < SAFE_RIDGE * problem.design.squares) & (penalty.lower < penalty.upper)


def resolves(problem: SquaredLoss) -> bool:
    """Whether a Gram matrix can say anything: its unpenalised columns must be independent."""
    return problem.kept(_Independence).holds(_at_risk(problem) & (problem.penalty.l1 == 0))


def _shrinking(point: LassoPoint, reach: float) -> float:
    """s·h(β) + s²·loss, or 0 where it is worth a factorisation to show that it does not apply."""
    problem, l1 = point.problem, point.problem.penalty.l1
    ratios = problem.design.norms / (l1 if l1.all() else np.where(l1 > 0, l1, np.inf))
    share = ROUNDING * reach * float(ratios.max())
    cost = share * (point.objective - point.loss) + share**2 * point.loss
    if cost > NEGLIGIBLE * point.objective and problem.kept(_Independence).holds(_at_risk(problem)):
        return 0.0
    return cost


def uncertainty(point: LassoPoint) -> float:
    """Relative to the objective. It includes what rounding the answer can cost."""
    problem = point.problem
    if not (problem.penalty.l1.all() or resolves(problem)):
        return np.inf
    reach = inner(np.abs(point.coef), problem.design.norms) + (2 * problem.null_loss) ** 0.5
    slack = ROUNDING * reach**2 + problem.precision.effect(point.coef, point.loss)
    slack += _shrinking(point, reach)
    if slack == 0:
        return 0.0
    return slack / point.objective if point.objective > 0 else np.inf


def slacks(
    problem: SquaredLoss, columns: Array, values: Array, loss: Array, objective: Array
) -> Array:
    """The same for rows of coefficients at this λ or above, in the objective's units."""
    l1, norms = problem.penalty.l1, problem.design.norms
    if not (l1.all() or resolves(problem)):
        return np.full(len(loss), np.inf)
    reach = np.abs(values) @ norms[columns] + (2 * problem.null_loss) ** 0.5
    share = ROUNDING * reach * (norms / np.where(l1 > 0, l1, np.inf)).max()
    cost = share * (objective - loss) + share**2 * loss
    shows = (cost > NEGLIGIBLE * objective).any()
    if shows and problem.kept(_Independence).holds(_at_risk(problem)):
        cost[:] = 0
    return ROUNDING * reach**2 + problem.precision.effects(columns, values, loss) + cost
