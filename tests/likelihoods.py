"""The families, written out plainly and in extended precision, without the package."""

from fractions import Fraction
from operator import mul

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, linprog, minimize
from scipy.special import expit, softmax

LONG = np.longdouble


def log_sum(eta, weights=1):
    top = eta.max(axis=-1, keepdims=True)
    return top[..., 0] + np.log((weights * np.exp(eta - top)).sum(axis=-1))


def x_log_x(x):
    return x * np.log(np.where(x > 0, x, 1))


def partial_likelihood(y, eta, w, ties):
    (time, status), total = y.T, LONG(0)
    for moment in np.unique(time[status > 0]):
        dead, at_risk = (time == moment) & (status > 0), time >= moment
        terms, weight = dead.sum() if ties == "efron" else 1, w[dead].sum()
        total -= w[dead] @ eta[dead]
        for gone in np.arange(terms, dtype=LONG) / terms:
            risk = log_sum(eta[at_risk], (w * (1 - gone * dead))[at_risk])
            total += weight / terms * (risk - np.log(weight * (1 - gone)))
    return total


def half_deviance(family, y, eta, weights, ties="breslow"):
    kept = weights > 0
    y, eta, w = (np.asarray(array, LONG)[kept] for array in (y, eta, weights))
    if family == "gaussian":
        return (w @ (y.reshape(len(w), -1) - eta.reshape(len(w), -1)) ** 2).sum() / 2
    if family == "multinomial":
        return w @ log_sum(eta - eta[np.arange(len(w)), y.astype(int), None])
    if family == "cox":
        return partial_likelihood(y, eta.ravel(), w, ties)
    y, eta = y.ravel(), eta.ravel()
    if family == "poisson":
        return w @ (np.exp(eta) - y * eta + x_log_x(y) - y)
    fit = y * np.logaddexp(0, -eta) + (1 - y) * np.logaddexp(0, eta)
    return w @ (fit + x_log_x(y) + x_log_x(1 - y))


def slope(family, y, eta, w, ties="breslow"):
    """The gradient of `half_deviance` in the n × K predictor, for positive weights."""
    if family == "cox":
        return _partial_slope(y, eta[:, 0], w, ties)[:, None]
    if family == "multinomial":
        return w[:, None] * (softmax(eta, axis=1) - np.eye(eta.shape[1])[y.astype(int)])
    mean = {"gaussian": np.positive, "binomial": expit, "poisson": np.exp}[family](eta)
    return w[:, None] * (mean - y.reshape(eta.shape))


def _partial_slope(y, eta, w, ties):
    (time, status), total = y.T, -w * y[:, 1]
    for moment in np.unique(time[status > 0]):
        dead, at_risk = (time == moment) & (status > 0), time >= moment
        terms = dead.sum() if ties == "efron" else 1
        for gone in np.arange(terms) / terms:
            shares = softmax((eta + np.log(w * (1 - gone * dead)))[at_risk])
            total[at_risk] += w[dead].sum() / terms * shares
    return total


