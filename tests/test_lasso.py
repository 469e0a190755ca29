import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from sklearn.linear_model import ElasticNet
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import l1solve
from l1solve.storage.rows import ArrayRows

from .reference import Regression, planted

X, y = planted(40, 70)


def plain_gap(X, y, lam, result):
    """From the stored dual point, by the textbook formula."""
    dual = result.dual
    assert np.abs(X.T @ dual).max() <= lam * (1 + 1e-9)
    primal = np.sum((y - X @ result.coef) ** 2) / 2 + lam * np.abs(result.coef).sum()
    return 1 - (dual @ y - dual @ dual / 2) / primal


def test_orthogonal_design_is_a_soft_threshold():
    result = l1solve.lasso(np.eye(4), [3, -0.5, 1, -2], 1)
    assert result.coef.tolist() == [2, 0, 0, -1]


def test_the_dual_point_proves_the_gap():
    result = l1solve.lasso(X, y, 3, solver="ista", max_iter=20)
    assert result.gap == pytest.approx(plain_gap(X, y, 3, result), rel=1e-9)


def test_default_lambda_is_a_tenth_of_the_maximum():
    assert l1solve.lasso(X, y).lam == pytest.approx(0.1 * np.abs(X.T @ y).max())


@pytest.mark.parametrize("mix", [1, 0.4, 0])
def test_alpha_is_on_scikit_learns_scale(mix):
    weights = 1.0 + np.arange(40) % 3
    peer = make_pipeline(StandardScaler(), ElasticNet(0.2, l1_ratio=mix, tol=1e-14, max_iter=10**5))
    peer.fit(X + 3, y, standardscaler__sample_weight=weights, elasticnet__sample_weight=weights)
    options = {"weights": weights, "intercept": True, "standardize": True, "tol": 1e-12}
    result = l1solve.lasso(X + 3, y, alpha=0.2, l1_ratio=mix, **options)
    np.testing.assert_allclose(
        (X + 3) @ result.coef + result.intercept, peer.predict(X + 3), atol=1e-6
    )
    assert result.details["alpha"] == pytest.approx(0.2)


@pytest.mark.parametrize("solve", [l1solve.lasso, l1solve.l1l1])
def test_a_weight_equals_repeated_rows(solve):
    weights, options = np.arange(40) % 3, {"intercept": True, "standardize": True, "tol": 1e-10}
    weighted = solve(X, y, weights=weights, **options)
    repeated = solve(np.repeat(X, weights, axis=0), np.repeat(y, weights), **options)
    assert weighted.lam == pytest.approx(repeated.lam)
    np.testing.assert_allclose(weighted.coef, repeated.coef, atol=1e-7)


@pytest.mark.parametrize(
    "options",
    [
        {"intercept": True, "standardize": True, "weights": np.arange(40) % 3},
        {"penalty_factors": np.r_[0, 0, np.inf, np.linspace(0.5, 2, 67)], "l2": 3},
        {"penalty_factors": np.r_[0, 0, np.ones(68)], "l1_ratio": 0.3},
        {"penalty_factors": np.r_[0, 0, np.ones(68)], "nonneg": True},
        {"upper": 0},
    ],
)
def test_lambda_max_is_the_least_that_zeroes_everything(options):
    penalised = options.get("penalty_factors", np.ones(70)) > 0
    assert not l1solve.lasso(X, y, lambda_ratio=1, **options).coef[penalised].any()
    assert l1solve.lasso(X, y, lambda_ratio=0.999, tol=1e-12, **options).coef[penalised].any()


@pytest.mark.parametrize("dtype", ["f4", "f2", ">f8", "i1", "u2", "i4", "i8", "?"])
@pytest.mark.parametrize("order", "CF")
def test_any_dtype_and_order_gives_the_float64_answer(dtype, order):
    given = np.asarray(np.abs(3 * X).round() * (X > 0), dtype, order=order)
    options = {"intercept": True, "standardize": True}
    expected = l1solve.lasso(np.array(given, float), y, **options)
    np.testing.assert_allclose(l1solve.lasso(given, y, **options).coef, expected.coef, atol=1e-10)


