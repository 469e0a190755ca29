"""The lasso's certificate.

With h the penalty, r the residual and v = Zᵀθ,

    primal − dual = ½‖r − θ‖² + Σⱼ [hⱼ(βⱼ) + hⱼ*(vⱼ) − vⱼβⱼ].

Every term is at least zero, so the gap is summed without cancelling against ‖y‖². Each vⱼ is
trusted to ROUNDING·‖zⱼ‖‖θ‖, its "noise". θ is a multiple of r, unless some columns are free: no
multiple makes their vⱼ zero, so r is first projected off them.
"""

import numpy as np

from l1solve.arrays import Array
from l1solve.design import exact
from l1solve.design.span import MOST_COLUMNS
from l1solve.interfaces import MARGIN, ROUNDING, Certificate, Effort, relative
from l1solve.kernels import penalty as kernel
from l1solve.problems.lasso.point import LassoPoint, LastSolver, SquaredLoss, half_square

# A bound that lets a column move the fit by this many residuals multiplies the noise into a
# visible gap. Dropping it is a relaxation, so the lower bound stays true.
FAR = 1e4
# Likewise for a ridge term below this share of a column's squared norm.
FAINT_RIDGE = 1e-20
# Past this condition number, correlations within the noise can still hide a part of the residual.
ILL_CONDITIONED = 1e8
# Such a projection goes on until it moves θ by less than this share, whose square no gap shows.
SETTLED = 1e-8
# A new factorisation waits until no free column could take this share of the residual.
NEARLY_OPTIMAL = 1e-3
ROUNDS = {Effort.ROUTINE: 4, Effort.THOROUGH: 20, Effort.UTMOST: 20}


def tightest(*certificates: Certificate) -> Certificate:
    return min(certificates, key=lambda found: found.gap)


def _norm(vector: Array) -> float:
    return (2 * half_square(vector)) ** 0.5


def scaled(
    point: LassoPoint, dual: Array, correlation: Array, trust: float = ROUNDING
) -> Certificate:
    """The best of a few feasible multiples of `dual`, whose `correlation` is Zᵀ dual."""
    problem, coef, objective = point.problem, point.coef, point.objective
    rows, norms = problem.penalty.rows, problem.design.norms
    own = dual is point.residual
    size = (2 * point.loss) ** 0.5 if own else _norm(dual)
    if not size < np.inf:
        return Certificate(relative(np.inf, objective, 0), np.zeros(len(dual)))
    noise = trust * size

    def slack(scale: float) -> float:
        apart = (1 - scale) ** 2 * point.loss if own else half_square(point.residual - scale * dual)
        share = kernel.scaled_gap(rows, coef, correlation, norms, noise, scale)
        return apart + point.excess + share

    scales = set(kernel.dual_scales(rows, correlation, norms, noise))
    if len(scales) > 1:
        scales.add(kernel.relaxed_scale(rows, coef, correlation, norms, noise, FAR * size))
    least, scale = min((slack(scale), scale) for scale in scales)
    if not least < objective:
        scale = 0.0
    floor = problem.precision.floor_for(coef, objective)
    return Certificate(relative(least, objective, floor), scale * dual)


def check(point: LassoPoint, dual: Array) -> Certificate:
    design = point.problem.design
    dual = design.without_level(dual)
    return scaled(point, dual, design.correlate(dual))


def free_columns(problem: SquaredLoss, size: float) -> Array:
    """Those that neither penalty nor bounds can hold, beside a dual point of norm `size`."""
    penalty, norms = problem.penalty.of(problem.free), problem.design.norms[problem.free]
    wide = (penalty.upper - penalty.lower) * norms > FAR * size
    return problem.free[wide & (penalty.l1 <= ROUNDING * size * norms)]


def interior(problem: SquaredLoss, coef: Array, free: Array) -> Array:
    return free[problem.penalty.of(free).inside(coef[free])]