class Likelihood:
    """A penalised fit in the input's units, with general-purpose solvers for its references."""

    def __init__(self, X, y, lam, l2=0.0, **options):
        X = X.toarray() if sp.issparse(X) else np.asarray(X, float)
        get, (n, p) = options.get, X.shape
        self.family, self.ties = get("family", "gaussian"), get("ties", "breslow")
        self.intercept = bool(get("intercept"))
        weights = get("weights", np.ones(n))
        kept = weights > 0
        self.X, self.y, self.w = X[kept], np.asarray(y, float)[kept], weights[kept]
        self.offset = np.reshape(get("offset", np.zeros(n)), (n, -1))[kept]
        self.width = np.size(y) // n if self.family == "gaussian" else 1
        if self.family == "multinomial":
            self.width = int(np.max(y)) + 1
        self.mean = self.X[0] + np.average(self.X - self.X[0], axis=0, weights=self.w)
        deviation = np.sqrt(np.average((self.X - self.mean) ** 2, axis=0, weights=self.w))
        scale, factors = deviation if get("standardize") else 1, get("penalty_factors", np.ones(p))
        fixed = np.isinf(factors)
        self.l1 = lam * scale * np.where(fixed, 0, factors)
        self.l2 = l2 * scale**2 * np.ones(p)
        self.lower = np.where(fixed, 0, 0 if get("nonneg") else get("lower", -np.inf))
        self.upper = np.where(fixed, 0, get("upper", np.inf))
        if not (self.intercept or self.family == "cox"):
            self.mean = np.zeros(p)
        self.unit = np.abs(self.X - self.mean).max(axis=0)
        self.unit[self.unit == 0] = 1

    def loss(self, coef, intercept):
        """The part that all rows share is summed exactly, since it cancels."""
        coef, first = coef.reshape(len(coef), -1), [Fraction(x) for x in self.X[0]]
        shared = [
            sum(map(mul, first, map(Fraction, column)), Fraction(*shift.as_integer_ratio()))
            for column, shift in zip(coef.T, np.full(coef.shape[1], intercept, LONG))
        ]
        if self.family in ("cox", "multinomial"):
            shared = [part - shared[0] for part in shared]
        shared = [LONG(float(part)) + float(part - Fraction(float(part))) for part in shared]
        eta = (self.X.astype(LONG) - self.X[0]) @ coef + shared + self.offset
        return half_deviance(self.family, self.y, eta, self.w, self.ties)

    def objective(self, coef, intercept):
        rows = coef.reshape(len(coef), -1)
        assert (self.lower <= rows.T).all() and (self.upper >= rows.T).all(), "out of bounds"
        penalty = (self.l1 @ abs(rows) + self.l2 @ rows**2).sum()
        return float(self.loss(coef, intercept) + penalty)

    def optimum(self, coef=None, intercept=0.0):
        """The objective that L-BFGS-B reaches on the positive and negative parts."""
        p, K = len(self.unit), self.width
        Z, unit = (self.X - self.mean) / self.unit, self.unit[:, None]
        l1, l2 = self.l1[:, None] / unit, self.l2[:, None] / unit**2

        def parts(x):
            return x[: p * K].reshape(p, K), x[p * K : -K].reshape(p, K), x[-K:] * self.intercept

        def evaluate(x):
            up, down, shift = parts(x)
            eta = Z @ (up - down) + shift + self.offset
            value = half_deviance(self.family, self.y, eta, self.w, self.ties)
            value += (l1 * (up + down) + l2 * (up - down) ** 2).sum()
            by_row = slope(self.family, self.y, eta, self.w, self.ties)
            pull = Z.T @ by_row + 2 * l2 * (up - down)
            sums = by_row.sum(axis=0) * self.intercept
            return float(value), np.r_[(l1 + pull).ravel(), (l1 - pull).ravel(), sums]

        lower, upper = (np.repeat(bound * self.unit, K) for bound in (self.lower, self.upper))
        bounds = Bounds(
            np.r_[lower.clip(0), (-upper).clip(0), np.full(K, -np.inf)],
            np.r_[upper.clip(0), (-lower).clip(0), np.full(K, np.inf)],
        )
        coef = np.zeros((p, K)) if coef is None else coef.reshape(p, K)
        scaled = (coef * unit).ravel()
        start = np.r_[scaled.clip(0), (-scaled).clip(0), intercept + self.mean @ coef]
        settings = {"maxiter": 300, "ftol": 1e-15, "gtol": 0}
        with np.errstate(all="ignore"):
            found = minimize(evaluate, start, (), "L-BFGS-B", True, bounds=bounds, options=settings)
            up, down, shift = parts(np.nan_to_num(found.x))
            coef = ((up - down) / unit).clip(self.lower[:, None], self.upper[:, None])
            shift = (shift - self.mean.astype(LONG) @ coef) * self.intercept
            return np.nan_to_num(self.objective(coef, shift), nan=np.inf)

    def nearly_dependent(self):
        """Whether the barely penalised columns have a tiny singular value above round-off."""
        free = (self.l1 <= 1e-6 * self.unit) & (self.l2 == 0) & (self.lower < self.upper)
        values = np.linalg.svd(((self.X - self.mean) / self.unit)[:, free], compute_uv=False)
        top = values.max(initial=0)
        return bool(((values > 1e-15 * top) & (values < 1e-7 * top)).any())

    def escape(self):
        """How much a bounded move of the free columns can help while it harms no row, by HiGHS."""
        free = (self.l1 == 0) & (self.l2 == 0)
        Z = np.c_[((self.X - self.mean) / self.unit)[:, free], np.full(len(self.w), self.intercept)]
        lower = np.r_[np.where(np.isinf(self.lower[free]), -1, 0), -1]
        upper = np.r_[np.where(np.isinf(self.upper[free]), 1, 0), 1]
        gains, y = np.zeros((1, Z.shape[1] * self.width)), self.y
        if self.family == "binomial":
            gains = np.r_[Z[y > 0], -Z[y < 1]]
        elif self.family == "poisson":
            gains = np.r_[Z[y > 0], -Z]
        elif self.family == "cox":
            gains = np.vstack([Z[i] - Z[y[:, 0] >= y[i, 0]] for i in np.flatnonzero(y[:, 1])])
        elif self.family == "multinomial":
            classes = np.eye(self.width)
            gains = np.vstack([np.kron(z, classes[int(k)] - classes) for z, k in zip(Z, y)])
        bounds = np.repeat(np.c_[lower, upper], self.width, axis=0)
        tight = {"primal_feasibility_tolerance": 1e-10}
        found = linprog(-gains.sum(axis=0), -gains, 0 * gains[:, 0], bounds=bounds, options=tight)
        return np.nan if found.fun is None else -found.fun
