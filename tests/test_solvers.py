"""Every registered solver against shared cases and an independent optimum."""

import numpy as np
import pytest
import scipy.sparse as sp

import l1solve
from l1solve.problems import registry
from l1solve.problems.catalogue import SPECS

from .reference import Graph, Regression, Signal, chain_matrix, decay, grid_matrix, planted

WIDE, TALL = planted(30, 50), planted(80, 12)
WEIGHTS = np.arange(30.0) % 3
FACTORS = np.r_[0, np.inf, np.linspace(0.5, 2, 48)]
ODD = np.c_[TALL[0], TALL[0][:, :2], np.zeros(80), np.full(80, 0.1)], TALL[1]

REGRESSIONS = {
    "wide": (WIDE, {"lam": 4}),
    "tall": (TALL, {"lam": 4}),
    "no-penalty": (TALL, {"lam": 0, "intercept": True}),
    "above-lambda-max": (WIDE, {"lam": 1e4}),
    "repeated-empty-constant": (ODD, {"lam": 4, "intercept": True}),
    "one-column": ((TALL[0][:, :1], TALL[1]), {"lam": 1}),
    "one-row": ((WIDE[0][:1], WIDE[1][:1]), {"lam": 0.01}),
    "zero-response": ((WIDE[0], np.zeros(30)), {"lam": 1}),
    "tiny-units": ((WIDE[0] * 1e-8, WIDE[1] * 1e-6), {"lambda_ratio": 0.1}),
    "huge-offset": ((WIDE[0] + 1e6, WIDE[1] + 1e6), {"lam": 4, "intercept": True}),
    "sparse": ((sp.csr_array(WIDE[0] * (WIDE[0] > 0)), WIDE[1]), {"lam": 2, "intercept": True}),
    "all-options": (
        WIDE,
        {
            "lam": 4,
            "weights": WEIGHTS,
            "penalty_factors": FACTORS,
            "intercept": True,
            "standardize": True,
        },
    ),
}
LASSO_ONLY = {
    "elastic-net": (WIDE, {"lam": 4, "l2": 2}),
    "ridge": (WIDE, {"lam": 0, "l2": 5}),
    "bounds": (WIDE, {"lam": 2, "lower": -0.1, "upper": 0.3, "standardize": True}),
    "bounds-exclude-zero": (TALL, {"lam": 2, "lower": 0.1}),
    "nnls": (TALL, {"lam": 0, "nonneg": True}),
}
L1L1_ONLY = {
    "quantile": (TALL, {"lam": 1, "quantile": 0.9, "intercept": True}),
    "exact-fit": (planted(30, 50, 3, 0), {"lam": 0.01}),
    "ties": ((TALL[0], np.round(TALL[1] / 3)), {"lam": 1, "intercept": True}),
}
FEW = planted(8, 15)[0]
UNITS = np.geomspace(1e-3, 1e3, 12)
KNOWN_ZEROS = np.where(np.abs(np.subtract.outer(range(12), range(12))) == 2, np.inf, 1)
GRAPHS = {
    "decay": (decay(12), {"lam": 0.1}),
    "diagonal-penalised": (decay(12), {"lam": 0.1, "penalize_diagonal": True}),
    "no-penalty": (decay(12), {"lam": 0}),
    "few-samples": (FEW, {"lam": 0.2, "data": True}),
    "twins": (np.c_[FEW[:, :5], FEW[:, :2]], {"lam": 0.2, "data": True, "standardize": True}),
    "tiny-units": (decay(12) * 1e-10, {"lam": 1e-11}),
    "mixed-units": (decay(12) * np.outer(UNITS, UNITS), {"lam": 0.1}),
    "known-zeros": (decay(12), {"lam": 0.01, "penalty_factors": KNOWN_ZEROS}),
    "indefinite": (np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]), {"lam": 0.6}),
    "one-variable": (np.array([[2.0]]), {"lam": 1}),
}
STEPS = np.repeat([0, 2, 0, -1], 12) + 0.3 * np.random.default_rng(0).standard_normal(48)
SIGNALS = {
    "chain": (STEPS, chain_matrix(48), {}),
    "sparse": (STEPS, chain_matrix(48), {"lam": 0.2}),
    "weights": (STEPS, chain_matrix(48), {"lam": 0.2, "weights": np.arange(48.0) % 4}),
    "offset": (STEPS + 1e6, chain_matrix(48), {}),
    "grid": (STEPS.reshape(6, 8), grid_matrix(6, 8), {"lam": 0.1, "grid": True}),
    "trend": (STEPS, np.diff(chain_matrix(48), axis=0), {"lam": 0.1, "operator": True}),
}


