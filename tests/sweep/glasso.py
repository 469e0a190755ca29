"""Awkward graphical lassos, judged by weak duality in extended precision."""

import numpy as np

import l1solve

from .draws import TOL, Stall, awkward_matrix, factors, rescaled, sometimes

LONG = np.longdouble
# Where long double is only double, the judge's own round-off must be allowed for.
PRECISION = float(np.finfo(LONG).eps)
EPS = np.finfo(float).eps


def log_det(matrix):
    """By elimination; −inf unless the matrix is definite."""
    matrix = matrix.astype(LONG)
    total = LONG(0)
    for k in range(len(matrix)):
        if not matrix[k, k] > 0:
            return -np.inf
        total += np.log(matrix[k, k])
        below = matrix[k + 1 :, k]
        matrix[k + 1 :, k + 1 :] -= np.outer(below, below) / matrix[k, k]
    return total


def covariance(X):
    centred = X.astype(LONG) - X[0]
    centred -= centred.mean(axis=0)
    return centred.T @ centred / len(X)


class LongGraph:
    def __init__(self, S, lam, **options):
        self.S = covariance(S) if options.get("data") else S.astype(LONG)
        given = options.get("penalty_factors", np.ones(self.S.shape))
        self.radius = np.where(np.isinf(given), np.inf, LONG(lam) * np.nan_to_num(given, posinf=0))
        self.unit = np.sqrt(np.outer(self.S.diagonal(), self.S.diagonal()))
        if options.get("standardize"):
            self.radius = self.radius * self.unit
        if not options.get("penalize_diagonal"):
            np.fill_diagonal(self.radius, 0)

    def objective(self, precision):
        assert np.array_equal(precision, precision.T), "not symmetric"
        penalty = self.radius[precision != 0] @ np.abs(precision[precision != 0])
        return (self.S * precision).sum() - log_det(precision) + penalty

    def gap(self, precision, dual):
        assert (np.abs(dual) <= self.radius * (1 + 1e-12) + 1e-14 * self.unit).all(), "infeasible"
        bound = log_det(self.S + dual.clip(-self.radius, self.radius)) + len(dual)
        return (self.objective(precision) - bound) / len(dual)


def _samples(rng):
    """A few are large enough for the sparse factor, and for a start that is not checked."""
    n = rng.choice([2, 3, 10, 100])
    p = rng.choice([1, 2, 5, 12, 30, 110, 210], p=[0.1, 0.15, 0.25, 0.25, 0.2, 0.03, 0.02])
    X = awkward_matrix(rng, n, p)
    X = X + (np.ptp(X, axis=0) == 0) * rng.standard_normal((n, p))
    if sometimes(rng):  # a chain of dependence, whose answer is sparse
        X = X + rng.choice([0.5, 0.9]) * np.roll(X, 1, axis=1)
    if sometimes(rng, 0.1):
        X[rng.integers(n), rng.integers(p)] = rng.choice([-9999, 999999999])
    if sometimes(rng, 0.2):
        X = X + rng.choice([0, 1e3, 1e6], p)
    X = rescaled(rng, X)
    return X if np.ptp(X, axis=0).all() else _samples(rng)


def draw(rng):
    X = _samples(rng)
    p = X.shape[1]
    options = {name: sometimes(rng) for name in ("penalize_diagonal", "standardize", "data")}
    S = covariance(X).astype(float)
    if sometimes(rng):
        wide = 10 ** rng.uniform(-3, 3, (p, p))
        lower = np.tril(wide if sometimes(rng) else factors(rng, (p, p)), -1)
        options["penalty_factors"] = lower + lower.T + np.eye(p)
    ratio = rng.choice([0, 1e-4, 1e-2, 0.1, 0.5, 1, 2] if p < 100 else [0.05, 0.2, 0.3, 0.5])
    # With mixed units, λ is set on the scale of the largest variables, or it would be round-off.
    lam = ratio * (1 if options["standardize"] else S.max())
    return X if options["data"] else S, lam, options


def check(rng):
    given, lam, options = draw(rng)
    model = LongGraph(given, lam, **options)
    p = len(model.S)
    try:
        result = l1solve.glasso(given, lam, **options)
    except l1solve.DataError:
        # Only where the penalty leaves some dependence among the variables untouched.
        untouched = (model.radius == 0).sum() > (model.radius.diagonal() == 0).sum()
        least = np.linalg.eigvalsh((model.S / model.unit).astype(float))[0]
        assert untouched and least < 1e-11, "refused"
        return
    size = float(np.abs(model.S * result.coef).sum())
    error = abs(model.objective(result.coef) - result.objective)
    assert error <= 1e-11 * p + 4 * EPS * size, "wrong objective"
    allowed = result.gap * (1 + 1e-6) + 1e-13 + PRECISION * size
    assert model.gap(result.coef, result.dual) <= allowed, "false certificate"
    assert result.converged == (result.gap <= TOL), "wrong status"
    if not result.converged:
        # Past this, double precision cannot even evaluate the objective to the tolerance.
        assert 16 * EPS * size / p > TOL, f"{result.status} at {result.gap:.1e}"
        raise Stall("an ill-conditioned precision")
