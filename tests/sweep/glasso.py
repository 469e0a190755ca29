"""Awkward graphical lassos."""

import numpy as np

import l1solve

from ..reference import Graph
from .draws import TOL, awkward_matrix, factors, rescaled, sometimes


def check(rng):
    n, p = rng.choice([2, 3, 10, 100]), rng.choice([1, 2, 5, 12, 30])
    X = awkward_matrix(rng, n, p)
    X = rescaled(rng, X + (np.ptp(X, axis=0) == 0) * rng.standard_normal((n, p)))
    options = {name: sometimes(rng) for name in ("penalize_diagonal", "standardize", "data")}
    S = np.atleast_2d(np.cov(X.T, bias=True))
    if sometimes(rng):
        lower = np.tril(factors(rng, (p, p)), -1)
        options["penalty_factors"] = lower + lower.T + np.eye(p)
    ratio = rng.choice([0, 1e-4, 1e-2, 0.1, 0.5, 1, 2])
    # With mixed units, λ is set on the scale of the largest variables, or it would be round-off.
    lam = ratio * (1 if options["standardize"] else S.max())
    model = Graph(X if options["data"] else S, lam, **options)
    try:
        result = l1solve.glasso(X if options["data"] else S, lam, **options)
    except l1solve.DataError:
        # Only where the penalty leaves some dependence among the variables untouched.
        untouched = (model.radius == 0).sum() > (model.radius.diagonal() == 0).sum()
        assert untouched and np.linalg.eigvalsh(S / model.unit)[0] < 1e-11, "refused"
        return
    rounding = 1e-10 + 1e-15 * np.abs(model.S * result.coef).sum()
    assert abs(model.objective(result.coef) - result.objective) <= rounding * p, "wrong objective"
    assert model.gap(result.coef, result.dual) <= result.gap + rounding, "false certificate"
    # Past this, double precision cannot even evaluate the objective to the tolerance.
    assert result.converged or rounding > TOL, f"{result.status} at {result.gap:.1e}"
