"""Paths, cross-validation and information criteria, beside scikit-learn's."""

import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.covariance import GraphicalLasso
from sklearn.linear_model import ElasticNet, QuantileRegressor, enet_path
from sklearn.model_selection import PredefinedSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import l1solve
from l1solve.fitting import fit
from l1solve.problems.catalogue import parse
from l1solve.runtime.progress import Progress

from .reference import decay, planted

X, y = planted(45, 70)
EXACT = {"tol": 1e-13, "max_iter": 10**6}
MODEL = {"intercept": True, "standardize": True}


@pytest.mark.parametrize("mix", [1, 0.5])
@pytest.mark.parametrize("shape", [(45, 70), (6000, 20)])
def test_path_matches_scikit_learn(shape, mix):
    X, y = planted(*shape)
    result = l1solve.lasso(X, y, n_lambdas=15, min_ratio=0.02, l1_ratio=mix, tol=1e-10)
    path = result.path
    expected = enet_path(X, y, l1_ratio=mix, alphas=path.lambdas / len(y) / mix, **EXACT)[1].T
    np.testing.assert_allclose(path.coef, expected, atol=1e-7)
    assert (
        path.converged.all()
        and path.gap.max() <= 1e-10
        and path.nonzeros[0] == 0 < path.nonzeros[1]
    )
    np.testing.assert_allclose(result.coef, path.coef[-1], atol=1e-12)
    assert result.dual.shape == y.shape


@pytest.mark.parametrize(
    ("shape", "form"),
    [
        ((45, 70), np.array),
        ((45, 70), sp.csr_array),
        ((6001, 20), np.array),
        ((101, 5000), np.array),
    ],
)
def test_cv_curve_matches_a_scikit_learn_pipeline(shape, form):
    X, y = planted(*shape)
    X, folds = X * np.linspace(1, 9, shape[1]) + 3, np.arange(len(y)) % 4
    result = l1solve.lasso(
        form(X), y, folds=folds, n_lambdas=4, min_ratio=0.2, l1_ratio=0.8, tol=1e-12, **MODEL
    )
    for lam, mean, se in zip(result.path.lambdas, result.cv.mean, result.cv.se):
        peer = make_pipeline(
            StandardScaler(), ElasticNet(lam / len(y) / 0.8, l1_ratio=0.8, **EXACT)
        )
        losses = -cross_val_score(
            peer, X, y, cv=PredefinedSplit(folds), scoring="neg_mean_squared_error"
        )
        assert (mean, se) == pytest.approx((losses.mean(), losses.std(ddof=1) / 2), rel=1e-6)


def test_l1l1_cv_curve_matches_scikit_learn():
    (A, b), folds = planted(63, 6), np.arange(63) % 3
    result = l1solve.l1l1(
        A, b, lambdas=[9, 3], folds=folds, intercept=True, quantile=0.4, tol=1e-10
    )
    for lam, mean in zip(result.path.lambdas, result.cv.mean):
        losses = []
        for train, test in PredefinedSplit(folds).split():
            r = b[test] - QuantileRegressor(quantile=0.4, alpha=lam / 126).fit(
                A[train], b[train]
            ).predict(A[test])
            losses.append(2 * np.maximum(0.4 * r, -0.6 * r).mean())
        assert mean == pytest.approx(np.mean(losses), rel=1e-6)


def test_glasso_cv_curve_matches_scikit_learn():
    samples, folds = planted(60, 6)[0] @ np.linalg.cholesky(decay(6)).T, np.arange(60) % 3
    result = l1solve.glasso(samples, data=True, lambdas=[0.3, 0.05], folds=folds, tol=1e-12)
    for lam, mean in zip(result.path.lambdas, result.cv.mean):
        peer = GraphicalLasso(lam, tol=1e-9, enet_tol=1e-12)
        assert mean == pytest.approx(
            -cross_val_score(peer, samples, cv=PredefinedSplit(folds)).mean(), rel=1e-5
        )


def test_min_and_one_standard_error_rules():
    least, simple = (l1solve.lasso(X, y, cv=5, select=rule) for rule in ("min", "1se"))
    cv, lambdas = least.cv, least.path.lambdas
    best = cv.mean.argmin()
    assert least.lam == cv.lambda_min == lambdas[best]
    assert (
        simple.lam
        == cv.lambda_1se
        == lambdas[cv.mean <= cv.mean[best] + cv.se[best]].max()
        > least.lam
    )
    np.testing.assert_array_equal(least.coef, least.path.coef[best])


