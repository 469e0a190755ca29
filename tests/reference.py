"""The four objectives and solvers for them, written without l1solve."""

from math import fsum

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog, lsq_linear, minimize


def planted(n, p, k=5, noise=0.5, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    return X, X[:, :k] @ rng.standard_normal(min(k, p)) + noise * rng.standard_normal(n)


def decay(p=30):
    return 0.6 ** np.abs(np.subtract.outer(np.arange(p), np.arange(p)))


def _halves(values):
    """Two parts of 26 bits each, whose products are exact."""
    spread = values * (2.0**27 + 1)
    high = spread - (spread - values)
    return high, values - high


def exact_residual(X, y, coef, *levels):
    """y − X coef − Σ levels, correctly rounded. A level is a number, or one for each row."""
    used = np.flatnonzero(coef)
    products = [-a * b for a in _halves(X[:, used]) for b in _halves(coef[used])]
    constants = [-np.broadcast_to(level, len(y)) for level in levels]
    return np.array([fsum(row) for row in np.column_stack([y, *products, *constants]).tolist()])


class Regression:
    """A lasso or L1-L1 problem, from the keywords that l1solve takes."""

    def __init__(self, kind, X, y, lam, **options):
        get = options.get
        self.kind, self.y = kind, np.asarray(y, float)
        self.X = np.asarray(X.toarray() if sp.issparse(X) else X, float)
        n, p = self.X.shape
        self.w = np.asarray(get("weights", np.ones(n)), float)
        shifted = self.X - self.X[np.argmax(self.w)]
        centre = np.average(shifted, axis=0, weights=self.w)
        deviation = np.sqrt(np.average((shifted - centre) ** 2, axis=0, weights=self.w))
        self.offset = np.asarray(get("offset", 0.0), float)
        self.intercept, self.tau = get("intercept", False), get("quantile", 0.5)
        self.centred = shifted - centre if self.intercept else self.X
        scale = deviation if get("standardize") else np.ones(p)
        factors = np.asarray(get("penalty_factors", np.ones(p)), float)
        fixed, mix = np.isinf(factors), get("l1_ratio", 1)
        self.l1 = lam * scale * np.where(fixed, 0, factors)
        self.l2 = get("l2", lam * (1 - mix) / (2 * mix)) * scale**2
        self.lower = np.where(fixed, 0, 0 if get("nonneg") else get("lower", -np.inf))
        self.upper = np.where(fixed, 0, get("upper", np.inf))

    def objective(self, coef, intercept=0.0):
        """True to a few units in the last place, however much cancels in the residual."""
        return self._value(self.residual(coef, intercept), coef)

    def residual(self, coef, intercept):
        return exact_residual(self.X, self.y, coef, intercept, self.offset)

    def _value(self, r, coef):
        if (coef < self.lower).any() or (coef > self.upper).any():
            return np.inf
        loss = (
            r**2 / 2 if self.kind == "lasso" else 2 * np.maximum(self.tau * r, (self.tau - 1) * r)
        )
        return float(self.w @ loss + self.l1 @ np.abs(coef) + self.l2 @ coef**2)

    def rounding(self, coef, intercept):
        """How much the objective can move through the round-off of sums in double precision."""
        error = (
            2.2e-16
            * (1 + np.count_nonzero(coef)) ** 0.5
            * (np.abs(self.y) + np.abs(self.X) @ np.abs(coef) + abs(intercept))
        )
        size = np.abs(self.y - self.X @ coef - intercept) + error if self.kind == "lasso" else 2
        return float(self.w @ (error * size))

    def improved(self, coef, intercept, cutoff):
        """A lasso's objective after Newton steps from a fit, never below the true optimum.

        The steps are kept apart from the fit, so they are not lost in its rounding. Directions
        whose singular value is below `cutoff` are left alone.
        """
        r, root = self.residual(coef, intercept), np.sqrt(self.w)
        least = self._value(r, coef)
        inside = (coef > self.lower) & (coef < self.upper) & (self.w @ self.centred**2 > 0)
        for which in (inside & ((coef != 0) | (self.l1 == 0)), inside):
            M = np.vstack([root[:, None] * self.centred, np.diag(np.sqrt(2 * self.l2))])[:, which]
            norms = np.linalg.norm(M, axis=0)
            U, values, Vt = np.linalg.svd(M / norms, full_matrices=False)
            kept = values > cutoff
            target = np.r_[root * self._levelled(r), -np.sqrt(2 * self.l2) * coef]
            slope = Vt[kept] @ ((self.l1 * np.sign(coef))[which] / norms) / values[kept]
            step = np.zeros(len(coef))
            step[which] = (target @ U[:, kept] - slope) / values[kept] @ Vt[kept] / norms
            for length in (1, 0.1, 0.01):
                moved = self._levelled(exact_residual(self.X, r, length * step), length * step, r)
                least = min(least, self._value(moved, coef + length * step))
        return least

    def _levelled(self, r, step=None, before=None):
        """Less the best intercept. With a step, the residual is formed again around that."""
        if not self.intercept:
            return r
        if step is not None:
            r = exact_residual(self.X, before, step, np.average(r, weights=self.w))
        return r - np.average(r, weights=self.w)

    def optimum(self):
        """The objective at another solver's answer, and so never below the true optimum."""
        norms = np.sqrt(self.w @ self.centred**2)
        norms[norms == 0] = 1
        response = self.y - self.offset
        y = response - np.median(response) * self.intercept
        unit = np.abs(y).max() or 1
        solve = self._quasi_newton if self.kind == "lasso" else self._highs
        coef, level = solve(self.centred / norms, y / unit, norms, unit)
        coef = np.clip(coef * unit / norms, self.lower, self.upper)
        offset = np.average(response - y - (self.X - self.centred) @ coef, weights=self.w)
        return self.objective(coef, (offset + level * unit) * self.intercept)

    def _quasi_newton(self, Z, y, norms, unit):
        level = np.average(y, weights=self.w) * self.intercept
        p, l1, l2 = len(norms), self.l1 / norms / unit, self.l2 / norms**2
        low, high = self.lower * norms / unit, self.upper * norms / unit

        def value(parts):
            coef = parts[:p] - parts[p:]
            r = y - level - Z @ coef
            slope = 2 * l2 * coef - Z.T @ (self.w * r)
            total = self.w @ r**2 / 2 + l1 @ (parts[:p] + parts[p:]) + l2 @ coef**2
            return total, np.r_[l1 + slope, l1 - slope]

        bounds = np.c_[np.r_[low, -high], np.r_[high, -low]].clip(0)
        options = {"ftol": 1e-16, "gtol": 1e-13, "maxiter": 3000}
        found = minimize(
            value, bounds[:, 0], jac=True, bounds=bounds, method="L-BFGS-B", options=options
        )
        return found.x[:p] - found.x[p:], level

    def _highs(self, Z, y, norms, unit):
        n, p = Z.shape
        ones, l1 = np.ones((n, 1)), np.minimum(self.l1 / norms, 1e9)
        cost = np.r_[l1, l1, 2 * self.tau * self.w, 2 * (1 - self.tau) * self.w, 0]
        matrix = sp.hstack([Z, -Z, sp.eye(n), -sp.eye(n), ones * self.intercept])
        bounds = [(0, upper) for upper in np.r_[self.upper, self.upper]] + [(0, None)] * (2 * n)
        found = linprog(cost, A_eq=matrix, b_eq=y, bounds=[*bounds, (None, None)])
        x = np.zeros(len(cost)) if found.x is None else found.x
        return x[:p] - x[p : 2 * p], x[-1]


def log_det(matrix):
    root = np.sqrt(matrix.diagonal())
    factor = np.linalg.cholesky(matrix / np.outer(root, root))
    return 2 * np.log(factor.diagonal() * root).sum()


class Graph:
    def __init__(self, S, lam, **options):
        self.S = np.atleast_2d(np.cov(S.T, bias=True)) if options.get("data") else S
        factors = options.get("penalty_factors", np.ones_like(self.S))
        self.radius = np.where(np.isinf(factors), np.inf, lam * np.nan_to_num(factors, posinf=0))
        self.unit = np.sqrt(np.outer(self.S.diagonal(), self.S.diagonal()))
        if options.get("standardize"):
            self.radius = self.radius * self.unit
        if not options.get("penalize_diagonal"):
            np.fill_diagonal(self.radius, 0)

    def objective(self, precision):
        assert np.array_equal(precision, precision.T)
        penalty = self.radius[precision != 0] @ np.abs(precision[precision != 0])
        return (self.S * precision).sum() - log_det(precision) + penalty

    def gap(self, precision, dual):
        """Weak duality: a proof that needs no second solver."""
        assert (np.abs(dual) <= self.radius * (1 + 1e-12) + 1e-14 * self.unit).all()
        return (self.objective(precision) - log_det(self.S + dual)) / len(dual) - 1


def chain_matrix(n):
    return np.diff(np.eye(n), axis=0)


def grid_matrix(height, width):
    return np.vstack(
        [np.kron(chain_matrix(height), np.eye(width)), np.kron(np.eye(height), chain_matrix(width))]
    )


class Signal:
    def __init__(self, y, D, fusion, lam=0.0, weights=None):
        self.y, self.D, self.fusion, self.lam = np.ravel(y), D, fusion, lam
        self.w = np.ones(len(self.y)) if weights is None else np.ravel(weights)

    def objective(self, x):
        x = np.ravel(x)
        penalty = self.lam * np.abs(x).sum() + self.fusion * np.abs(self.D @ x).sum()
        return self.w @ (self.y - x) ** 2 / 2 + penalty

    def optimum(self):
        """From the dual, which is least squares in a box. Zero weights become tiny ones."""
        K = np.vstack([self.fusion * self.D, self.lam * np.eye(len(self.y))])
        root, unit = np.sqrt(np.maximum(self.w, 1e-10)), np.abs(self.y).max() or 1
        u = lsq_linear(
            K.T / root[:, None] / unit, root * self.y / unit, (-1, 1), "bvls", tol=1e-14
        ).x
        return self.objective(self.y - K.T @ u / root**2)
