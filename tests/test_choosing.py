"""Folds, metrics, lists of strengths, criteria and subsampling, beside independent computations."""

import numpy as np
import pytest
from sklearn.covariance import graphical_lasso
from sklearn.linear_model import ElasticNetCV, Lasso, LogisticRegression, Ridge
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    PredefinedSplit,
    ShuffleSplit,
    TimeSeriesSplit,
    cross_val_score,
)

import l1solve
from l1solve.interfaces import Split
from l1solve.selection.subsampling import Subsampling

from .reference import decay, planted

X, y = planted(62, 15)
EXACT = {"tol": 1e-13, "max_iter": 10**6}
LAMBDAS = [20, 3]


def peer_curve(splits, scoring="neg_mean_squared_error"):
    peers = (Lasso(lam / len(y), **EXACT) for lam in LAMBDAS)
    return np.array(
        [cross_val_score(peer, X, y, cv=splits, scoring=scoring).mean() for peer in peers]
    )


def curve(**options):
    return l1solve.lasso(X, y, lambdas=LAMBDAS, intercept=True, tol=1e-12, **options).cv


def test_forward_folds_are_scikit_learns_time_series_split():
    found = curve(cv=4, forward=True)
    np.testing.assert_allclose(found.mean, -peer_curve(TimeSeriesSplit(4)))
    assert found.fold.tolist() == [-1] * 14 + np.repeat(range(4), 12).tolist()


def test_forward_folds_from_labels():
    years = np.repeat([2024, 2023, 2025], [20, 30, 12])
    pairs = [(np.arange(20), np.arange(20, 50)), (np.arange(50), np.arange(50, 62))]
    np.testing.assert_allclose(curve(folds=years, forward=True).mean, -peer_curve(pairs))
    with pytest.raises(l1solve.DataError, match="consecutive"):
        curve(folds=np.arange(62) % 3, forward=True)