def _violated(point: LassoPoint, free: Array, correlation: Array, size: float) -> Array:
    """The free columns that pull, by more than the noise, where no near bound stops them."""
    penalty, norms = point.problem.penalty.of(free), point.problem.design.norms[free]
    room = np.where(correlation[free] > 0, penalty.upper, penalty.lower) - point.coef[free]
    pulls = np.abs(correlation[free]) > penalty.l1 + MARGIN * ROUNDING * size * norms
    return free[pulls & (np.abs(room) * norms > FAR * size)]


def exact_correlation(problem: SquaredLoss, dual: Array) -> Array:
    design, transform = problem.design, problem.design.transform
    return exact.correlate(design.matrix, design.root * dual, transform.mean) / transform.scale


def projected(point: LassoPoint, which: Array, free: Array, rounds: int) -> Certificate:
    """θ = r − Z d, where the Newton step d on `which` makes their correlations optimal.

    Each round mends the round-off of the one before, and takes in the free columns that θ violates.
    """
    problem, design = point.problem, point.problem.design
    target = problem.penalty.slopes(point.coef)
    dual, correlation = point.residual, point.correlation
    settled = False
    for done in range(rounds):
        size = _norm(dual)
        if done > 0 or not len(which):  # before the first step, a violation may be only round-off
            which = np.union1d(which, _violated(point, free, correlation, size))
        error = np.abs(correlation - target)[which]
        within_noise = (error <= MARGIN * ROUNDING * size * design.norms[which]).all()
        if not len(which) or (settled and within_noise):
            break
        solver = problem.solver_for(which)
        delicate = solver.condition > ILL_CONDITIONED
        if delicate:
            correlation = exact_correlation(problem, dual)
        step = np.zeros(design.p)
        step[which] = solver((correlation - target)[which])
        move = design.times(step)
        settled = not delicate or _norm(move) <= SETTLED * size
        dual = design.without_level(dual - move)
        target = target + 2 * problem.penalty.l2 * step
        correlation = design.correlate(dual)
    return scaled(point, dual, correlation)


def _worth_projecting(point: LassoPoint, which: Array, free: Array) -> bool:
    problem = point.problem
    if len(which) >= problem.design.n:
        return False
    if len(which) <= MOST_COLUMNS and problem.kept(LastSolver).has(which):
        return True
    pull = problem.violations(point.coef, point.correlation)[free].max()
    return bool(pull <= NEARLY_OPTIMAL * (2 * point.loss) ** 0.5)


def _free_at(point: LassoPoint) -> Array:
    problem = point.problem
    return free_columns(problem, (2 * point.loss) ** 0.5) if len(problem.free) else problem.free


def on_support(point: LassoPoint) -> tuple[Certificate, bool] | None:
    """The projection on the whole support, and whether that is ill-conditioned; None if too big.

    When λ is tiny, the residual's own round-off is what keeps it from being feasible.
    """
    problem, free = point.problem, _free_at(point)
    which = np.union1d(problem.inner_support(point.coef), interior(problem, point.coef, free))
    if not 0 < len(which) <= MOST_COLUMNS:
        return None
    delicate = problem.solver_for(which).condition > ILL_CONDITIONED
    return projected(point, which, free, ROUNDS[Effort.UTMOST]), delicate


def certify(point: LassoPoint, effort: Effort) -> Certificate:
    if not point.objective < np.inf:
        return Certificate(np.inf, np.zeros(point.problem.design.n))
    if not len(free := _free_at(point)):
        best = scaled(point, point.residual, point.correlation)
    else:
        # Only a projection shows that what is within the noise is also harmless.
        best = scaled(point, point.residual, point.correlation, trust=0)
        which = interior(point.problem, point.coef, free)
        if effort > Effort.ROUTINE or _worth_projecting(point, which, free):
            best = tightest(projected(point, which, free, ROUNDS[effort]), best)
    if effort == Effort.UTMOST and (found := on_support(point)):
        best = tightest(best, found[0])
    return best
