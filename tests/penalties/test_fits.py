"""The structured penalties through `lasso`: solvers, paths, folds, results and refusals."""

import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.linear_model import MultiTaskLasso

import l1solve
from l1solve import DataError, UsageError

N, P = 40, 18
RNG = np.random.default_rng(0)
X = RNG.standard_normal((N, P)) * RNG.uniform(0.5, 2, P)
y = X[:, 3:9].sum(axis=1) + RNG.standard_normal(N)
Y = np.column_stack([y, RNG.standard_normal(N) - y])
LABELS = np.arange(P) // 3
STRUCTURES = {
    "groups": (y, {"groups": LABELS}),
    "sparse-groups": (y, {"groups": LABELS, "sparse_group": 0.5, "nonneg": True}),
    "joint": (Y, {"joint": True}),
    "chain": (y, {"fusion": 10}),
    "operator": (y, {"fusion": 10, "operator": np.diff(np.eye(P), 2, axis=0)}),
}
EACH = pytest.mark.parametrize(("response", "options"), STRUCTURES.values(), ids=STRUCTURES)
MODEL = {"intercept": True, "standardize": True, "weights": 1.0 + np.arange(N) % 3}


@EACH
@pytest.mark.parametrize("solver", ["fista", "admm"])
def test_other_solvers_agree_with_the_default_and_verify(response, options, solver):
    exact = l1solve.lasso(X, response, 30, tol=1e-12, **MODEL, **options)
    fit = l1solve.lasso(X, response, 30, solver=solver, tol=1e-4, **MODEL, **options)
    assert fit.converged and fit.verify(X, response)
    assert -1e-12 <= 1 - exact.objective / fit.objective <= fit.gap


@EACH
def test_a_fold_is_the_fit_on_its_rows_with_its_share_of_the_penalty(response, options):
    folds, errors = np.arange(N) % 2, []
    chosen = l1solve.lasso(X, response, lambdas=[20], folds=folds, l2=4, tol=1e-12, **options)
    halved = options | {"fusion": 5} if "fusion" in options else options
    for train in (folds == 0, folds == 1):
        fit = l1solve.lasso(X[train], response[train], 10, l2=2, tol=1e-12, **halved)
        errors.append(np.square(response[~train] - X[~train] @ fit.coef).mean())
    assert chosen.cv["mean"][0] == pytest.approx(np.mean(errors), rel=1e-5)


@EACH
def test_a_saved_result_verifies_against_sparse_data(response, options):
    l1solve.lasso(X, response, lambda_ratio=0.2, l1_ratio=0.7, **MODEL, **options).save("fit.h5")
    assert l1solve.load("fit.h5").verify(sp.csr_array(X), response)
    assert not l1solve.load("fit.h5").verify(X, 1.01 * response)


def test_joint_rows_match_scikit_learn():
    peer = MultiTaskLasso(20 / N, tol=1e-12).fit(X, Y)
    fit = l1solve.lasso(X, Y, 20, joint=True, intercept=True, tol=1e-12)
    np.testing.assert_allclose(fit.coef, peer.coef_.T, atol=1e-7)


def test_a_cox_model_with_groups_meets_its_optimality_conditions():
    times = np.column_stack([np.exp(-y / 3), np.ones(N)])
    coef = l1solve.lasso(X, times, 12, family="cox", groups=LABELS, tol=1e-12).coef
    risks = (times[:, 0] >= times[:, :1]) * np.exp(X @ coef)
    pull = (X - risks @ X / risks.sum(axis=1, keepdims=True)).sum(axis=0).reshape(-1, 3)
    lengths = np.linalg.norm(coef.reshape(-1, 3), axis=1)
    kept, limit = lengths > 0, 12 * np.sqrt(3)
    assert 0 < kept.sum() < len(kept) and (np.linalg.norm(pull[~kept], axis=1) < limit).all()
    directions = coef.reshape(-1, 3)[kept] / lengths[kept, None]
    np.testing.assert_allclose(pull[kept], limit * directions, atol=1e-6)


@pytest.mark.parametrize("lam", [0, 1])
def test_fused_runs_are_exactly_equal_in_the_input_s_units_and_stay_so_in_a_refit(lam):
    wide = np.hstack([X, RNG.standard_normal((N, 400))])
    fit = l1solve.lasso(wide, y, lam, fusion=100, refit=True, **MODEL)
    jumps = np.diff(fit.coef)
    assert fit.converged and 0 < np.count_nonzero(jumps) < N
    assert np.abs(jumps[jumps != 0]).min() > 1e-8
    assert fit.refit["converged"] and not np.diff(fit.refit["coef"])[jumps == 0].any()


def test_a_ridge_term_and_a_fusion_alone_converge_beside_an_unpenalised_constant_column():
    constant = np.array([[548.0, 63], [-239, 63]])
    assert l1solve.lasso(constant, [-1.0, 0.2], 0, fusion=17, l2=0.5, standardize=True).converged


def test_collinear_groups_converge_at_a_tiny_lambda():
    smooth = np.cumsum(np.cumsum(RNG.standard_normal((N, 120)), axis=1), axis=1)
    fit = l1solve.lasso(smooth, y, lambda_ratio=1e-5, groups=np.arange(120) // 4)
    assert fit.converged and fit.verify(smooth, y)


def test_a_sparse_group_of_very_unequal_columns_converges():
    unequal = X * np.tile([1e-3, 1, 1e3], P // 3)
    options = {"family": "binomial", "groups": LABELS, "sparse_group": 0.99}
    assert l1solve.lasso(unequal, y > 0, lambda_ratio=1e-6, max_iter=30, **options).converged


def test_groups_are_numbered_as_they_first_appear():
    fit = l1solve.lasso(X, y, lambda_ratio=0.5, groups=np.repeat(list("zyxzwv"), 3))
    assert list(fit.model["group_names"]) == list("zyxwv")
    np.testing.assert_array_equal(fit.model["groups"], np.repeat([0, 1, 2, 0, 3, 4], 3))
    assert fit.details["active_groups"] == len(set(fit.model["groups"][fit.coef != 0])) > 0


@pytest.mark.parametrize(
    ("response", "options", "error", "words"),
    [
        (y, {"groups": LABELS[1:]}, DataError, "has 17 labels, but X has 18 columns"),
        (y, {"groups": np.r_[LABELS[1:], np.nan]}, DataError, "no label for column 18"),
        (y, {"groups": LABELS, "penalty_factors": np.arange(P)}, DataError, "one factor"),
        (y, {"groups": LABELS, "upper": 1}, UsageError, "only fix a coefficient's sign"),
        (y, {"groups": LABELS, "fusion": 1}, UsageError, "do not go together"),
        (y, {"joint": True}, UsageError, "this model has one"),
        (Y, {"joint": True, "groups": LABELS, "sparse_group": 0.5}, UsageError, "takes either"),
        (y, {"fusion": 1, "operator": np.eye(5)}, DataError, "5 × 5, but X has 18 columns"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(response, options, error, words):
    with pytest.raises(error, match=words):
        l1solve.lasso(X, response, 1, **options)
