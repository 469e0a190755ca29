"""Awkward l1l1 problems, with sentinels, offsets, wide weights and near-dependence."""

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog

import l1solve

from ..reference import Regression, exact_residual
from .draws import (
    TOL,
    Stall,
    sometimes,
    wide_weights,
    with_near_dependence,
    with_offsets,
    with_sentinel,
)
from .regression import regression_problem

EPS = np.finfo(float).eps


def problem(rng):
    """Also returns the size of b before any sentinel."""
    A, b, options = regression_problem("l1l1", rng)
    sparse = sp.issparse(A)
    A = A.toarray() if sparse else A
    if sometimes(rng, 0.2):
        A = with_near_dependence(rng, A)
    if sometimes(rng, 0.2):
        A = with_offsets(rng, A)
    if sometimes(rng, 0.1):
        b = with_offsets(rng, b[:, None])[:, 0]
    # Beside a constant b, a sentinel is the only scale there is.
    size = np.abs(b).max() if np.ptp(b) else np.inf
    if sometimes(rng, 0.25) and len(b) > 2:
        b = with_sentinel(rng, b) if sometimes(rng, 0.7) else np.r_[1e30, b[1:]]
    if sometimes(rng, 0.15):
        options["weights"] = wide_weights(rng, len(b))
    return sp.csr_array(A) if sparse else A, b, options, size


def best_saving(model, coef, residual, cutoff):
    """What HiGHS can save by a step from the fit, which is kept apart from the fit's rounding.

    It works in an orthonormal basis, without the directions of singular value below `cutoff`.
    """
    columns = np.c_[model.centred * (model.upper > 0), np.full(len(residual), model.intercept)]
    M = np.vstack([model.w[:, None] * columns, np.c_[np.diag(model.l1), 0 * coef]])
    norms = np.linalg.norm(M, axis=0)
    norms[~columns.any(axis=0) | (norms == 0)] = np.inf
    U, values, axes = np.linalg.svd(M / norms, full_matrices=False)
    kept = values > cutoff
    errors = np.r_[model.w * residual, -model.l1 * coef]
    if not (kept.any() and errors.any()):
        return 0.0
    unit = np.abs(errors).mean()
    box = [(2 * model.tau - 2, 2 * model.tau)] * len(residual) + [(-1, 1)] * len(coef)
    found = linprog(-errors / unit, A_eq=U[:, kept].T, b_eq=np.zeros(kept.sum()), bounds=box)
    if found.status:
        return 0.0
    step = -unit * found.eqlin.marginals / values[kept] @ axes[kept] / norms
    moved = exact_residual(model.X, residual, step[:-1])
    if model.intercept:
        level = np.average(moved - residual + columns @ step, weights=model.w)
        moved = exact_residual(model.X, residual, step[:-1], level)
    return model._value(residual, coef) - model._value(moved, coef + step[:-1])


def check(rng):
    A, b, options, size = problem(rng)
    result = l1solve.l1l1(A, b, **options)
    model = Regression("l1l1", A, b, result.lam, **options)
    coef = result.coef
    residual = model.residual(coef, result.intercept)
    value = model._value(residual, coef)
    assert abs(value - result.objective) <= 1e-9 * value, "wrong objective"

    means = np.sqrt(np.average(model.X**2, axis=0, weights=model.w))
    rounding = EPS * (model.w.sum() * means @ np.abs(coef) + model.w @ np.minimum(np.abs(b), size))
    exact = model.w @ np.abs(residual) <= 10 * rounding
    floor = 4e-8 * max(model.w @ np.abs(b), rounding / EPS) if exact else 0
    # The gap must also bound the error beside an outlier that is not so far out.
    followed = np.abs(model.X @ coef + result.intercept).max() > 100 * size
    near = residual if followed else residual.clip(-1e3 * size, 1e3 * size)
    dependent = any("dependent" in warning for warning in result.warnings)
    unit = max(model._value(near, coef), floor)
    saving = best_saving(model, coef, near, 1e-11 if dependent else 1e-14)
    assert saving <= (1.01 * result.gap + 1e-9) * unit, "false certificate"

    verdict = result.verify(A, b)
    assert "altered" not in verdict.reason, "verify disagrees"
    assert verdict.verified == (result.gap <= TOL), "verify disagrees"
    if options["lambda_ratio"] >= 1 and result.converged and coef[model.l1 > 0].any():
        assert any("approximate" in warning for warning in result.warnings), "λ_max is too small"
        raise Stall("rounding")
    if not result.converged and any("Rounding" in warning for warning in result.warnings):
        raise Stall("rounding")
    assert result.converged and result.gap <= TOL, f"{result.status} at {result.gap:.1e}"
