"""Awkward lasso problems, judged by the exact objective of the returned numbers."""

import numpy as np
import scipy.sparse as sp

import l1solve
from l1solve.interfaces import Solution
from l1solve.problems.build import build
from l1solve.problems.catalogue import parse

from ..reference import Regression
from . import draws
from .draws import TOL, Stall, sometimes
from .regression import regression_problem

EPS = np.finfo(float).eps


def hardened(rng, X, y, options):
    """With offsets, sentinels, near-dependence, wide bounds or wide weights."""
    sparse = sp.issparse(X)
    X = X.toarray() if sparse else X
    n, p = X.shape
    if sometimes(rng, 0.2):
        X = draws.with_near_dependence(rng, X)
    if sometimes(rng, 0.2):
        X = draws.with_offsets(rng, X)
        options["intercept"] = sometimes(rng, 0.8)
    if sometimes(rng, 0.15):
        y = y + np.abs(y).max() * 10 ** rng.uniform(3, 10)
        if sometimes(rng):
            X[:, 0] = 1
            options["penalty_factors"] = np.r_[0, np.ones(p - 1)]
        else:
            options["intercept"] = True
    if sometimes(rng, 0.1):
        y = draws.with_sentinel(rng, y)
    if sometimes(rng, 0.1):
        X = draws.with_sentinel(rng, X)
    if sometimes(rng, 0.15):
        options["weights"] = draws.wide_weights(rng, n)
    if sometimes(rng, 0.2) and "nonneg" not in options:
        wide, far = rng.random(p) < 0.7, rng.choice([1e10, 1e20, 1e30])
        options["lower"] = np.where(wide, rng.choice([0, -far]), options.get("lower", -np.inf))
        options["upper"] = np.where(wide, far, options.get("upper", np.inf))
    return sp.csr_array(X) if sparse else X, y, options


def tall_path(rng):
    """Large enough to be solved on its Gram matrix."""
    X = draws.awkward_matrix(rng, 6000, 17)
    y = X[:, :4] @ rng.standard_normal(4) + rng.choice([1e-4, 1]) * rng.standard_normal(len(X))
    options = {"intercept": sometimes(rng, 0.7), "standardize": sometimes(rng, 0.5), "n_lambdas": 3}
    if sometimes(rng, 0.5):
        options["penalty_factors"] = rng.choice([0, 1], 17)
    return draws.with_near_dependence(rng, X), y, options


def as_path(rng, X, y, options):
    """The same model on a short grid, and sometimes with folds."""
    single = {"lam", "lambda_ratio", "alpha", "solver", "warm_start"}
    options = {name: value for name, value in options.items() if name not in single}
    options |= {"n_lambdas": 5, "min_ratio": 0.05}
    if len(y) >= 12 and "weights" not in options and sometimes(rng, 0.3):
        options["cv"] = 2
    return X, y, options


def draw(rng):
    if sometimes(rng, 0.02):
        return hardened(rng, *tall_path(rng))
    drawn = hardened(rng, *regression_problem("lasso", rng))
    return as_path(rng, *drawn) if sometimes(rng, 0.15) else drawn


def rounding_error(model, coef):
    """Of the residual, as docs/certificate.md defines it."""
    return EPS * (np.sqrt(model.w @ model.y**2) + np.sqrt(model.w @ model.X**2) @ np.abs(coef))


def judge(model, coef, intercept, objective, gap, warnings):
    value = model.objective(coef, intercept)
    # A point from a Gram matrix has the error of its objective in its gap.
    assert abs(value - objective) <= (1e-9 + min(gap, TOL)) * value + 1e-30 * (
        model.w @ model.y**2
    ), "wrong objective"
    twelve_digits = 1e-12 * np.sqrt(model.w @ model.y**2)
    spread = 1e-12 * np.ptp(model.y) * np.sqrt(model.w.sum())
    if value <= 1.01 * min(max(4 * rounding_error(model, coef), spread), twelve_digits) ** 2 / 2:
        return  # an exact fit
    # The proof does not cover the round-off of dependent columns, and names the free ones.
    cutoff = 1e-12 if any("dependent" in warning for warning in warnings) else 5e-14
    optimum = model.improved(coef, intercept, cutoff)
    if len(model.y) < 1000:
        optimum = min(optimum, model.optimum())
    assert value - optimum <= (1.01 * gap + 1e-9) * value, "false certificate"


def stall(model, coef, intercept, objective, gap):
    """The documented kind of a stall. Any other is a fault."""
    if gap * objective <= (4 * rounding_error(model, coef)) ** 2 / 2:
        return Stall("rounding the answer")
    error = model.w @ model.residual(coef, intercept) ** 2
    faint = (model.l2 <= 1e-14 * (model.w @ model.centred**2))[coef != 0].all()
    if faint and not model.l1.any() and error <= 1e-6 * objective:
        return Stall("a faint ridge term")
    raise AssertionError(f"stalled at {gap:.1e}")


def recheck(X, y, options, result):
    """What `verify` computes."""
    problem = build((X, y), parse("lasso", options), None).at(result.lam)
    point = problem.restore(Solution(result.coef, result.intercept, result.dual))
    apart = abs(point.objective - result.objective)
    assert apart <= 1e-8 * problem.gap_unit(point.objective), "verify finds another objective"
    assert problem.infeasibility(point.multiplier) <= 1e-6, "verify finds the dual infeasible"
    gap = problem.check(point, point.multiplier).gap
    agrees = gap <= TOL if result.gap <= TOL else np.isclose(gap, result.gap, rtol=0.01)
    assert agrees, f"verify finds {gap:.1e} for {result.gap:.1e}"


def check(rng):
    X, y, options = draw(rng)
    result = l1solve.lasso(X, y, **options)
    fits = [(result.lam, result.coef, result.intercept, result.objective, result.gap)]
    if path := result.path:
        fits += zip(path.lambdas, path.coef, path.intercept, path.objective, path.gap)
    stalls = []
    for lam, coef, intercept, objective, gap in fits:
        model = Regression("lasso", X, y, lam, **options)
        judge(model, coef, intercept, objective, gap, result.warnings)
        if gap > TOL:
            stalls.append(stall(model, coef, intercept, objective, gap))
    recheck(X, y, options, result)
    assert result.converged == (not stalls), f"{result.status} at {result.gap:.1e}"
    if stalls:
        raise stalls[0]
    if options.get("lambda_ratio", 0) >= 1 and result.lam > 0:
        assert not result.coef[model.l1 > 0].any(), "λ_max is too small"
