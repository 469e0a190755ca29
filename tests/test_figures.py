"""Known figures and rates of the classic methods."""

import numpy as np
import pytest

import l1solve
from l1solve.synthetic.draw import draw
from l1solve.synthetic.presets import choose


def preset(problem, name, seed=0):
    return draw(choose(problem, name, seed)).values()


@pytest.mark.parametrize(("lam", "optimum"), [(10, 101.9369), (0.1, 26.1081), (0.001, 17.1743)])
@pytest.mark.parametrize("solver", ["bcd", "ista", "fista", "admm"])
def test_decay_optima(solver, lam, optimum):
    S, _ = preset("glasso", "decay")
    result = l1solve.glasso(S, lam, penalize_diagonal=True, solver=solver)
    assert result.objective == pytest.approx(optimum, abs=1e-4)


@pytest.mark.parametrize("solver", ["interior-point", "alm", "admm"])
def test_exact_recovers_the_truth(solver):
    A, b, u = preset("l1l1", "exact")
    result = l1solve.l1l1(A, b, 0.01, solver=solver, truth=u)
    assert result.objective == pytest.approx(0.01 * np.abs(u).sum(), rel=1e-6)
    assert np.array_equal(result.coef != 0, u != 0)
    assert result.details["relative_error"] < 1e-9
    assert (result.details["true_positive_rate"], result.details["false_positive_rate"]) == (1, 0)


def test_admm_on_unit_columns():
    X, y, _ = preset("lasso", "unit-columns")
    rough = l1solve.lasso(X, y, solver="admm", rho=1, stop="residual")
    assert rough.converged and 12 <= rough.iterations <= 18 and 1e-2 < rough.gap < 8e-2
    assert 65 <= l1solve.lasso(X, y, solver="admm", rho=1).iterations <= 95


@pytest.mark.parametrize(
    ("name", "lam", "ranges"),
    [
        ("uniform", 0.1, {"ista": (2600, 15_000), "fista": (1000, 3000), "heuristic": (220, 480)}),
        (
            "compressed-sensing",
            1,
            {"ista": (3600, 6600), "fista": (670, 880), "heuristic": (230, 320)},
        ),
    ],
)
def test_iterations_over_five_draws(name, lam, ranges):
    draws = [list(preset("lasso", name, seed))[:2] for seed in range(5)]
    for solver, (least, most) in ranges.items():
        counts = [l1solve.lasso(X, y, lam, solver=solver).iterations for X, y in draws]
        assert least <= np.median(counts) <= most, (solver, counts)


@pytest.mark.parametrize("name", ["uniform", "compressed-sensing"])
def test_objective_errors_obey_their_bounds(name):
    X, y, *_ = preset("lasso", name)
    best = l1solve.lasso(X, y, 0.5, tol=1e-12)
    constant, k = np.linalg.norm(X, 2) ** 2 * best.coef @ best.coef, np.arange(1, 201)
    for solver, bound in (("ista", constant / (2 * k)), ("fista", 2 * constant / (k + 1) ** 2)):
        trace = l1solve.lasso(X, y, 0.5, solver=solver, max_iter=200, tol=0).trace
        assert (trace.objective[1:] - best.objective <= bound).all()


def test_fista_follows_its_recurrence():
    X, y = preset("lasso", "uniform")
    step, t, coef, base, objectives = (
        1 / np.linalg.norm(X, 2) ** 2,
        1,
        np.zeros(40),
        np.zeros(40),
        [],
    )
    for _ in range(30):
        moved = base + step * X.T @ (y - X @ base)
        previous, coef = coef, np.sign(moved) * np.maximum(np.abs(moved) - 0.1 * step, 0)
        before, t = t, (1 + np.sqrt(1 + 4 * t * t)) / 2
        base = coef + (before - 1) / t * (coef - previous)
        objectives.append(np.sum((y - X @ coef) ** 2) / 2 + 0.1 * np.abs(coef).sum())
    trace = l1solve.lasso(X, y, 0.1, solver="fista", max_iter=30).trace
    np.testing.assert_allclose(trace.objective[1:], objectives, rtol=1e-8)


def test_observed_rates_agree_with_the_predicted(cli):
    cli("generate", "lasso", "uniform", "-o", "uniform.h5")
    words = (
        "uniform.h5",
        "--lambda",
        0.1,
        "--solvers",
        "ista,cd",
        "--tol",
        1e-9,
        "--max-iter",
        10**5,
    )
    for row in cli("compare", "lasso", *words, "--format", "json").json:
        assert 0 < row["sign_changes"] <= row["signs_final_at"] < row["iterations"]
        assert 1 - row["observed_rate"] == pytest.approx(1 - row["predicted_rate"], rel=0.05)
