"""Awkward regressions."""

import numpy as np
import scipy.sparse as sp

from .draws import awkward_matrix, factors, magnitude, rescaled, some_weights, sometimes


def regression_problem(kind, rng):
    n, p = rng.choice([1, 2, 5, 20, 60]), rng.choice([1, 2, 5, 20, 90])
    X = awkward_matrix(rng, n, p)
    y = X @ (rng.standard_normal(p) * (rng.random(p) < 0.4)) + rng.choice(
        [0, 1e-3, 1]
    ) * rng.standard_normal(n)
    y = np.round(y) if sometimes(rng, 0.2) else y
    X, y = rescaled(rng, X), (y + 100 * sometimes(rng, 0.2)) * rng.choice([1, magnitude(rng)])
    options = {name: sometimes(rng, 0.4) for name in ("intercept", "standardize")}
    options["lambda_ratio"] = rng.choice([0, 1e-6, 1e-3, 0.05, 0.3, 0.99, 1, 2])
    if sometimes(rng):
        options["weights"] = some_weights(rng, n)
    if sometimes(rng):
        options["penalty_factors"] = factors(rng, p)
    if kind == "l1l1" and sometimes(rng):
        options["quantile"] = rng.choice([0.05, 0.3, 0.9])
    if kind == "lasso":
        typical = (np.abs(y).max() or 1) / (np.abs(X).max(axis=0) + (X == 0).all(axis=0))
        options |= [{}, {}, {"l2": 10 ** rng.uniform(-6, 1) * (X**2).mean()}, {"l1_ratio": 0.5}][
            rng.integers(4)
        ]
        options |= [
            {},
            {},
            {},
            {"nonneg": True},
            {"lower": -0.1 * typical, "upper": typical * rng.choice([1e-3, 1])},
        ][rng.integers(5)]
    return sp.csr_array(X) if sometimes(rng, 0.2) else X, y, options
