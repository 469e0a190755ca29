"""Paths on streamed rows against the same paths in memory."""

import dask.array as da
import h5py
import numpy as np
import pytest
from distributed import Client, LocalCluster

import l1solve

from .samples import sample

ROWS = 4000
CASES = {
    "binomial": ("binomial", {"standardize": True}),
    "poisson": ("poisson", {"offset": np.linspace(-1, 1, ROWS), "l1_ratio": 0.5}),
    "free-column": ("binomial", {"penalty_factors": np.arange(12.0), "upper": [np.inf, *[1] * 11]}),
    "weights": ("poisson", {"weights": np.arange(ROWS) % 3, "intercept": False, "nonneg": True}),
    "groups": ("binomial", {"groups": np.arange(12) // 3}),
}


def both(tmp_path, family, **options):
    X, y, model = sample(family, ROWS, 12)
    with h5py.File(tmp_path / "X.h5", "w") as file:
        file["X"] = X
        streamed = l1solve.lasso(file["X"], y, memory="350kB", **model | options)
    assert streamed.converged and streamed.verify(X, y).verified
    return streamed, l1solve.lasso(X, y, **model | options | {"tol": 1e-11})


@pytest.mark.parametrize(("family", "options"), CASES.values(), ids=CASES)
def test_a_path_takes_few_passes_and_its_gaps_are_true(tmp_path, family, options):
    streamed, exact = both(tmp_path, family, n_lambdas=50, **options)
    excess = streamed.path["objective"] / exact.path["objective"] - 1
    assert (excess <= streamed.path["gap"] + 1e-11).all() and (excess >= -1e-10).all()
    assert streamed.details["passes"] <= (45 if "penalty_factors" in options else 25)


def test_folds_share_their_passes_too(tmp_path):
    streamed, exact = both(tmp_path, "binomial", n_lambdas=40, cv=3, tol=1e-8)
    np.testing.assert_allclose(streamed.cv["loss"], exact.cv["loss"], rtol=1e-6)
    assert streamed.details["passes"] <= 80


@pytest.mark.parametrize("family", ["binomial", "multinomial", "cox", "gaussian"])
def test_a_single_fit_streams(tmp_path, family):
    streamed, exact = both(tmp_path, family, lambda_ratio=0.05)
    assert streamed.objective == pytest.approx(exact.objective)


@pytest.mark.parametrize(
    ("family", "structure"),
    [
        ("gaussian", {"groups": np.arange(12) // 3, "sparse_group": 0.5}),
        ("gaussian", {"fusion": 20.0}),
        ("binomial", {"fusion": 5.0, "operator": np.diff(np.eye(12), 2, axis=0)}),
        ("multinomial", {"joint": True}),
        ("cox", {"groups": np.arange(12) // 3}),
    ],
)
def test_structured_penalties_stream(tmp_path, family, structure):
    streamed, exact = both(tmp_path, family, n_lambdas=4, min_ratio=0.05, **structure)
    np.testing.assert_allclose(streamed.path["objective"], exact.path["objective"], rtol=1e-6)


def test_a_saturated_outlier_proves_nothing_false(tmp_path):
    X, y, model = sample("binomial", ROWS, 12)
    rival = l1solve.lasso(X[1:], y[1:], lam=1.0, **model)
    j = np.abs(rival.coef).argmax()
    X[0, j] = 1e15 * rival.coef[j] * (2 * y[0] - 1)
    with h5py.File(tmp_path / "X.h5", "w") as file:
        file["X"] = X
        path = l1solve.lasso(file["X"], y, memory="350kB", lambdas=[2.0, 1.0], **model).path
    assert path["objective"][-1] * (1 - path["gap"][-1]) <= rival.objective * (1 + 1e-9)


def test_a_path_on_a_cluster():
    X, y, model = sample("poisson", 600, 8)
    pages = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, host="127.0.0.1", **pages) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        clustered = l1solve.lasso(
            da.from_array(X, (200, 8)), y, n_lambdas=10, scheduler=client, **model
        )
    expected = l1solve.lasso(X, y, n_lambdas=10, **model)
    np.testing.assert_allclose(clustered.path["objective"], expected.path["objective"], rtol=1e-6)
    assert clustered.details["passes"] <= 25
