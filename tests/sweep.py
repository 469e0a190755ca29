"""Seeded awkward problems against independent solvers: python -m tests.sweep COUNT [FIRST_SEED]"""

import sys
import time
import warnings

import numpy as np
import scipy.sparse as sp

import l1solve

from .reference import Graph, Regression, Signal, chain_matrix, grid_matrix

TOL = 1e-6


def sometimes(rng, chance=0.3):
    return rng.random() < chance


def magnitude(rng, size=None):
    return 10 ** rng.uniform(-8, 8, size)


def awkward_matrix(rng, n, p):
    X = rng.standard_normal((n, p))
    if sometimes(rng):
        X += rng.choice([1, 10]) * rng.standard_normal((n, 1))
    if sometimes(rng, 0.2):
        X = np.round(X)
    if sometimes(rng, 0.2):
        X *= rng.random((n, p)) < 0.3
    for _ in range(rng.integers(3) * sometimes(rng, 0.6)):
        i, j = rng.integers(p, size=2)
        nearly = X[:, j] + 10 ** rng.uniform(-7, -2) * rng.standard_normal(n)
        X[:, i] = [X[:, j], -2 * X[:, j], nearly, np.full(n, 0.1), np.zeros(n)][rng.integers(5)]
    return X


def rescaled(rng, X):
    return X * [1, magnitude(rng), magnitude(rng, X.shape[1])][rng.integers(3)]


def factors(rng, shape):
    return rng.choice([0, 0.5, 1, 3, np.inf], shape, p=[0.08, 0.3, 0.3, 0.24, 0.08])


def some_weights(rng, n):
    weights = rng.choice([0, 0.5, 1, 4], n) if sometimes(rng, 0.5) else 10 ** rng.uniform(-2, 2, n)
    weights[rng.integers(n)] = 1
    return weights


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


def check_regression(kind, rng):
    X, y, options = regression_problem(kind, rng)
    result = getattr(l1solve, kind)(X, y, **options)
    model = Regression(kind, X, y, result.lam, **options)
    value, rounding = (
        model.objective(result.coef, result.intercept),
        model.rounding(result.coef, result.intercept),
    )
    at_zero = model.objective(0 * result.coef, np.median(y[model.w > 0]) * model.intercept)
    unit = max(value, at_zero * (1e-18 if kind == "lasso" else 1e-8))
    assert abs(value - result.objective) <= 1e-9 * unit + rounding, "wrong objective"
    assert value - model.optimum() <= (result.gap + 1e-9) * unit + rounding, "false certificate"
    assert result.converged and result.gap <= TOL, f"{result.status} at {result.gap:.1e}"
    if options["lambda_ratio"] >= 1:
        assert result.lam == 0 or not result.coef[model.l1 > 0].any(), "λ_max is too small"


def check_glasso(rng):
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


def check_fused(rng):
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


CHECKS = {
    "lasso": lambda rng: check_regression("lasso", rng),
    "l1l1": lambda rng: check_regression("l1l1", rng),
    "glasso": check_glasso,
    "fused": check_fused,
}


def main(count, first=0, *kinds):
    warnings.simplefilter("error", RuntimeWarning)
    faults = 0
    for kind in kinds or CHECKS:
        for seed in range(int(first), int(first) + int(count)):
            began = time.perf_counter()
            try:
                CHECKS[kind](np.random.default_rng(seed))
            except Exception as error:
                faults += 1
                print(kind, seed, repr(error)[:150], flush=True)
            if (seconds := time.perf_counter() - began) > 5:
                print(kind, seed, f"took {seconds:.0f} s", flush=True)
    print(f"{faults} faults in {int(count) * len(kinds or CHECKS)} problems")
    return faults > 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
