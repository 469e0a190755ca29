import numpy as np
import pytest
from scipy.linalg import block_diag
from sklearn.covariance import graphical_lasso

import l1solve

from .reference import Graph, decay, planted

SAMPLES = planted(40, 6)[0]
NAMES = list("abcdef")
INDEFINITE = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])


def test_two_by_two_has_a_closed_form():
    result = l1solve.glasso([[5, 2], [2, 1]], 0.1, tol=1e-12)
    np.testing.assert_allclose(result.covariance, [[5, 1.9], [1.9, 1]])


def test_matches_scikit_learn():
    expected = graphical_lasso(np.cov(SAMPLES.T, bias=True), 0.05, tol=1e-10, enet_tol=1e-12)[1]
    np.testing.assert_allclose(
        l1solve.glasso(SAMPLES, 0.05, data=True, tol=1e-12).coef, expected, atol=1e-6
    )


def test_components_are_solved_apart():
    order = np.random.default_rng(0).permutation(96)
    S = block_diag(decay(50), decay(42), decay(3), 1)[np.ix_(order, order)]
    parts = sum(l1solve.glasso(decay(p), 0.1).objective for p in (50, 42, 3, 1))
    assert l1solve.glasso(S, 0.1).objective == pytest.approx(parts, abs=2e-4)


@pytest.mark.parametrize("lam", [0.3, 1e-2, 1e-4, 1e-6])
def test_far_fewer_samples_than_variables(lam):
    X = planted(5, 40)[0]
    result = l1solve.glasso(X, lam, data=True)
    assert result.converged and Graph(X, lam, data=True).gap(result.coef, result.dual) < 1.1e-6


def test_an_indefinite_matrix_is_solved_whenever_the_penalty_can_repair_it():
    rng = np.random.default_rng(0)
    noise = np.tril(rng.uniform(-0.25, 0.25, (30, 30)), -1)
    S = np.corrcoef(planted(10, 30)[0].T) * 0.95 + 0.05 * np.eye(30) + noise + noise.T
    result = l1solve.glasso(S, 0.25)
    assert result.converged and Graph(S, 0.25).gap(result.coef, result.dual) < 1.1e-6
    assert l1solve.glasso(INDEFINITE, 0.401).converged


@pytest.mark.parametrize(
    ("S", "options", "message"),
    [
        (np.c_[SAMPLES[:, :5], np.full(40, 0.1)], {"lam": 0.1, "data": True}, "'f' is constant"),
        (np.c_[SAMPLES[:, :5], SAMPLES[:, 1]], {"lam": 0, "data": True}, "singular.*'b', 'f'"),
        (SAMPLES[:4], {"lam": 0, "data": True}, "singular and λ is 0"),
        (block_diag(np.eye(3), INDEFINITE), {"lam": 0.399}, "indefinite.*'d', 'e', 'f'"),
        (SAMPLES, {"lam": 0.1}, "not square.*data"),
        (SAMPLES[:6], {"lam": 0.1}, "not symmetric.*data"),
    ],
)
@pytest.mark.parametrize("solver", ["bcd", "admm"])
def test_problems_without_a_solution_are_refused(solver, S, options, message):
    with pytest.raises(l1solve.DataError, match=message):
        l1solve.glasso(S, feature_names=NAMES, solver=solver, **options)


def test_a_constant_variable_is_fine_with_a_penalised_diagonal():
    result = l1solve.glasso(np.c_[SAMPLES, np.ones(40)], 0.25, data=True, penalize_diagonal=True)
    assert result.converged and result.coef[-1].tolist() == [0] * 6 + [4]


def test_asymmetry_at_round_off_is_accepted():
    S = decay(8) + np.tril(np.full((8, 8), 1e-13))
    assert l1solve.glasso(S, 0.1).objective == pytest.approx(
        l1solve.glasso(decay(8), 0.1).objective
    )


@pytest.mark.parametrize("diagonal", [False, True])
def test_lambda_max_with_unpenalised_edges(diagonal):
    factors = np.ones((8, 8))
    factors[0, 1] = factors[1, 0] = factors[1, 2] = factors[2, 1] = 0
    S = decay(8) * np.outer(*[np.r_[3, 3, 3, np.ones(5)]] * 2)
    options = {"penalty_factors": factors, "penalize_diagonal": diagonal, "tol": 1e-12}
    assert l1solve.glasso(S, lambda_ratio=1.001, **options).details["edges"] == 2
    assert l1solve.glasso(S, lambda_ratio=0.99, **options).details["edges"] > 2


def test_refit_matches_the_covariance_on_the_edges():
    result = l1solve.glasso(decay(8), 0.3, refit=True, tol=1e-12)
    edges = result.coef != 0
    np.testing.assert_allclose(np.linalg.inv(result.refit.coef)[edges], decay(8)[edges], atol=1e-5)
    assert not result.refit.coef[~edges].any()


def test_edges_as_csv(cli):
    np.savetxt(
        "S.csv", [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]], delimiter=",", header="a,b,c", comments=""
    )
    header, edge = cli("glasso", "S.csv", "--lambda", 0.1, "--format", "csv").out.splitlines()
    assert header == "from,to,precision,partial_correlation"
    assert edge.startswith("a,b,") and float(edge.split(",")[3]) == pytest.approx(0.4)


@pytest.mark.parametrize("lam", [1e-4, 1e-5])
def test_a_singular_factor_model_at_a_small_penalty(lam):
    rng = np.random.default_rng(1)
    X = rng.normal(size=(30, 3)) @ rng.normal(size=(3, 60)) + 0.2 * rng.normal(size=(30, 60))
    S = np.corrcoef(X.T)
    result = l1solve.glasso(S, lam)
    assert result.converged and Graph(S, lam).gap(result.coef, result.dual) < 1.1e-6


def test_an_indefinite_warm_start_is_set_aside():
    assert l1solve.glasso(decay(8), 0.1, warm_start=np.zeros((8, 8))).converged
