"""Awkward groups, joint responses and fusions, for several families."""

import numpy as np
import scipy.sparse as sp

import l1solve

from ..penalties.reference import Norms
from .draws import TOL, Stall, awkward_matrix, factors, magnitude, some_weights, sometimes

LONG = np.longdouble
EPS = np.finfo(float).eps


def _operator(rng, p):
    kind = rng.integers(4) if p > 3 else 0
    if kind == 1:
        return np.eye(p)[rng.integers(p, size=p)] - np.eye(p)[rng.integers(p, size=p)]
    if kind == 2:
        return np.diff(np.eye(p), rng.integers(2, 4), axis=0)
    if kind == 3:
        return rng.standard_normal((p // 2, p)) * (rng.random((p // 2, p)) < 0.3)
    return None


def _structure(rng, X, width, pull):
    """`pull` is the size of a column's correlation with the response."""
    p = X.shape[1]
    labels = np.arange(p)
    kind = rng.choice(["groups", "fusion", "joint"][: 2 + (width > 1)])
    options = {"joint": kind == "joint"}
    if kind == "groups" or (kind == "joint" and sometimes(rng)):
        labels = rng.integers(rng.choice([1, 3, p]), size=p) if sometimes(rng, 0.6) else labels // 3
        options["groups"] = labels
    if kind == "groups" and sometimes(rng, 0.4):
        options["sparse_group"] = rng.choice([0, 0.05, 0.5, 0.99, 1])
    if kind == "fusion":
        options["fusion"] = pull * rng.choice([0, 1e-4, 0.01, 0.1, 1, 100])
        options["operator"] = _operator(rng, p)
    if sometimes(rng):
        options["penalty_factors"] = factors(rng, labels.max() + 1)[labels]
    if sometimes(rng, 0.2):
        signs = rng.integers(3, size=p)
        bounds = {"lower": np.where(signs == 1, 0, -np.inf), "upper": np.where(signs, np.inf, 0)}
        options |= bounds if sometimes(rng) else {"nonneg": True}
    return options


def _response(rng, X, family):
    n, p = X.shape
    width = {"gaussian": rng.choice([1, 1, 2, 5]) if n > 1 else 1, "multinomial": 3}.get(family, 1)
    truth = np.repeat(rng.standard_normal((p, width)) * (rng.random((p, 1)) < 0.5), 3, axis=0)[:p]
    eta = X @ truth
    if family == "gaussian":
        y = eta + rng.choice([0, 1e-3, 1]) * rng.standard_normal(eta.shape) + 100 * sometimes(rng)
        return rng.choice([1, magnitude(rng)]) * (y[:, 0] if width == 1 else y), width
    eta = eta / (eta.std() or 1)
    if family == "poisson":
        return rng.poisson(np.exp(eta[:, 0].clip(max=4))) + np.eye(n)[0], 1
    if family == "cox":
        times = np.round(rng.gumbel(size=n) - eta[:, 0], rng.choice([0, 6]))
        return np.c_[np.exp(times.clip(-200, 200)), np.r_[1, rng.random(n - 1) < 0.7]], 1
    if family == "binomial":
        return np.r_[0, 1, eta[2:, 0] > rng.logistic(size=n - 2)], 1
    return np.r_[0, 1, 2, (eta + rng.gumbel(size=eta.shape)).argmax(axis=1)[3:]], 3


def structured_problem(rng):
    families = ["gaussian", "binomial", "cox", "poisson", "multinomial"]
    family = rng.choice(families, p=[0.6, 0.1, 0.1, 0.1, 0.1])
    n = rng.choice([1, 2, 5, 20, 60] if family == "gaussian" else [8, 20, 60])
    X = awkward_matrix(rng, n, rng.choice([1, 2, 5, 12, 30]))
    y, width = _response(rng, X, family)
    X = X * [1, 1, magnitude(rng), 10 ** rng.uniform(-3, 3, X.shape[1])][rng.integers(4)]
    options = {name: sometimes(rng, 0.4) for name in ("intercept", "standardize")}
    options["intercept"] &= family != "cox"
    spread = (np.std(y) or 1) if family == "gaussian" else 0.5
    options |= _structure(rng, X, width, np.median(np.linalg.norm(X, axis=0)) * spread)
    ratios = [0, 1e-5, 1e-3, 0.05, 0.3, 0.99, 1, 2]
    options["lambda_ratio"] = rng.choice(ratios if family == "gaussian" else ratios[2:])
    if sometimes(rng):
        options["weights"] = some_weights(rng, n)
        options["weights"][:3] += family != "gaussian"
    if sometimes(rng):
        options["l2"] = 10 ** rng.uniform(-4, 1) * (1 if options["standardize"] else (X**2).mean())
    return X, y, {"family": family, **options}


class Model:
    """The objective written out, in extended precision."""

    def __init__(self, X, y, result, options):
        self.family, self.intercept = options["family"], options["intercept"]
        self.w = w = options.get("weights", np.ones(len(X)))
        self.X, self.shape = X, (X.shape[1], result.coef.size // X.shape[1])
        self.y = np.eye(3)[y.astype(int)] if self.family == "multinomial" else y.reshape(len(X), -1)
        apart = X - X[w.argmax()]
        self.mean = X[w.argmax()] + w @ apart / w.sum()
        deviation = np.sqrt(w @ (apart - w @ apart / w.sum()) ** 2 / w.sum())
        self.scale = deviation if options["standardize"] else np.ones(X.shape[1])
        # Only a general operator's differences have round-off: ties are exact.
        operator = options.get("operator")
        self.fusion_slope = 0 if operator is None else options["fusion"] * np.abs(operator).sum()
        self.norms = Norms(self.shape, result.lam, self.scale, **options)

    def _loss(self, eta):
        """Each row's loss, the fitted means, and their derivatives."""
        y, identity = self.y, np.eye(self.shape[1])
        if self.family == "gaussian":
            return np.square(y - eta).sum(axis=1) / 2, eta, identity[None]
        if self.family == "poisson":
            rate, logs = np.exp(eta), np.log(np.where(y > 0, y, 1).astype(eta.dtype))
            return (rate - y - y * (eta - logs))[:, 0], rate, rate[:, None]
        if self.family == "binomial":
            chance = np.exp(-np.logaddexp(0, -eta))
            return np.logaddexp(0, (1 - 2 * y) * eta)[:, 0], chance, (chance - chance**2)[:, None]
        logs = eta - eta.max(axis=1, keepdims=True)
        logs -= np.logaddexp.reduce(logs, axis=1, keepdims=True)
        chance = np.exp(logs)
        return -(y * logs).sum(axis=1), chance, chance[:, None] * (identity - chance[:, :, None])

    def expansion(self, Z, coef):
        """The loss, its gradient and its Hessian."""
        losses, means, bends = self._loss(Z @ coef)
        bends = self.w[:, None, None] * bends
        hessian = (Z.T * bends.transpose(1, 2, 0)[:, :, None]) @ Z
        gradient = Z.T @ (self.w[:, None] * (means - self.y))
        hessian = hessian.transpose(2, 0, 3, 1).reshape(coef.size, coef.size)
        return self.w @ losses, gradient.ravel(), hessian

    def total(self, eta):
        return self.w @ self._loss(eta)[0]

    def residual(self, eta):
        return self.y - self._loss(eta)[1]

    def objective(self, coef, intercept):
        eta = self.X.astype(LONG) @ np.reshape(coef, self.shape) + intercept
        return float(self.total(eta) + self.norms.value(coef))

    def rounding(self, coef, intercept):
        """How far the last digits of the coefficients can move the objective."""
        coef = np.reshape(coef, self.shape)
        error = 8 * EPS * (np.abs(self.X) @ np.abs(coef) + np.abs(intercept))
        residual = np.abs(self.residual(self.X @ coef + intercept))
        differences = self.fusion_slope * np.abs(coef).max()
        return self.w @ (error * (error + residual)).sum(axis=1) + 8 * EPS * differences

    def rival(self, unit):
        """The objective at the generic solver's answer."""
        (p, K), centre = self.shape, self.mean * self.intercept
        Z = np.hstack([self.X - centre, np.ones((len(self.X), int(self.intercept)))])

        def smooth(x):
            return self.expansion(Z, x.reshape(-1, K))

        size = (np.abs(self.y).max() or 1) / (np.abs(self.X).max() or 1)
        x = self.norms.minimiser(smooth, unit, size, K * self.intercept).reshape(-1, K)
        with np.errstate(all="ignore"):
            return self.objective(x[:p], x[p:].sum(axis=0) - centre @ x[:p])


class CoxModel(Model):
    """Breslow's partial likelihood, with a term for each event."""

    def __init__(self, X, y, result, options):
        super().__init__(X, y[:, 1], result, options)
        self.events = (y[:, 1] > 0) & (self.w > 0)
        times = y[self.events, :1]
        self.at_risk = (y[:, 0] >= times) & (self.w > 0)
        self.deaths = (times == times.T) @ self.w[self.events]

    def _risks(self, eta):
        """Each event's loss, and the shares of the rows in its risk set."""
        leads = np.where(self.at_risk, eta.T - eta[self.events], -np.inf)
        logs = leads + np.log(np.where(self.w > 0, self.w, 1).astype(eta.dtype))
        totals = np.logaddexp.reduce(logs, axis=1)
        return totals - np.log(self.deaths.astype(eta.dtype)), np.exp(logs - totals[:, None])

    def total(self, eta):
        return self.w[self.events] @ self._risks(eta)[0]

    def residual(self, eta):
        expected = self.w[self.events] @ self._risks(eta)[1]
        return self.y - (expected / np.where(self.w > 0, self.w, 1))[:, None]

    def expansion(self, Z, coef):
        losses, shares = self._risks(Z @ coef)
        weights, apart = self.w[self.events], Z - (shares @ Z)[:, None]
        gradient = weights @ (shares @ Z - Z[self.events])
        flows = (weights[:, None] * shares)[:, :, None] * apart
        return weights @ losses, gradient, np.tensordot(flows, apart, ((0, 1), (0, 1)))


def check(rng):
    X, y, options = structured_problem(rng)
    given = sp.csr_array(X) if sometimes(rng, 0.2) else X
    try:
        result = l1solve.lasso(given, y, **options)
    except l1solve.DataError as error:
        assert options["family"] != "gaussian" and "no maximum" in str(error), error
        return
    model = (CoxModel if options["family"] == "cox" else Model)(X, y, result, options)
    value = model.objective(result.coef, result.intercept)
    rounding = model.rounding(result.coef, result.intercept)
    unit = max(value, 1e-18 * model.objective(0 * result.coef, 0)) or 1
    assert abs(value - result.objective) <= 1e-9 * unit + rounding, "wrong objective"
    assert not value - model.rival(unit) > (result.gap + 1e-9) * unit + rounding, "false gap"
    if not (result.converged and result.gap <= TOL):
        assert rounding > TOL * unit / 100, f"{result.status} at {result.gap:.1e}"
        raise Stall("rounding the answer")
    assert (verdict := result.verify(given, y)), verdict.reason
    if options["lambda_ratio"] >= 1 and result.lam > 0:
        penalised = (model.scale > 0) & (options.get("penalty_factors", 1) > 0)
        assert not result.coef[penalised].any(), "λ_max is too small"
