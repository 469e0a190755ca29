"""The estimators, against scikit-learn's checks and against their namesakes."""

import logging
import pickle
import subprocess
import sys
import warnings
from inspect import signature

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import covariance, linear_model
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, GroupKFold, ShuffleSplit, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import l1solve
from l1solve import sklearn as ours
from l1solve.sklearn.messages import reworded

pytestmark = [
    pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:The chosen alpha"),
    pytest.mark.filterwarnings("ignore:.* far from centred"),
    pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning"),
]

RNG = np.random.default_rng(0)
X = (RNG.normal(size=(90, 6)) + 0.5 * RNG.normal(size=(90, 1)) + 0.3) * (RNG.random((90, 6)) < 0.8)
TARGETS = X[:, :3] @ RNG.normal(size=(3, 3)) + 1.5 * RNG.normal(size=(90, 3)) + [0.5, 0, -0.5]
Y = TARGETS[:, 0]
TWO = np.where(Y > 1, "yes", "no")
THREE = np.array([10, 9, -1])[TARGETS.argmax(axis=1)]
WEIGHTS = RNG.integers(0, 4, 90) * 0.7
TIGHT = {"tol": 1e-12, "max_iter": 100_000}
NAMESAKES = [name for name in ours.__all__ if name != "GroupLasso"]


def namesake(name):
    return getattr(covariance if "Graphical" in name else linear_model, name)


def response_for(name):
    return THREE if "Logistic" in name else TARGETS if "MultiTask" in name else Y


def small(name):
    """With short grids."""
    settings = {
        "LassoCV": {"alphas": 3, "cv": 3},
        "ElasticNetCV": {"alphas": 3, "cv": 3},
        "LogisticRegressionCV": {"Cs": [0.1, 1.0], "cv": 3},
        "GraphicalLassoCV": {"alphas": 2, "n_refinements": 2, "cv": 3},
    }
    return getattr(ours, name)(**settings.get(name, {}))


def assert_same(found, expected, name, atol):
    assert np.shape(found) == np.shape(expected), name
    if isinstance(expected, dict):
        assert list(found) == list(expected), name
        for key in expected:
            assert_same(found[key], expected[key], f"{name}[{key}]", atol)
    elif np.asarray(expected).dtype.kind == "f":
        assert_allclose(found, expected, atol=atol, rtol=0, err_msg=name)
    else:
        assert_array_equal(found, expected, name)


def assert_agrees(name, settings, X, y=None, atol=1e-5, theirs=None, **fitting):
    """In every fitted attribute, and in shape for those that describe the algorithm."""
    found = getattr(ours, name)(**settings).fit(X, y, **fitting)
    with warnings.catch_warnings(action="ignore"):
        expected = namesake(name)(**settings | (theirs or {})).fit(X, y, **fitting)
    for attribute, value in vars(expected).items():
        if attribute in ("n_iter_", "dual_gap_", "eps_"):
            assert np.shape(getattr(found, attribute)) == np.shape(value), attribute
        elif attribute == "costs_":
            assert found.costs_[-1] == pytest.approx(value[-1], abs=atol)
        elif attribute.endswith("_") and not attribute.startswith("_"):
            assert_same(getattr(found, attribute), value, attribute, atol)
    for method in ("predict", "predict_proba", "mahalanobis"):
        if hasattr(expected, method):
            assert_same(getattr(found, method)(X), getattr(expected, method)(X), method, 20 * atol)
    assert found.gap_ <= settings.get("tol", 1e-6)
    return found


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ours.__all__)
def test_check_estimator(name):
    outcomes = check_estimator(small(name), on_fail=None)
    failed = {each["check_name"]: each["exception"] for each in outcomes if each["exception"]}
    assert len(outcomes) > 30 and failed.keys() <= {"check_array_api_input"}, failed


@pytest.mark.parametrize("name", NAMESAKES)
def test_the_parameters_and_defaults_are_the_namesakes(name):
    assert signature(getattr(ours, name)) == signature(namesake(name))