def test_strided_views_and_data_frames():
    view = X[::-1, ::2]
    np.testing.assert_allclose(l1solve.lasso(view, y).coef, l1solve.lasso(view.copy(), y).coef)
    frame = pd.DataFrame(X[:, :3], columns=["a", "b", "c"])
    assert l1solve.lasso(frame, pd.Series(y)).feature_names == ["a", "b", "c"]


@pytest.mark.parametrize("shape", [(300, 15_000), (15_000, 300)])
@pytest.mark.parametrize("order", "CF")
def test_sizes_that_use_threads_and_single_precision(shape, order):
    X, y = planted(*shape, k=20)
    X[:, 1] = X[:, 0]
    result = l1solve.lasso(
        np.asarray(X, order=order), y, lambda_ratio=0.1 if shape[0] < shape[1] else 1e-3
    )
    assert result.converged and plain_gap(X, y, result.lam, result) <= 1e-6


@pytest.mark.parametrize("spread", [1e-2, 1e-3, 1e-4, 1e-6])
def test_collinear_tall_data_falls_back_to_double_precision(spread):
    X, y = planted(15_000, 300, k=20)
    X = X[:, :1] + spread * X
    result = l1solve.lasso(X, y, lambda_ratio=1e-5)
    assert result.converged and plain_gap(X, y, result.lam, result) <= 1e-6


@pytest.mark.parametrize("options", [{"lambda_ratio": 0.02}, {"lam": 0, "l2": 1e-3}])
def test_a_support_too_large_for_the_memory_budget(monkeypatch, options):
    expected, build = l1solve.lasso(X, y, **options), ArrayRows.__init__

    def cramped(self, array):
        build(self, array)
        self.memory_budget = 4000

    monkeypatch.setattr(ArrayRows, "__init__", cramped)
    result = l1solve.lasso(X, y, **options)
    assert result.converged and result.objective == pytest.approx(expected.objective, rel=1e-6)


def test_sparse_gives_the_dense_answer():
    rng = np.random.default_rng(0)
    S = sp.hstack([sp.random(900, 1500, 0.01, rng=rng), 1e7 + rng.standard_normal((900, 1))])
    y = S.tocsr()[:, :400] @ rng.standard_normal(400) + 0.1 * rng.standard_normal(900)
    options = {"lambda_ratio": 0.02, "intercept": True, "standardize": True, "tol": 1e-10}
    sparse, dense = l1solve.lasso(S, y, **options), l1solve.lasso(S.toarray(), y, **options)
    assert sparse.converged and sparse.nonzeros > 400
    np.testing.assert_allclose(sparse.coef, dense.coef, atol=1e-6)


def test_least_squares_on_ill_conditioned_polynomials():
    t = np.linspace(0, 1, 60)
    powers, y = np.vander(t, 13), np.sin(9 * t) + 0.01 * np.cos(200 * t)
    basis = np.linalg.qr(np.polynomial.legendre.legvander(2 * t - 1, 12))[0]
    result = l1solve.lasso(powers, y, 0)
    assert result.converged
    assert result.objective == pytest.approx(np.sum((y - basis @ (basis.T @ y)) ** 2) / 2, rel=1e-6)


def test_a_penalty_near_round_off_is_still_certified():
    X, y = planted(60, 120, noise=0)
    result = l1solve.lasso(X, y, lambda_ratio=1e-11)
    assert result.converged and np.flatnonzero(np.abs(result.coef) > 1e-6).tolist() == [
        0,
        1,
        2,
        3,
        4,
    ]


def test_refit_is_least_squares_on_the_support():
    result = l1solve.lasso(X, y + 5, 8, intercept=True, refit=True)
    support = result.coef != 0
    expected = np.linalg.lstsq(np.c_[X[:, support], np.ones(40)], y + 5)[0]
    np.testing.assert_allclose([*result.refit.coef[support], result.refit.intercept], expected)
    assert not result.refit.coef[~support].any()


@pytest.mark.parametrize("solver", ["ista", "fista", "hybrid", "heuristic"])
def test_backtracking_reaches_the_optimum(solver):
    result = l1solve.lasso(X, y, 3, solver=solver, step="backtracking", step_size=100)
    assert result.objective == pytest.approx(Regression("lasso", X, y, 3).optimum(), rel=1e-6)


