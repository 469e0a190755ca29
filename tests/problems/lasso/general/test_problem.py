"""Every family with every option, against objectives and optima found without the package."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.linear_model import LogisticRegression, PoissonRegressor

import l1solve
from l1solve.problems.catalogue import parse
from l1solve.problems.lasso.general import models, workspace
from l1solve.problems.lasso.general.data import GeneralData
from l1solve.storage import rows

from ....likelihoods import Likelihood
from .samples import FAMILIES, sample

WEIGHTS = np.arange(60.0) % 4
OPTIONS = {
    "lasso": {"lam": 2},
    "unpenalised": {"lam": 0},
    "elastic-net": {"lam": 1, "l2": 0.5, "standardize": True},
    "weights-factors": {
        "lam": 2,
        "weights": WEIGHTS,
        "penalty_factors": np.r_[0, np.inf, np.linspace(0.5, 2, 8)],
    },
    "bounds": {"lam": 1, "lower": -0.1, "upper": 0.3, "standardize": True},
    "nonneg": {"lam": 0, "nonneg": True},
    "no-intercept": {"lam": 2, "intercept": False},
}
each_family = pytest.mark.parametrize("family", FAMILIES)


def checked(X, y, **options):
    result = l1solve.lasso(X, y, **options)
    model = Likelihood(X, y, **options | {"lam": result.lam, "l2": result.details["l2"]})
    value = model.objective(result.coef, result.intercept)
    assert result.objective == pytest.approx(value, rel=1e-10)
    assert value - model.optimum() <= (result.gap + 1e-10) * value
    return result


@each_family
@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_a_fit_is_optimal_and_verifies(family, options):
    X, y, model = sample(family)
    result = checked(X, y, **model | options)
    assert result.converged and result.solver == "newton"
    assert result.verify(X, y).verified


@each_family
def test_an_offset_is_a_column_fixed_at_one(family):
    X, y, model = sample(family)
    offset = X[:, :3] if family in ("gaussian", "multinomial") else X[:, 0]
    result = checked(X, y, lam=2, offset=offset, **model)
    assert result.converged and result.verify(X, y).verified


@each_family
@pytest.mark.parametrize("solver", ["ista", "fista", "subgradient"])
def test_first_order_methods(family, solver):
    X, y, model = sample(family)
    limit = 100 if solver == "subgradient" else None
    result = checked(X, y, lam=4, solver=solver, max_iter=limit, **model)
    assert result.converged or (solver == "subgradient" and result.gap < 1)


@each_family
@pytest.mark.parametrize("limit", [0, 2, 6])
def test_an_early_stop_has_a_true_gap_that_verify_finds_again(family, limit):
    X, y, model = sample(family)
    result = checked(X, y, solver="ista", max_iter=limit, **model, **OPTIONS["weights-factors"])
    assert result.verify(X, y).gap == pytest.approx(result.gap, rel=1e-6)


@each_family
@pytest.mark.parametrize("layout", ["sparse", "products", "sparse-products", "in-place", "plain"])
def test_every_way_of_taking_a_step_agrees(family, layout, monkeypatch):
    X, y, model = sample(family, p=80)
    X *= np.abs(X) > 0.7
    options = {"lam": 1.5, "standardize": True, "weights": WEIGHTS, "tol": 1e-9, **model}
    expected = l1solve.lasso(X, y, **options)
    if "products" in layout:
        monkeypatch.setattr(workspace.Workspace, "_uses_matrix", lambda *_: False)
    if layout == "plain":
        monkeypatch.setattr(models, "QUICK", 0)
    if layout == "in-place":
        X = rows.ArrayRows(X)
        X.memory_budget = 2000
    result = l1solve.lasso(sp.csr_array(X) if "sparse" in layout else X, y, **options)
    assert result.converged
    assert result.objective == pytest.approx(expected.objective, rel=2e-9)


def test_coefficients_match_scikit_learn():
    for family in ("binomial", "multinomial"):
        X, y, model = sample(family)
        ours = l1solve.lasso(X, y, 0, l2=0.5, tol=1e-14, **model)
        theirs = LogisticRegression(tol=1e-12, max_iter=1000).fit(X, y)
        np.testing.assert_allclose(ours.coef, theirs.coef_.T.squeeze(), atol=1e-5)
        np.testing.assert_allclose(ours.intercept, theirs.intercept_.squeeze(), atol=1e-5)
    X, y, model = sample("poisson")
    theirs = PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-12).fit(X, y)
    np.testing.assert_allclose(l1solve.lasso(X, y, 0, **model).coef, theirs.coef_, atol=1e-5)


@each_family
def test_lambda_max_is_the_least_that_keeps_no_column(family):
    X, y, model = sample(family)
    model["penalty_factors"] = np.r_[0, np.ones(9)]
    assert not l1solve.lasso(X, y, lambda_ratio=1, **model).coef[1:].any()
    assert l1solve.lasso(X, y, lambda_ratio=0.99, tol=1e-10, **model).coef[1:].any()


@each_family
def test_a_path_has_the_single_fits_and_explains_ever_more(family):
    X, y, model = sample(family, p=90)
    path = l1solve.lasso(X, y, n_lambdas=20, standardize=True, **model).path
    single = checked(X, y, lam=path["lambda"][12], standardize=True, **model)
    assert path["converged"].all() and path["objective"][12] == pytest.approx(single.objective)
    assert path["explained"][0] == pytest.approx(0, abs=1e-12)
    assert (np.diff(path["explained"]) > 0).all()


@each_family
def test_a_ridge_path_moves_l2(family):
    X, y, model = sample(family)
    result = l1solve.lasso(X, y, l1_ratio=0, lambdas=[9, 3], **model)
    single = checked(X, y, lam=0, l2=3, **model)
    assert (result.lam, result.details["l2"]) == (0, 3)
    assert result.objective == pytest.approx(single.objective)


@each_family
def test_a_folds_loss_is_the_deviance_of_a_fit_without_its_rows(family):
    X, y, model = sample(family)
    folds = np.arange(60) % 3
    found = l1solve.lasso(X, y, lambdas=[6, 3], folds=folds, tol=1e-12, **model).cv["loss"][0, 1]
    train = folds != 0
    fit = l1solve.lasso(X[train], y[train], 2, tol=1e-12, **model)
    whole, seen = (
        Likelihood(X, y, 0, weights=weights, **model).loss(fit.coef, fit.intercept)
        for weights in (np.ones(60), 1.0 * train)
    )
    count = 60 if family == "gaussian" else 20
    assert found == pytest.approx(float(2 * (whole - seen) / count), rel=1e-5)


@pytest.mark.parametrize("family", FAMILIES[:4])
def test_an_outcome_that_only_one_fold_has_does_not_end_the_run(family):
    X, y, model = sample(family)
    if family == "cox":
        y[:, 1] = np.arange(60) == 3
    else:
        y = np.minimum(y, 1) if family == "multinomial" else 0 * y
        y[0] = y.max() + 1
    result = l1solve.lasso(X, y, n_lambdas=8, min_ratio=0.1, folds=np.arange(60) % 3, **model)
    assert result.converged and np.isfinite(result.cv["mean"]).all()


@each_family
def test_a_refit_is_the_unpenalised_fit_on_the_support(family):
    X, y, model = sample(family)
    result = l1solve.lasso(X, y, lambda_ratio=0.4, refit=True, tol=1e-10, **model)
    refit = result.refit
    assert refit["converged"] and np.array_equal(refit["coef"] != 0, result.coef != 0)
    if result.coef.ndim == 1:
        alone = checked(X[:, result.coef != 0], y, lam=0, **model)
        assert refit["objective"] == pytest.approx(alone.objective)


@pytest.mark.parametrize(
    ("family", "parameters"), [("binomial", 11), ("cox", 10), ("multinomial", 22)]
)
def test_aic_counts_the_parameters_that_the_likelihood_can_tell_apart(family, parameters):
    X, y, model = sample(family, n=200)
    result = l1solve.lasso(X, y, lambdas=[0], select="aic", **model)
    assert result.path["aic"][0] == pytest.approx(2 * result.objective + 2 * parameters)


@each_family
def test_a_warm_start_at_the_answer_needs_no_iteration_and_a_wild_one_recovers(family):
    X, y, model = sample(family)
    first = l1solve.lasso(X, y, 2, tol=1e-9, **model)
    assert l1solve.lasso(X, y, 2, warm_start=first, **model).iterations == 0
    wild = l1solve.lasso(X, y, 2, warm_start=-300 * first.coef, **model)
    assert wild.converged and wild.objective == pytest.approx(first.objective)


@each_family
def test_verify_notices_altered_numbers(family):
    X, y, model = sample(family)
    result = l1solve.lasso(X, y, 2, **model)
    for change in ({"coef": 1.01 * result.coef}, {"dual": 1.01 * result.dual}):
        assert not replace(result, **change).verify(X, y).verified


@each_family
def test_columns_far_from_zero_change_nothing(family):
    X, y, model = sample(family)
    X = np.round(X * 64) / 64
    near, far = (l1solve.lasso(X + shift, y, 2, **model) for shift in (0, 2.0**26))
    assert far.converged and far.objective == pytest.approx(near.objective)


@pytest.mark.parametrize("family", FAMILIES)
def test_raw_powers_of_a_year_fit_as_well_as_orthogonal_ones(family):
    X, y, model = sample(family, n=200)
    years = np.round(1990 + 10 * X[:, :1])
    powers = np.arange(1, 5)
    raw, centred = (l1solve.lasso(x**powers, y, 0, **model) for x in (years, years - 1990))
    assert raw.converged and raw.objective == pytest.approx(centred.objective)


@pytest.mark.parametrize("family", FAMILIES[:4])
def test_a_separating_column_is_named_unless_it_is_penalised(family):
    X, y, model = sample(family)
    X[:, 4] = y[:, 0] <= 2 if family == "cox" else (y == 0) & (np.arange(60) % 2 == 0)
    if family == "cox":
        y[y[:, 0] <= 2, 1] = 1
    model["feature_names"] = list("abcdefghij")
    with pytest.raises(l1solve.DataError, match="unpenalised column e can"):
        l1solve.lasso(X, y, 0, **model)
    with pytest.raises(l1solve.DataError, match="unpenalised column e can"):
        l1solve.lasso(X, y, 1, penalty_factors=1.0 * (np.arange(10) < 3), **model)
    result = l1solve.lasso(X, y, 0.05, refit=True, **model)
    assert result.converged and result.refit is None and "column e" in result.warnings[-1]


def test_repeated_unpenalised_columns_share_their_effect_and_draw_a_warning():
    X, y, model = sample("poisson")
    once, twice = (l1solve.lasso(x, y, 0, **model) for x in (X, np.c_[X, X[:, 0]]))
    assert twice.converged and twice.coef[[0, 10]] == pytest.approx(once.coef[0] / 2, rel=1e-5)
    assert "columns 1 and 11 are taken as linearly dependent" in twice.warnings[0]


@pytest.mark.parametrize("budget", [1e9, 1e3])
@pytest.mark.parametrize("digits", [30, 40, 44])
def test_a_gain_hidden_in_the_last_digits_is_never_certified_away(digits, budget):
    X, y, model = sample("binomial", n=200)
    X = np.round(X[:, [1, 0]] * 4) / 4
    best = l1solve.lasso(X, y, 0, **model).objective
    hidden = rows.ArrayRows(np.c_[X[:, 0], X[:, 0] + X[:, 1] / 2.0**digits])
    hidden.memory_budget = budget
    result = l1solve.lasso(hidden, y, 0, max_iter=10, **model)
    assert result.objective - best <= (result.gap + 1e-9) * result.objective


def test_a_dear_hessian_is_extended_to_a_new_set(monkeypatch):
    monkeypatch.setattr(workspace, "DEAR", 0)
    for family in FAMILIES[:4]:
        X, y, model = sample(family, n=100, p=120)
        options = parse("lasso", model)
        problem = GeneralData(X, y, options).problem().at(1.0)
        space, expansion = (
            problem.memory.workspace,
            problem.point(0.02 + problem.start().coef).fit.expansion,
        )
        space.hold(np.arange(0, 80, 2), problem.penalty)
        space.renew(expansion, problem.penalty, 0.0)
        subset = space.hold(np.r_[1, 3, 4:80:2, 101], problem.penalty)
        np.testing.assert_allclose(space.remnant.hessian, expansion.hessian(subset), atol=1e-12)


def test_a_rare_word_that_separates_is_found_among_hundreds():
    rng = np.random.default_rng(0)
    X, y = rng.random((3000, 350)) < 0.02, rng.random(3000) < 0.5
    X[:, 17] &= y
    with pytest.raises(l1solve.DataError, match="column 18 can separate"):
        l1solve.lasso(sp.csc_array(X), y, 0, family="binomial", intercept=True)


def test_one_huge_value_is_no_separation():
    X, y, model = sample("binomial")
    without = l1solve.lasso(X[1:], y[1:], 0, **model)
    X[0, 0] = 1e7 * (2 * y[0] - 1)
    assert l1solve.lasso(X, y, 0, **model).objective == pytest.approx(without.objective)
    X[0, 0] *= 1e4
    result = l1solve.lasso(X, y, 0, **model)
    assert result.objective - without.objective <= (result.gap + 1e-9) * result.objective


def test_a_bound_can_stop_a_separation():
    X, y, model = sample("binomial")
    X[:, 4] = y == 0
    assert checked(X, y, lam=0, nonneg=True, **model).converged


@pytest.mark.parametrize(
    ("family", "offset", "message"),
    [
        ("multinomial", np.zeros(60), "must be 60 × 3: a column for each class"),
        ("poisson", np.arange(60.0) * 10, "has 590 at row 60.*logarithm"),
        ("poisson", np.zeros(59), "offset has 59 values"),
        ("poisson", np.r_[np.zeros(59), -np.inf], "offset has -inf at row 60"),
    ],
)
def test_a_bad_offset_is_refused(family, offset, message):
    X, y, _ = sample(family)
    with pytest.raises(l1solve.DataError, match=message):
        l1solve.lasso(X, y, 1, offset=offset, family=family)
