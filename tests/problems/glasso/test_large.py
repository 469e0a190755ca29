"""Sizes at which the start is not checked, Θ is factored sparsely and log det W is bounded."""

import tracemalloc

import numpy as np
import pytest
from scipy.linalg import block_diag

import l1solve
from l1solve.interfaces import Split
from l1solve.problems.catalogue import parse
from l1solve.problems.glasso.bound import log_det_of_product
from l1solve.problems.glasso.build import build
from l1solve.problems.glasso.sparse import Sparse

from ...reference import Graph, decay


def chain_samples(n, p):
    X = np.random.default_rng(0).normal(size=(n, p))
    return (X + 0.7 * np.roll(X, 1, axis=1)) * np.linspace(1, 1.5, p)


CHAIN = np.cov(chain_samples(300, 700).T)


@pytest.mark.parametrize("noise", [1e-7, 1e-4, 2e-3])
def test_the_bound_is_just_below_the_determinant(noise):
    precision = np.eye(100) + 0.4 * (np.eye(100, k=1) + np.eye(100, k=-1))
    error = noise * np.random.default_rng(0).normal(size=(100, 100))
    W = np.linalg.inv(precision) + error + error.T
    residual = precision @ W - np.eye(100)
    loss = np.linalg.slogdet(precision @ W)[1] - log_det_of_product(Sparse.of(precision), W)
    assert -1e-13 <= loss <= np.trace(residual @ residual) ** 1.5 + 1e-13
    assert log_det_of_product(Sparse.of(precision), W - 2 * np.eye(100)) == -np.inf


@pytest.mark.parametrize("lam", [0.5, 1.0, 1.6, 9])
@pytest.mark.parametrize("options", [{}, {"penalize_diagonal": True, "tol": 1e-10}])
def test_a_sparse_answer_has_a_true_gap_and_its_inverse(lam, options):
    given = CHAIN.copy()
    result = l1solve.glasso(given, lam, **options)
    gap = Graph(CHAIN, lam, **options).gap(result.coef, result.dual)
    assert result.converged and gap <= result.gap + 1e-13 <= 1.1 * gap + 1e-12
    np.testing.assert_allclose(result.covariance @ result.coef, np.eye(700), atol=1e-12)
    assert np.array_equal(given, CHAIN) and result.verify(CHAIN).verified


@pytest.mark.parametrize("budget", [{"max_iter": 0}, {"time_limit": 0}])
def test_a_run_that_never_began_has_a_true_gap(budget):
    result = l1solve.glasso(CHAIN, 0.5, **budget)
    assert not result.converged
    assert result.gap == pytest.approx(Graph(CHAIN, 0.5).gap(result.coef, result.dual))


def test_an_indefinite_matrix_is_repaired_or_refused():
    S = block_diag(decay(220), [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])
    result = l1solve.glasso(S, 0.41)
    assert result.converged and Graph(S, 0.41).gap(result.coef, result.dual) < 1e-6
    with pytest.raises(l1solve.DataError, match="indefinite"):
        l1solve.glasso(S, 0.39)


def test_a_sparse_answer_takes_less_than_four_arrays_besides_the_input():
    S = decay(1000)
    l1solve.glasso(decay(20), 0.3)  # loads the modules
    tracemalloc.start()
    l1solve.glasso(S, 0.3, tol=1e-10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3.7 * S.nbytes


def test_a_criterion_needs_only_the_covariance_and_the_count_of_samples():
    X = chain_samples(200, 210)
    options = {"select": "ebic", "n_lambdas": 6, "min_ratio": 0.3}
    direct = l1solve.glasso(X, data=True, **options)
    S = np.cov(X.T, bias=True)
    result = l1solve.glasso(S, samples=200, **options)
    np.testing.assert_allclose(result.path["ebic"], direct.path["ebic"], rtol=1e-4)
    deviance = 200 * ((S * result.coef).sum() - np.linalg.slogdet(result.coef)[1])
    charge = result.details["edges"] * (np.log(200) + 2 * np.log(210))
    assert result.path["ebic"].min() == pytest.approx(deviance + charge)


@pytest.mark.parametrize("held_out", [0, 10])
def test_a_fold_takes_any_split(held_out):
    X = chain_samples(40, 6)
    rows = np.arange(40)
    problem = build([X], parse("glasso", {"data": True}), None)
    fold = problem.fold(Split(rows < 20, rows >= 40 - held_out))
    np.testing.assert_allclose(fold.training.region.S, np.cov(X[:20].T, bias=True))
    loss = fold.held_out_loss(fold.training.export(fold.training.point(np.eye(6)), None))
    scores = ((X[30:] - X[:20].mean(axis=0)) / X[:20].std(axis=0)) ** 2 + np.log(
        2 * np.pi * X[:20].var(axis=0)
    )
    assert loss == pytest.approx(scores.sum() / 20 if held_out else np.nan, nan_ok=True)