@pytest.mark.parametrize("step", ["fixed", "backtracking", "diminishing"])
def test_subgradient_keeps_its_best_point(step):
    result = l1solve.lasso(X, y, 3, solver="subgradient", step=step, max_iter=500)
    assert not result.converged
    assert result.objective == result.trace.objective.min() < result.trace.objective[0] / 2


def test_a_diverging_run_returns_its_best_point():
    result = l1solve.lasso(X, y, 3, solver="ista", step_size=1)
    assert result.status == "diverged" and result.objective == pytest.approx(y @ y / 2)


def test_the_step_rule_stops_at_the_first_small_step():
    trace = l1solve.lasso(X, y, 3, solver="ista", stop="step", tol=1e-3).trace
    assert trace.step[-1] < 1e-3 <= trace.step[1:-1].min()


def test_a_warm_start_at_the_solution_needs_no_iteration():
    first = l1solve.lasso(X, y, 3, standardize=True)
    assert l1solve.lasso(X, y, 3, standardize=True, solver="ista", warm_start=first).iterations == 0


def test_an_uncentred_response_is_noted_and_nothing_is_printed(capsys):
    assert "intercept=True" in l1solve.lasso(X, y + 50).warnings[0]
    assert l1solve.lasso(X, y + 50, intercept=True).warnings == l1solve.lasso(X, y).warnings == []
    assert capsys.readouterr() == ("", "")


def with_value(array, index, value):
    changed = array.copy()
    changed[index] = value
    return changed


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ((with_value(X, (2, 4), np.nan), y), {}, r"NaN\) at row 3, column 5"),
        ((sp.csr_array(with_value(X, (2, 4), np.inf)), y), {}, "inf at row 3, column 5"),
        ((with_value(X, (0, 0), np.inf), y), {"intercept": True}, "inf at row 1, column 1"),
        ((X, with_value(y, 6, -np.inf)), {}, "-inf at row 7"),
        ((X * 1e200, y), {}, "too large"),
        ((X * 1e-200, y), {}, "too small"),
        ((X.T, y), {}, "transpose"),
        ((X[:0], y[:0]), {}, "0 × 70"),
        ((X + 1j, y), {}, "real numbers"),
        ((X, y), {"weights": -np.ones(40)}, "not negative"),
        ((X, y), {"penalty_factors": np.ones(3)}, "needs 70"),
        ((X, y), {"lam": -1}, "lam must be"),
        ((X, y), {"lam": 1, "alpha": 1}, "exclude each other"),
        ((X, y), {"lam": 1, "cv": 5}, "asks for a path"),
        ((X, y), {"solver": "fsta"}, "Did you mean 'fista'"),
        ((X, y), {"rho": 1}, 'solver="admm"'),
        ((X, y), {"solver": "ista", "step": "diminishing"}, 'solver="subgradient"'),
        ((X, y), {"standardise": True}, "Did you mean 'standardize'"),
    ],
)
def test_bad_input_names_the_cause(data, options, message):
    with pytest.raises((l1solve.DataError, l1solve.UsageError), match=message):
        l1solve.lasso(*data, **options)


def test_bounds_much_tighter_than_the_pull():
    X, y = planted(100, 200)
    result = l1solve.lasso(X, y, 1, lower=-0.01, upper=0.01)
    assert result.objective == pytest.approx(
        Regression("lasso", X, y, 1, lower=-0.01, upper=0.01).optimum()
    )


@pytest.mark.parametrize("l2", [1, 1e-5])
def test_ridge_on_thousands_of_correlated_columns(l2):
    X, y = planted(40, 3000)
    X = (X + 5 * X[:, :1]) * np.geomspace(0.1, 10, 3000)
    result = l1solve.lasso(X, y, 0, l2=l2)
    expected = X.T @ np.linalg.solve(X @ X.T + 2 * l2 * np.eye(40), y)
    assert result.converged and np.linalg.norm(result.coef - expected) < 2e-3 * np.linalg.norm(
        expected
    )