def crossed(problem, cases):
    return [
        pytest.param(s.name, *case, id=f"{s.name}-{name}")
        for s in SPECS[problem].solvers
        for name, case in cases.items()
    ]


def budget(solver):
    return {"solver": solver, "max_iter": 300 if solver == "subgradient" else None}


def check(result, value, optimum, solver):
    assert result.objective == pytest.approx(value, rel=1e-8)
    assert value - optimum <= (result.gap + 1e-9) * value
    assert solver == "subgradient" or (result.converged and result.gap <= 1e-6)


@pytest.mark.parametrize(("solver", "data", "options"), crossed("lasso", REGRESSIONS | LASSO_ONLY))
def test_lasso(solver, data, options):
    result = l1solve.lasso(*data, **options, **budget(solver))
    model = Regression("lasso", *data, **options | {"lam": result.lam})
    check(result, model.objective(result.coef, result.intercept), model.optimum(), solver)


@pytest.mark.parametrize(("solver", "data", "options"), crossed("l1l1", REGRESSIONS | L1L1_ONLY))
def test_l1l1(solver, data, options):
    result = l1solve.l1l1(*data, **options, **budget(solver))
    model = Regression("l1l1", *data, **options | {"lam": result.lam})
    check(result, model.objective(result.coef, result.intercept), model.optimum(), solver)
    assert result.nonzeros <= min(len(data[1]) + 1, len(result.coef))


@pytest.mark.parametrize(("solver", "S", "options"), crossed("glasso", GRAPHS))
def test_glasso(solver, S, options):
    result, model = l1solve.glasso(S, **options, **budget(solver)), Graph(S, **options)
    assert result.objective == pytest.approx(model.objective(result.coef), abs=1e-9)
    assert model.gap(result.coef, result.dual) <= result.gap + 1e-12
    assert solver == "subgradient" or result.converged
    unit = np.sqrt(np.outer(result.coef.diagonal(), 1 / result.coef.diagonal()))
    np.testing.assert_allclose(
        result.coef @ result.covariance / unit, np.eye(len(unit)), atol=1e-10
    )


@pytest.mark.parametrize(("solver", "y", "D", "options"), crossed("fused", SIGNALS))
def test_fused(solver, y, D, options):
    options = options | ({"operator": D} if "operator" in options else {})
    if solver == "direct" and options.keys() & {"grid", "operator"}:
        with pytest.raises(l1solve.UsageError, match=r"solver\W+admm"):
            l1solve.fused(y, 0.5, solver=solver, **options)
        return
    result = l1solve.fused(y, 0.5, solver=solver, **options)
    model = Signal(y, D, 0.5, options.get("lam", 0), options.get("weights"))
    check(result, model.objective(result.coef), model.optimum(), solver)
    if "operator" not in options:
        jumps = np.abs(D @ result.coef.ravel())
        assert (jumps == 0).sum() > len(jumps) / 3 and not ((jumps > 0) & (jumps < 1e-9)).any()


@pytest.mark.parametrize("solver", registry.BUILT_IN, ids=lambda s: f"{s.problem}-{s.name}")
@pytest.mark.parametrize("limit", [0, 1, 3])
def test_an_early_stop_still_has_a_true_gap_and_leaves_inputs_alone(solver, limit):
    inputs = {"glasso": (decay(12),), "fused": (STEPS,)}.get(solver.problem, WIDE)
    copies, solve = [array.copy() for array in inputs], getattr(l1solve, solver.problem)
    early, best = (
        solve(*inputs, 0.1, solver=solver.name, max_iter=limit),
        solve(*inputs, 0.1, tol=1e-10),
    )
    unit = 12 if solver.problem == "glasso" else early.objective
    assert early.objective - best.objective <= (early.gap + 1e-12) * unit
    assert early.status == ("converged" if early.gap <= 1e-6 else "max_iter")
    assert all(map(np.array_equal, inputs, copies))
    if solver.problem == "glasso":
        assert np.array_equal(early.coef, early.coef.T) and np.linalg.eigvalsh(early.coef)[0] > 0