def test_folds_follow_the_seed():
    first, again, other = (
        l1solve.lasso(X, y, cv=4, n_lambdas=2, seed=seed).cv.fold for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert sorted(np.bincount(first)) == [11, 11, 11, 12]


@pytest.mark.parametrize(
    ("rule", "price"), [("aic", 2), ("bic", np.log(100)), ("ebic", np.log(100) + np.log(30))]
)
def test_information_criteria(rule, price):
    X, y = planted(100, 30)
    result = l1solve.lasso(X, y, select=rule, n_lambdas=30)
    errors = np.mean((y - result.path.coef @ X.T) ** 2, axis=1)
    expected = 100 * np.log(errors) + price * result.path.nonzeros
    np.testing.assert_allclose(result.path[rule], expected)
    assert result.lam == result.path.lambdas[expected.argmin()]


@pytest.mark.parametrize("problem", ["lasso", "l1l1", "glasso"])
def test_what_is_constant_in_one_fold_is_no_error(problem):
    folds = np.arange(45) % 3
    data = np.c_[X[:, :4], X[:, 4] * (folds == 0)]
    inputs, options = (
        ((data,), {"data": True})
        if problem == "glasso"
        else ((data, y * (folds == 1)), {"intercept": True})
    )
    result = getattr(l1solve, problem)(
        *inputs, folds=folds, lambdas=[2, 0.2], standardize=True, **options
    )
    assert result.converged and np.isfinite(result.cv.mean).all()


def test_a_point_that_fails_is_flagged_and_never_selected():
    result = l1solve.lasso(X, y, select="aic", n_lambdas=20, solver="cd", max_iter=15)
    path = result.path
    assert result.status == "max_iter" and not path.converged[path.aic.argmin()]
    assert path.converged[path.lambdas == result.lam].all() and result.gap <= 1e-6
    assert np.array_equal(path.converged, path.gap <= 1e-6)


def test_a_choice_at_the_edge_draws_a_warning():
    assert "edge" in l1solve.lasso(X, y, cv=3, min_ratio=0.5, n_lambdas=5).warnings[0]


@pytest.mark.parametrize(("stage", "kept"), [("path", 7), ("folds", 20)])
def test_an_interrupt_keeps_the_finished_points(stage, kept):
    class Impatient(Progress):
        def stage(self, name, done, total):
            self.interrupted |= (name, done) == (stage, 7)

    result = fit((X, y), parse("lasso", {"cv": 3, "n_lambdas": 20}), Impatient())
    assert result.status == "interrupted" and result.cv is None
    assert len(result.path.coef) == kept and result.path.converged.all()
    assert result.lam == result.path.lambdas[-1] and result.gap <= 1e-6


def test_folds_of_nearly_collinear_tall_data_are_solved_on_the_data():
    Z, noise = planted(6000, 30, k=0, noise=1e-3)
    X, folds = Z[:, :1] + 1e-6 * Z, np.arange(6000) % 3
    y = 1e6 * X @ np.cos(np.arange(30)) + noise
    losses = []
    for train, test in PredefinedSplit(folds).split():
        losses.append(np.mean((y[test] - X[test] @ np.linalg.lstsq(X[train], y[train])[0]) ** 2))
    result = l1solve.lasso(X, y, folds=folds, lambdas=[1e9, 0])
    assert result.cv.mean[-1] == pytest.approx(np.mean(losses), rel=1e-3)


def test_selecting_lambda_max_reports_the_null_model():
    A, b = planted(60, 300, k=0)
    factors = np.r_[np.zeros(5), np.ones(295)]
    result = l1solve.l1l1(A, b, select="ebic", n_lambdas=3, min_ratio=0.5, penalty_factors=factors)
    assert result.details["selected_index"] == 0 and result.nonzeros == 5


def test_the_elastic_nets_degrees_of_freedom():
    result = l1solve.lasso(X, y, select="aic", lambdas=[0.1], l2=20)
    active = X[:, result.coef != 0]
    smoother = active @ np.linalg.solve(active.T @ active + 40 * np.eye(result.nonzeros), active.T)
    expected = 45 * np.log(np.mean((y - X @ result.coef) ** 2)) + 2 * np.trace(smoother)
    assert result.nonzeros > 45 and result.path.aic[0] == pytest.approx(expected)