@pytest.mark.parametrize("name", ours.__all__)
def test_a_fit_is_certified_and_survives_pickle_and_clone(name):
    frame = pd.DataFrame(X, columns=list("abcdef"))
    y = response_for(name)
    model = pickle.loads(pickle.dumps(small(name).fit(frame, y)))
    assert model.result_.converged and model.gap_ == model.result_.gap <= 1e-6
    assert model.result_.feature_names == list("abcdef")
    assert clone(model).fit(frame, y).score(frame, y) == pytest.approx(model.score(frame, y))
    if "Graphical" not in name:
        assert model.result_.verify(frame, y)
        kind = "class" if "Logistic" in name else "response"
        assert_allclose(model.result_.predict(frame, kind), model.predict(frame))


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize(
    ("name", "settings", "y"),
    [
        ("Lasso", {}, Y),
        ("Lasso", {"positive": True}, Y[:, None]),
        ("Lasso", {"fit_intercept": False}, TARGETS),
        ("ElasticNet", {"l1_ratio": 0.3}, TARGETS),
        ("ElasticNet", {"l1_ratio": 0.0}, Y),
        ("MultiTaskLasso", {}, TARGETS),
        ("MultiTaskLasso", {}, Y[:, None]),
        ("MultiTaskLasso", {"fit_intercept": False}, TARGETS),
    ],
)
def test_least_squares_agrees(name, settings, y, form):
    assert_agrees(name, {"alpha": 0.1} | settings | TIGHT, form(X), y, sample_weight=WEIGHTS)


def test_a_target_on_a_small_scale_is_fitted_as_well_as_a_large_one():
    both = ours.Lasso(0.1).fit(X, np.column_stack([1e8 * TARGETS[:, 1], Y]))
    assert_allclose(both.coef_[1], linear_model.Lasso(0.1, **TIGHT).fit(X, Y).coef_, atol=1e-3)


def test_dual_gap_bounds_the_error_of_scikit_learns_objective():
    def objective(model):
        return np.mean((Y - model.predict(X)) ** 2) / 2 + 0.1 * np.abs(model.coef_).sum()

    best = linear_model.Lasso(0.1, **TIGHT).fit(X, Y)
    # A start that is just near enough is returned as it is, with a gap well above round-off.
    model = ours.Lasso(0.1, warm_start=True)
    model.coef_ = best.coef_ * (1 + 1e-7)
    model.fit(X, Y)
    assert model.gap_ > 1e-15
    assert model.dual_gap_ == pytest.approx(model.gap_ * objective(model), abs=0)
    assert objective(model) - objective(best) <= model.dual_gap_ + 1e-14


@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("LassoCV", {"alphas": 12}),
        ("LassoCV", {"alphas": 6, "eps": 0.05, "positive": True, "cv": TimeSeriesSplit(3)}),
        ("LassoCV", {"alphas": [0.01, 1, 0.1, 0.1], "cv": ShuffleSplit(2, random_state=0)}),
        ("ElasticNetCV", {"alphas": 6, "l1_ratio": [0.2, 0.9], "fit_intercept": False, "cv": 3}),
        ("ElasticNetCV", {"alphas": [1, 0.03, 0.2], "l1_ratio": [0, 0.5, 1], "cv": 3}),
    ],
)
def test_cross_validated_least_squares_agrees(name, settings, weights):
    assert_agrees(name, settings | TIGHT, X, Y, sample_weight=weights)


def test_a_tolerance_of_zero_still_lets_the_folds_choose():
    found = ours.LassoCV(alphas=8, tol=0).fit(X, Y)
    assert found.alpha_ == pytest.approx(linear_model.LassoCV(alphas=8).fit(X, Y).alpha_)


def test_a_constant_response_still_has_a_whole_grid():
    assert_agrees("LassoCV", {"alphas": 4}, X, np.full(90, 2.0))


@pytest.mark.parametrize("name", ["LassoCV", "LogisticRegressionCV", "GraphicalLassoCV"])
def test_groups_are_routed_to_the_splitter(name):
    groups, y = np.arange(90) % 7, response_for(name)
    model = small(name).set_params(cv=GroupKFold(3))
    with pytest.raises(ValueError, match="enable_metadata_routing"):
        model.fit(X, y, groups=groups)
    with sklearn.config_context(enable_metadata_routing=True):
        model.fit(X, y, groups=groups)
    listed = small(name).set_params(cv=list(GroupKFold(3).split(X, y, groups))).fit(X, y)
    assert_array_equal(model.result_.coef, listed.result_.coef)


@pytest.mark.parametrize("share", [0.0, 0.4])
def test_the_group_lasso_meets_its_optimality_conditions(share):
    labels, alpha = np.array(list("abacbc")), 0.25
    model = ours.GroupLasso(alpha, groups=labels, sparse_group=share, tol=1e-12).fit(X, Y)
    pull = X.T @ (Y - model.predict(X)) / len(Y)
    pull = np.sign(pull) * np.maximum(np.abs(pull) - alpha * share, 0)
    radius = alpha * (1 - share) * np.sqrt(2)
    active = {label for label in "abc" if model.coef_[labels == label].any()}
    assert 0 < len(active) < 3
    for label in "abc":
        coef = model.coef_[labels == label]
        if label in active:
            assert_allclose(pull[labels == label], radius * coef / np.linalg.norm(coef), atol=1e-5)
        else:
            assert np.linalg.norm(pull[labels == label]) <= radius


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize(
    "settings", [{"alpha": 0.02}, {"alpha": 0, "quantile": 0.8, "fit_intercept": False}]
)
def test_quantile_regression_agrees(settings, form):
    assert_agrees("QuantileRegressor", settings, form(X), Y, sample_weight=WEIGHTS + 0.01)