@pytest.mark.parametrize("keyword", ["cv", "folds"])
@pytest.mark.parametrize(
    "splits",
    [
        KFold(3),
        ShuffleSplit(3, train_size=0.5, test_size=0.2, random_state=0),
        list(GroupKFold(3).split(X, y, np.arange(62) // 7)),
    ],
)
def test_splitters_and_pairs(splits, keyword):
    np.testing.assert_allclose(curve(**{keyword: splits}).mean, -peer_curve(splits))


@pytest.mark.parametrize(
    ("splits", "message"),
    [(GroupKFold(3), "pairs"), ([([0, 0, 1], [2])], "once each"), ([([0, 1], [99])], "0 to 61")],
)
def test_bad_splits(splits, message):
    with pytest.raises(l1solve.DataError, match="Fold 1 has no rows with weight"):
        curve(cv=KFold(2), weights=np.arange(62) > 40)
    with pytest.raises(ValueError, match=message):
        curve(cv=splits)


@pytest.mark.parametrize(
    ("metric", "scoring", "sign"), [("mae", "neg_mean_absolute_error", -1), ("r2", "r2", 1)]
)
def test_another_metric_and_its_direction(metric, scoring, sign):
    found, expected = curve(cv=KFold(3), metric=metric), peer_curve(KFold(3), scoring)
    np.testing.assert_allclose(found.mean, sign * expected)
    assert found.lambda_min == LAMBDAS[expected.argmax()]


@pytest.mark.parametrize(("metric", "scoring"), [("auc", "roc_auc"), ("deviance", "neg_log_loss")])
def test_the_folds_of_a_classifier(metric, scoring):
    labels, folds = np.where(y > 1, "high", "low"), np.arange(62) % 2
    options = {"family": "binomial", "intercept": True, "tol": 1e-12}
    found = l1solve.lasso(X, labels, lambdas=[2], folds=folds, metric=metric, **options).cv
    peer = LogisticRegression(C=1, l1_ratio=1, solver="saga", tol=1e-10, max_iter=10**5)
    expected = cross_val_score(peer, X, labels, cv=PredefinedSplit(folds), scoring=scoring).mean()
    assert found.mean[0] == pytest.approx(expected if metric == "auc" else -2 * expected, rel=1e-5)


def test_random_folds_share_out_a_rare_class_and_the_events():
    rare = np.arange(62) < 5
    classes = l1solve.lasso(X, rare, family="binomial", intercept=True, cv=5, lambdas=[3]).cv
    survival = l1solve.lasso(X, np.exp(y), event=rare, family="cox", cv=5, lambdas=[3]).cv
    for found in (classes, survival):
        assert sorted(found.fold[rare]) == [0, 1, 2, 3, 4] and np.ptp(np.bincount(found.fold)) == 1


def test_a_metric_that_a_fold_cannot_give_is_refused_at_once():
    with pytest.raises(l1solve.DataError, match="too alike"):
        l1solve.lasso(X, np.arange(62) < 3, family="binomial", cv=5, metric="auc")


def test_a_ridge_path_and_its_folds():
    result = l1solve.lasso(X, y, l1_ratio=0, cv=KFold(2), n_lambdas=6, intercept=True, tol=1e-13)
    for l2, coef, mean in zip(result.path.lambdas, result.path.coef, result.cv.mean):
        np.testing.assert_allclose(coef, Ridge(2 * l2).fit(X, y).coef_, atol=1e-7)
        scores = cross_val_score(Ridge(l2), X, y, cv=KFold(2), scoring="neg_mean_squared_error")
        assert mean == pytest.approx(-scores.mean())
    assert (result.lam, result.details["l2"]) == (0, result.cv.lambda_min)
    assert result.verify(X, y) and result.at(result.path.lambdas[0]).verify(X, y)


def test_the_folds_choose_among_mixes_as_scikit_learn_does():
    A, b = planted(60, 40, k=40, noise=3)
    mixes, grid = [0.1, 0.5, 1], {"n_lambdas": 20, "min_ratio": 0.001}
    result = l1solve.lasso(A, b, l1_ratio=mixes, cv=KFold(3), intercept=True, tol=1e-10, **grid)
    peer = ElasticNetCV(l1_ratio=mixes, cv=3, alphas=20, **EXACT).fit(A, b)
    assert result.details["l1_ratio"] == peer.l1_ratio_
    np.testing.assert_allclose(result.cv.best, peer.mse_path_.mean(axis=2).min(axis=1), rtol=1e-6)
    np.testing.assert_allclose(result.coef, peer.coef_, atol=1e-6)
    assert result.verify(A, b)


@pytest.mark.parametrize("problem", [l1solve.lasso, l1solve.l1l1])
def test_a_path_ends_before_it_passes_max_nonzeros(problem):
    whole, short = problem(X, y, path=True).path, problem(X, y, max_nonzeros=4, cv=3)
    kept = np.argmax(whole.nonzeros > 4)
    np.testing.assert_allclose(short.path.lambdas, whole.lambdas[:kept])
    assert short.converged and len(short.cv.mean) == kept


@pytest.mark.parametrize("problem", [l1solve.lasso, l1solve.l1l1])
@pytest.mark.parametrize("rule", ["aic", "bic", "ebic"])
def test_no_criterion_picks_the_fit_that_interpolates(problem, rule):
    result = problem(*planted(40, 120, k=3), select=rule, intercept=True, min_ratio=1e-3)
    assert result.path.nonzeros.max() > 35 and result.nonzeros < 20
    assert rule != "aic" or any("interpolate" in text for text in result.warnings)


@pytest.mark.parametrize("problem", [l1solve.lasso, l1solve.l1l1])
def test_relative_weights_choose_as_unit_weights_do(problem):
    plain, scaled = (problem(X, y, select="bic", weights=w) for w in (None, np.full(62, 1 / 62)))
    np.testing.assert_allclose(scaled.coef, plain.coef, atol=1e-5)
    assert any("relative" in text for text in scaled.warnings)


SAMPLES = planted(200, 8)[0] @ np.linalg.cholesky(decay(8)).T


@pytest.mark.parametrize("gamma", [0, 0.25, 1])
def test_ebic_from_a_correlation_matrix(gamma):
    R = np.corrcoef(SAMPLES.T)
    result = l1solve.glasso(R, samples=200, select="ebic", ebic_gamma=gamma, n_lambdas=8)
    expected = [
        200 * ((R * each).sum() - np.linalg.slogdet(each)[1])
        + np.count_nonzero(np.tril(each, -1)) * (np.log(200) + 4 * gamma * np.log(8))
        for each in result.path.coef
    ]
    np.testing.assert_allclose(result.path.ebic, expected)
    assert result.lam == result.path.lambdas[np.argmin(expected)]


@pytest.fixture
def drawn(monkeypatch):
    """The training rows of each subsample."""
    masks, split = [], Subsampling._split

    def recording(*arguments) -> Split:
        masks.append((found := split(*arguments)).train)
        return found

    monkeypatch.setattr(Subsampling, "_split", recording)
    return masks


def test_stability_frequencies_and_the_bound(drawn):
    result = l1solve.lasso(
        X, y, select="stability", subsamples=9, lambdas=[30, 15], threshold=0.8, tol=1e-12
    )
    selected = np.array(
        [
            [
                Lasso(lam / 62, fit_intercept=False, **EXACT).fit(X[rows], y[rows]).coef_ != 0
                for lam in (30, 15)
            ]
            for rows in drawn
        ]
    )
    assert [rows.sum() for rows in drawn] == [31] * 9
    np.testing.assert_array_equal(result.stability.frequency, selected.mean(axis=0))
    q = selected.any(axis=1).sum(axis=1).mean()
    assert result.stability.false_selections == pytest.approx(q**2 / (0.6 * 15))
    stable = selected.mean(axis=0).max(axis=0) >= 0.8
    np.testing.assert_array_equal(result.coef != 0, stable)
    np.testing.assert_allclose(result.coef[stable], np.linalg.lstsq(X[:, stable], y)[0])
    assert stable.any() and result.verify(X, y)


def test_stability_selection_recovers_a_planted_support_at_its_stated_error_rate():
    false, bounds = [], []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        A = rng.normal(size=(120, 150))
        b = A[:, :4] @ [1, -1, 1, -1] + rng.normal(size=120)
        result = l1solve.lasso(A, b, select="stability", subsamples=30, n_lambdas=30, seed=seed)
        assert result.coef[:4].all()
        false.append(np.count_nonzero(result.coef[4:]))
        bounds.append(result.stability.false_selections)
    assert np.mean(false) <= np.mean(bounds) <= max(bounds) <= 1


def test_subsamples_follow_the_seed_and_not_the_threads(monkeypatch):
    def frequency(**options):
        return l1solve.lasso(
            X, y, select="stability", subsamples=12, lambdas=[9], **options
        ).stability.frequency

    first = frequency(threads=1)
    monkeypatch.setattr("l1solve.selection.cross_validation.PARALLEL_SIZE", 0)
    assert np.array_equal(first, frequency(threads=2)) and not np.array_equal(
        first, frequency(seed=1)
    )


def test_a_grid_too_coarse_for_stability_draws_a_warning():
    assert (
        "n_lambdas"
        in l1solve.lasso(X, y, select="stability", subsamples=6, n_lambdas=3).warnings[0]
    )


def test_a_stable_set_that_separates_the_classes_keeps_its_penalty():
    result = l1solve.lasso(
        X, X[:, 0] > 0, family="binomial", select="stability", subsamples=6, n_lambdas=8
    )
    assert result.converged and result.lam > 0 and np.flatnonzero(result.coef).tolist() == [0]
    assert any("keeps its penalty" in text for text in result.warnings)


def test_stars_takes_the_least_lambda_that_is_stable(drawn):
    lambdas = [0.7, 0.5, 0.42, 0.35, 0.2, 0.1]
    options = {"data": True, "select": "stars", "subsamples": 6, "threshold": 0.08, "tol": 1e-12}
    result = l1solve.glasso(SAMPLES, lambdas=lambdas, **options)
    assert [rows.sum() for rows in drawn] == [141] * 6

    def instability(lam):
        covariances = (np.cov(SAMPLES[rows].T, bias=True) for rows in drawn)
        edges = [graphical_lasso(S, lam, tol=1e-9, enet_tol=1e-12)[1] != 0 for S in covariances]
        share = np.mean(edges, axis=0)[np.tril_indices(8, -1)]
        return np.mean(2 * share * (1 - share))

    expected = np.maximum.accumulate([instability(lam) for lam in lambdas])
    kept = np.count_nonzero(expected <= 0.08)
    assert 0 < kept < 6 and result.lam == lambdas[kept - 1]
    np.testing.assert_allclose(result.stability.instability, expected[:kept])


def test_stability_selection_of_edges():
    result = l1solve.glasso(SAMPLES, data=True, select="stability", subsamples=10, max_nonzeros=9)
    chain = np.abs(np.subtract.outer(range(8), range(8))) <= 1
    np.testing.assert_array_equal(result.coef != 0, chain)
    assert result.verify(SAMPLES)


@pytest.mark.parametrize(
    "options",
    [
        {"metric": "mae"},
        {"cv": 3, "metric": "auc"},
        {"l1_ratio": [0.5, 1]},
        {"l1_ratio": 0},
        {"subsamples": 5},
        {"select": "stability", "threshold": 0.5},
        {"select": "stability", "cv": 3},
        {"select": "bic", "ebic_gamma": 1},
        {"select": "stars"},
        {"lam": 1, "max_nonzeros": 3},
        {"cv": KFold(3), "forward": True},
        {"positive": 1},
        {"ties": "efron"},
        {"sparse_group": 0.5},
        {"operator": np.eye(15)},
    ],
    ids=str,
)
def test_an_option_that_cannot_be_honoured_is_never_ignored(options):
    with pytest.raises(l1solve.UsageError):
        l1solve.lasso(X, y, **options)
