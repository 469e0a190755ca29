"""Every design against the matrix that it stands for."""

from functools import partial

import numpy as np
import pytest
import scipy.sparse as sp

from l1solve.design.build import design_of
from l1solve.design.span import design_solver
from l1solve.options import Model
from l1solve.storage.shards import KnownFile, RawShard
from l1solve.storage.stream import StreamedRows

close = partial(np.testing.assert_allclose, rtol=1e-9, atol=1e-9)


@pytest.fixture(params=["rows", "columns", "single", "sparse", "streamed"])
def stored(request, tmp_path):
    def store(X):
        if request.param == "streamed":
            X.tofile(tmp_path / "X")
            return StreamedRows(
                RawShard(KnownFile.at(str(tmp_path / "X")), 0, X.shape, X.dtype, False), 4000
            )
        layouts = {"columns": np.asfortranarray, "single": np.float32, "sparse": sp.csc_array}
        return layouts.get(request.param, np.array)(X)

    return store


@pytest.mark.parametrize("with_response", [True, False])
@pytest.mark.parametrize("model", [Model(), Model(True), Model(False, True), Model(True, True)])
def test_products_are_those_of_the_transformed_matrix(stored, model, with_response):
    rng = np.random.default_rng(0)
    X = rng.integers(-9, 9, (45, 7)) * (rng.random((45, 7)) < 0.5) + 50.0 * (np.arange(7) == 1)
    y, weights = rng.standard_normal(45), rng.choice([0, 0.5, 2], 45)
    design = design_of(stored(X), y if with_response else None, weights, model)

    mean = np.average(X, axis=0, weights=weights)
    deviation = np.sqrt(np.average((X - mean) ** 2, axis=0, weights=weights))
    Z = (X - mean if model.intercept else X) / (deviation if model.standardize else 1)
    close(design.spread.deviation, deviation)
    close(design.squares, weights @ Z**2)
    if with_response:
        Z = np.sqrt(weights)[:, None] * Z

    B, V, which = rng.standard_normal((7, 3)), rng.standard_normal((45, 3)), np.array([4, 1, 2])
    B[3] = 0
    close(design.times(B[:, 0].copy()), Z @ B[:, 0])
    close(design.correlate(V[:, 0].copy()), Z.T @ V[:, 0])
    close(design.quick_correlate(V[:, 0].copy()), Z.T @ V[:, 0])
    close(design.residual(B[:, 0].copy())[0], design.response - Z @ B[:, 0])
    close(design.times_many(B), Z @ B)
    close(design.times_many(0 * B), 0 * V)
    close(design.correlate_many(V), Z.T @ V)
    close(design.columns(which), Z[:, which].T)
    close(design.cross(which[2:], which[:2]), Z[:, which[2:]].T @ Z[:, which])
    close(design.weighted_gram(which, y**2), Z[:, which].T * y**2 @ Z[:, which])
    close(design.triangle(which).T @ design.triangle(which), design.gram(which))


def test_a_solver_names_only_the_dependent_columns(stored):
    X = np.random.default_rng(0).integers(-9, 9, (30, 5)).astype(float)
    X[:, 4] = X[:, 0] - 2 * X[:, 2]
    design = design_of(stored(X), np.zeros(30), np.ones(30), Model())
    solver = design_solver(design, np.arange(5))
    assert list(solver.dependent) == [0, 2, 4]
    close(X.T @ X @ solver(X.T @ X[:, 1]), X.T @ X[:, 1])


def test_two_large_sets_of_indicators_need_no_qr_decomposition():
    rng, n = np.random.default_rng(0), 30_000
    levels = [rng.integers(count, size=n) for count in (2500, 30)]
    X = sp.hstack([sp.csc_array((np.ones(n), (np.arange(n), level))) for level in levels]).tocsc()
    design = design_of(X, rng.standard_normal(n), np.ones(n), Model(intercept=True))
    design.triangle = None
    solver = design_solver(design, np.arange(design.p))
    fitted = design.times(solver(design.correlate(design.response)))
    close(design.correlate(design.response - fitted), 0)
    assert len(solver.dependent) == design.p


def test_a_sparse_deviation_survives_very_uneven_weights():
    X, weights = sp.csc_array([[0.7], [0.0]]), np.array([1e12, 1])
    deviation = design_of(X, None, weights, Model()).spread.deviation
    np.testing.assert_allclose(deviation, 0.7e6 / (1e12 + 1), rtol=1e-12)
