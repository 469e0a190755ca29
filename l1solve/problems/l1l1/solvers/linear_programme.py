"""L1-L1 through HiGHS, as its dual programme: max bᵀθ with Aᵀθ = z and both in boxes."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog

from l1solve.options import Settings
from l1solve.problems.l1l1.point import L1L1Point
from l1solve.problems.l1l1.problem import L1L1
from l1solve.problems.l1l1.solvers.moderation import moderated
from l1solve.problems.l1l1.solvers.polish import Finisher
from l1solve.runtime.progress import patiently

# Shares of a typical response: a smaller effect is a zero, and a smaller residual is fitted.
ZERO = 1e-11
FITTED = 1e-8


@moderated
def run(problem: L1L1, start: L1L1Point, settings: Settings) -> Iterator[L1L1Point]:
    lad = problem.lad
    n, p = lad.A.shape
    # HiGHS's tolerances are absolute, so the columns and b are brought to unit size.
    unit = lad.typical
    scale = lad.norms / np.sqrt(n)
    equations = sp.hstack([sp.diags_array(1 / scale) @ sp.csr_array(lad.A.T), -sp.eye_array(p)])
    bounds = np.vstack([np.tile([lad.low, lad.high], (n, 1)), np.outer(lad.l1 / scale, [-1, 1])])
    cost = np.append(-lad.b / unit, np.zeros(p))
    tolerances = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    for method in ("highs-ipm", "highs-ds"):
        arguments = {"bounds": bounds, "method": method, "options": tolerances}
        found = patiently(lambda: linprog(cost, A_eq=equations, b_eq=np.zeros(p), **arguments))  # noqa: B023
        if found.status == 0:
            x = -found.eqlin.marginals * unit / scale
            dual = found.x[:n]
            x[np.abs(x) * scale <= ZERO * unit] = 0
            tight = np.abs(lad.b - lad.A @ x) <= FITTED * unit
            yield Finisher(problem, 1)(x, dual, tight)