@pytest.mark.parametrize("y", [TWO, THREE], ids=["binomial", "multinomial"])
@pytest.mark.parametrize(
    "settings",
    [
        {"solver": "newton-cg"},
        {"solver": "newton-cg", "C": np.inf, "class_weight": "balanced"},
        {"solver": "newton-cg", "penalty": None, "fit_intercept": False},
        {"solver": "saga", "C": 0.3, "l1_ratio": 0.5},
        {"solver": "saga", "C": 0.3, "penalty": "l1"},
    ],
)
def test_logistic_regression_agrees(settings, y):
    assert_agrees("LogisticRegression", settings | TIGHT, X, y, sample_weight=WEIGHTS)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
def test_liblinears_intercept_is_penalised(form):
    settings = {"solver": "liblinear", "l1_ratio": 1, "C": 0.5, "intercept_scaling": 2.0}
    settings |= {"class_weight": {"no": 3}, "tol": 1e-12}
    assert assert_agrees("LogisticRegression", settings, form(X), TWO).intercept_ != 0


@pytest.mark.parametrize("legacy", [True, False])
@pytest.mark.parametrize(
    ("settings", "y"),
    [
        ({"Cs": [0.01, 1, 0.1], "solver": "newton-cg", "class_weight": "balanced"}, TWO),
        ({"Cs": 3, "solver": "newton-cg", "scoring": "neg_log_loss", "n_jobs": 2}, THREE),
        ({"Cs": [0.2, 1], "solver": "saga", "l1_ratios": [0.3, 1], "scoring": "f1"}, TWO),
        ({"Cs": [0.2, 1], "solver": "saga", "l1_ratios": [0, 0.5], "fit_intercept": False}, THREE),
    ],
)
def test_cross_validated_logistic_regression_agrees(settings, y, legacy):
    settings = settings | TIGHT | {"cv": 3, "use_legacy_attributes": legacy}
    theirs = {"n_jobs": None}
    assert_agrees("LogisticRegressionCV", settings, X, y, 1e-4, theirs, sample_weight=WEIGHTS)


@pytest.mark.parametrize(
    ("name", "settings", "data"),
    [
        ("GraphicalLasso", {"alpha": 0.1}, X),
        ("GraphicalLasso", {"alpha": 0.1, "assume_centered": True}, X),
        ("GraphicalLasso", {"alpha": 0.1, "covariance": "precomputed"}, np.cov(X.T)),
        ("GraphicalLassoCV", {"cv": 3, "n_refinements": 3}, X),
        ("GraphicalLassoCV", {"alphas": [0.3, 0.01, 0.1], "n_jobs": 2}, X),
    ],
)
def test_the_graphical_lasso_agrees(name, settings, data):
    theirs = {"enet_tol": 1e-14, "max_iter": 1000, "n_jobs": None}
    theirs = {key: theirs[key] for key in theirs.keys() & namesake(name)().get_params()}
    assert_agrees(name, settings | {"tol": 1e-11}, data, theirs=theirs)


def test_a_variable_that_is_constant_in_one_fold_leaves_the_scores_finite():
    model = small("GraphicalLassoCV").fit(np.column_stack([X, np.arange(90) == 0]))
    assert np.isfinite(model.cv_results_["mean_test_score"][:-1]).all()


def test_an_infinite_alpha_gives_a_diagonal_precision():
    precision = ours.GraphicalLasso(np.inf).fit(X).precision_
    assert_allclose(precision, np.diag(1 / X.var(axis=0)), atol=1e-12)


@pytest.mark.parametrize("name", ["Lasso", "MultiTaskLasso", "LogisticRegression"])
def test_a_warm_start_at_the_answer_needs_no_iteration(name):
    model = getattr(ours, name)(warm_start=True)
    model.set_params(**{"C" if "Logistic" in name else "alpha": 0.1})
    assert model.fit(X, response_for(name)).n_iter_ > 0
    assert model.fit(X, response_for(name)).n_iter_ == 0


