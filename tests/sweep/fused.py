"""Awkward signals, images and graphs."""

import numpy as np

import l1solve

from ..reference import Signal, chain_matrix, grid_matrix
from .draws import TOL, magnitude, some_weights, sometimes


def check(rng):
    layout, unit = (
        rng.choice(["chain", "chain", "grid", "trend", "graph"]),
        rng.choice([1, magnitude(rng)]),
    )
    shape = (
        tuple(rng.integers(1, 7, 2))
        if layout == "grid"
        else (rng.choice([1, 2, 3, 10, 40]) + 2 * (layout != "chain"),)
    )
    y = np.cumsum(rng.standard_normal(shape) * (rng.random(shape) < 0.2), axis=0)
    y = y + rng.choice([0, 0.1, 1]) * rng.standard_normal(shape) + 1000 * sometimes(rng, 0.1)
    y, n = unit * (np.round(y) if sometimes(rng) else y), y.size
    options = {
        "lam": unit * rng.choice([0, 0, 0.1, 3]),
        "weights": some_weights(rng, n) if sometimes(rng, 0.4) else None,
    }
    D = grid_matrix(*shape) if layout == "grid" else chain_matrix(n)
    if layout == "trend":
        D = np.diff(D, axis=0)
    if layout == "graph":
        D = np.eye(n)[rng.integers(n, size=2 * n)] - np.eye(n)[rng.integers(n, size=2 * n)]
    fusion = unit * rng.choice([0, 1e-4, 0.1, 1, 10, 1e4])
    extra = {"grid": layout == "grid", "operator": D if layout in ("trend", "graph") else None}
    result, model = l1solve.fused(y, fusion, **options, **extra), Signal(y, D, fusion, **options)
    value = model.objective(result.coef)
    rounding = 1e-14 * fusion * (np.abs(D) @ np.abs(model.y)).sum() + 1e-26 * model.w @ model.y**2
    assert abs(value - result.objective) <= 1e-9 * value + rounding, "wrong objective"
    assert value - model.optimum() <= (result.gap + 1e-9) * value + rounding, "false certificate"
    assert result.converged and result.gap <= TOL, f"{layout} {result.status} at {result.gap:.1e}"
