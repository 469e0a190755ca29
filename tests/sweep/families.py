"""Awkward classes, counts, survival times and several responses."""

import numpy as np
import scipy.sparse as sp
from scipy.special import expit

import l1solve

from ..likelihoods import Likelihood
from .draws import (
    TOL,
    Stall,
    awkward_matrix,
    factors,
    rescaled,
    some_weights,
    sometimes,
    with_near_dependence,
    with_offsets,
)


def response(rng, family, X):
    n, width = len(X), rng.choice([2, 3, 5]) if family in ("gaussian", "multinomial") else 1
    eta = X @ (rng.standard_normal((X.shape[1], width)) * (rng.random((X.shape[1], 1)) < 0.4))
    eta *= rng.choice([0.3, 1, 4, 30]) / (eta.std() + 0.1)
    if family == "gaussian":
        return eta + rng.choice([1e-3, 1]) * rng.standard_normal(eta.shape) + 100 * sometimes(rng)
    if family == "multinomial":
        y = (eta + rng.gumbel(size=eta.shape)).argmax(axis=1)
        y[:2] = 0, 1
        return np.unique(y, return_inverse=True)[1]
    eta = eta[:, 0]
    if family == "poisson":
        y = rng.poisson(np.exp(eta.clip(-5, 5)) * rng.choice([0.2, 1, 1e6])).astype(float)
        y[0] += 1
        return y
    if family == "cox":
        time = rng.gumbel(size=n) - eta
        status = rng.random(n) < rng.choice([0.3, 1])
        status[0] = True
        return np.c_[
            np.exp(np.tanh((np.round(time) if sometimes(rng, 0.5) else time) / 50)), status
        ]
    trials = rng.choice([1, 1, 5])
    y = rng.binomial(trials, expit(eta - rng.choice([0, 3]))) / trials
    y[:2] = 0, 1
    return y


def problem(rng):
    family = str(rng.choice(["binomial", "multinomial", "poisson", "cox", "gaussian"]))
    n, p = rng.choice([3, 8, 25, 60]), rng.choice([1, 2, 5, 20, 70])
    X = awkward_matrix(rng, n, p)
    y = response(rng, family, X)
    options = {"family": family, "standardize": sometimes(rng, 0.4)}
    options["intercept"] = family != "cox" and sometimes(rng, 0.7)
    options["lambda_ratio"] = rng.choice([0, 1e-6, 1e-3, 0.05, 0.3, 0.99, 1, 2])
    if family == "cox" and sometimes(rng, 0.5):
        options["ties"] = "efron"
    if sometimes(rng):
        options["weights"] = some_weights(rng, n)
        firsts = np.unique(y, return_index=True)[1] if family == "multinomial" else [0, 1]
        options["weights"][firsts] = 1
    if sometimes(rng):
        shape = (n, y.max() + 1) if family == "multinomial" else n
        options["offset"] = rng.choice([0.1, 3]) * rng.standard_normal(shape)
    if sometimes(rng):
        options["penalty_factors"] = factors(rng, p)
    X = rescaled(rng, with_near_dependence(rng, X) if sometimes(rng, 0.05) else X)
    typical = 1 / (np.abs(X).max(axis=0) + (X == 0).all(axis=0))
    ridge = {"l2": 10 ** rng.uniform(-6, 1) * (X**2).mean()}
    options |= [{}, {}, ridge, {"l1_ratio": 0.5}][rng.integers(4)]
    box = {"lower": -0.1 * typical, "upper": typical * rng.choice([1e-3, 1])}
    options |= [{}, {}, {}, {"nonneg": True}, box][rng.integers(5)]
    if (options["intercept"] or family == "cox") and sometimes(rng, 0.1):
        X = with_offsets(rng, X)
    return sp.csr_array(X) if sometimes(rng, 0.2) else X, y, options


def check_refusal(X, y, options):
    """Only whether λ is zero matters, and that its ratio says."""
    model = Likelihood(X, y, options["lambda_ratio"], **options)
    # HiGHS cannot see a separation in the last digits of nearly dependent columns.
    assert model.nearly_dependent() or not model.escape() < 1e-10, "there is a minimum"


def raise_if_documented(result, model, share_left):
    if any("Rounding the answer" in warning for warning in result.warnings):
        raise Stall("rounding")
    if model.nearly_dependent():
        raise Stall("near dependence")
    if share_left < 1e-9:
        raise Stall("nearly perfect fit")


def check(rng):
    X, y, options = problem(rng)
    try:
        result = l1solve.lasso(X, y, **options)
    except l1solve.DataError as error:
        assert "no maximum" in str(error), error
        check_refusal(X, y, options)
        return
    model = Likelihood(X, y, result.lam, **options | {"l2": result.details["l2"]})
    value = model.objective(result.coef, result.intercept)
    null = float(model.loss(0 * result.coef, 0)) + model.w.sum()
    unit = max(value, 1e-9 * null)
    assert abs(value - result.objective) <= 1e-8 * unit, "wrong objective"
    best = model.optimum(result.coef, result.intercept)
    assert value - best <= (result.gap + 1e-8) * unit, "false certificate"
    assert not (result.converged and model.escape() > 1e-3), "there is no minimum"
    if options["lambda_ratio"] >= 1:
        assert result.lam == 0 or not result.coef[model.l1 > 0].any(), "λ_max is too small"
    if result.status == "stalled":
        raise_if_documented(result, model, value / null)
    assert result.converged and result.gap <= TOL, f"{result.status} at {result.gap:.1e}"
    assert result.verify(X, y).verified, "not verified"