def test_a_pipeline_is_searched_by_several_jobs():
    def search(module, jobs):
        pipeline = make_pipeline(StandardScaler(), module.ElasticNet(**TIGHT))
        grid = {"elasticnet__alpha": [0.01, 0.1, 1.0]}
        return GridSearchCV(pipeline, grid, cv=3, n_jobs=jobs, error_score="raise").fit(X, Y)

    found, expected = search(ours, 2), search(linear_model, None)
    scores = [each.cv_results_["mean_test_score"] for each in (found, expected)]
    assert_allclose(*scores, atol=1e-6)
    assert found.best_estimator_[-1].gap_ <= 1e-12


@pytest.mark.parametrize("name", ["LogisticRegression", "GraphicalLasso"])
def test_an_unfinished_fit_warns_and_logs_nothing(name, caplog):
    model = small(name).set_params(max_iter=1, tol=1e-12)
    # One iteration on a working set can solve a narrow problem outright.
    wide = np.c_[X, np.random.default_rng(0).normal(size=(len(X), 80))]
    if name == "LogisticRegression":
        model.set_params(l1_ratio=1.0, solver="saga")
    with caplog.at_level(logging.DEBUG), pytest.warns(ConvergenceWarning, match="Raise max_iter"):
        model.fit(wide, THREE)
    assert model.result_.status == "max_iter" and model.gap_ > 1e-12 and not caplog.records


@pytest.mark.parametrize("name", ["LogisticRegressionCV", "GraphicalLassoCV"])
def test_unfinished_folds_warn(name):
    with pytest.warns(ConvergenceWarning) as caught:
        small(name).set_params(max_iter=0).fit(X, THREE)
    assert any("of the folds'" in str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("model", "data", "advice"),
    [
        (ours.Lasso(fit_intercept=False), (X, Y + 100), "Set fit_intercept=True to fit one"),
        (ours.Lasso(), (X * [1e5, 1, 1, 1, 1, 1], Y), "Put a StandardScaler first"),
        (ours.LassoCV(eps=0.9, alphas=3), (X, Y), "chosen alpha .* Lower eps, or extend alphas"),
    ],
)
def test_advice_is_in_the_estimators_terms(model, data, advice, caplog):
    with pytest.warns(UserWarning, match=advice) as caught:
        model.fit(*data)
    assert [each.filename for each in caught] == [__file__] and not caplog.records


def test_advice_that_an_estimator_cannot_follow_is_cut():
    message = "The support outgrows --memory. Raise --memory, or λ. Or wait."
    assert reworded(message, {"alpha": 1}) == "The support outgrows memory. Or wait."


@pytest.mark.parametrize(
    ("model", "data", "message"),
    [
        (ours.LogisticRegressionCV(refit=False), (X, TWO), "Set refit=True"),
        (ours.LogisticRegressionCV(Cs=[1, -1]), (X, TWO), "Cs must be"),
        (ours.LogisticRegression(C=np.inf), (X, X[:, 0] > 0.1), "no maximum.* a finite C"),
        (ours.LogisticRegression(solver="liblinear"), (X, THREE), "OneVsRestClassifier"),
        (ours.LogisticRegression(class_weight={9: 0}), (X, THREE), "class 9 has no rows"),
        (ours.GraphicalLasso(), (X * [0, 1, 1, 1, 1, 1],), r"is constant\. Leave it out\.$"),
        (ours.GraphicalLasso(0), (X[:4],), "Give a positive alpha"),
        (ours.GroupLasso(groups=[1, 2]), (X, Y), "2 labels, but X has 6 columns"),
        (ours.LassoCV(alphas=[1, -1]), (X, Y), "alphas must be"),
        (ours.ElasticNetCV(l1_ratio=[0.5, 2]), (X, Y), "^l1_ratio must be"),
        (ours.LassoCV(eps=2), (X, Y), "^eps"),
        (ours.Lasso(selection="best"), (X, Y), "'selection' parameter"),
        (ours.MultiTaskLasso(), (X, Y), "use Lasso"),
    ],
)
def test_what_cannot_be_honoured_is_an_error(model, data, message):
    with pytest.raises(ValueError, match=message) as caught:
        model.fit(*data)
    assert "--" not in str(caught.value)


def test_scikit_learns_own_solver_is_not_reached_by_inheritance():
    with pytest.raises(l1solve.UsageError, match="path=True"):
        ours.Lasso.path(X, Y)
    with pytest.raises(l1solve.UsageError, match="trace"):
        ours.LogisticRegression().set_callbacks(print)


def test_only_the_estimators_need_scikit_learn():
    script = (
        "import sys; sys.modules['sklearn'] = None; import l1solve; "
        "print(l1solve.lasso([[1.0], [2.0]], [1.0, 3.0], 0.1).status); import l1solve.sklearn"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    last = done.stderr.splitlines()[-1]
    assert done.stdout == "converged\n"
    assert last.startswith("ImportError: l1solve.sklearn needs") and "pip install" in last
