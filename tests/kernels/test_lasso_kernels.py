"""The penalty's loops, the sweeps and the Gram kernel against their definitions."""

import numpy as np
import pytest
import scipy.sparse as sp

from l1solve.kernels import dense, penalty, sweeps
from l1solve.kernels.changes import compare
from l1solve.kernels.quadratic import GramLasso

GRID = np.linspace(-3, 3, 6001)[:, None]


def drawn_penalty(rng, p, far=np.inf):
    choices = [0, 0.5, 2], [0, 0.3], [-far, -0.2, 0], [far, 0.4]
    return np.array([rng.choice(values, p) for values in choices])


def on_grid(rows):
    l1, l2, lower, upper = rows
    inside = (lower - 1e-9 < GRID) & (upper + 1e-9 > GRID)
    return np.where(inside, l1 * np.abs(GRID) + l2 * GRID**2, np.inf)


def test_the_prox_and_the_conjugate_against_a_search():
    rng = np.random.default_rng(0)
    rows, v = drawn_penalty(rng, 60, far=3), rng.uniform(-2.5, 2.5, 60)
    coef = penalty.prox(rows, v, 0.7)
    searched = GRID[np.argmin(0.7 * on_grid(rows) + (GRID - v) ** 2 / 2, axis=0), 0]
    np.testing.assert_allclose(coef, searched, atol=1e-3)
    conjugate = (v * GRID - on_grid(rows)).max(axis=0).sum()
    wanted = penalty.value(rows, coef) + conjugate - v @ coef
    assert penalty.scaled_gap(rows, coef, v, np.ones(60), 0, 1) == pytest.approx(wanted, abs=1e-4)


def test_a_far_bound_does_not_magnify_round_off():
    rows, one = np.array([[1.0], [0], [-1e20], [1e20]]), np.ones(1)
    assert penalty.scaled_gap(rows, one, one + 1e-15, one, 1e-14, 1) == 0
    assert penalty.scaled_gap(rows, one, one + 1e-13, one, 1e-14, 1) > 1e6
    assert penalty.relaxed_scale(rows, one, 2 * one, one, 0, 1e4) == 0.5


@pytest.mark.parametrize("shape", [(80, 40), (20, 40)])
def test_the_gram_kernel_meets_the_optimality_conditions_along_a_path(shape):
    rng = np.random.default_rng(1)
    X = rng.standard_normal(shape) + 2 * rng.standard_normal((shape[0], 1))
    y, unit = 3 * rng.standard_normal(shape[0]), drawn_penalty(rng, 40)
    kernel, coef, correlation = GramLasso(40), np.zeros(40), X.T @ y
    kernel.store(np.arange(40), X.T @ X)
    for lam in (30, 3, 0.1, 10):
        rows = unit * [[lam], [1], [1], [1]]
        assert kernel.minimise(coef, correlation, rows, 1e-12, 1e7)
        np.testing.assert_allclose(correlation, X.T @ (y - X @ coef), atol=1e-9)
        np.testing.assert_allclose(penalty.prox(rows, coef + correlation, 1), coef, atol=1e-8)


@pytest.mark.parametrize(("loose", "tolerance"), [(False, 1e-12), (True, 1e-5)])
@pytest.mark.parametrize("points", [3, 40])
def test_a_grid_is_followed_to_the_tolerance(loose, tolerance, points):
    rng = np.random.default_rng(3)
    X = rng.standard_normal((30, 150)) + rng.standard_normal((30, 1))
    X[:, 5] = 0
    y, unit = 3 * rng.standard_normal(30), drawn_penalty(rng, 150)
    unit[1] = 1
    kernel, l1 = GramLasso(150), np.geomspace(20, 0.2, points)
    kernel.store(np.arange(150), X.T @ X)
    grid = l1, 3 * l1, np.full(points, tolerance)
    found = kernel.follow(np.zeros(150), X.T @ y, unit, *grid, loose, 1e8, 10, lambda: None)
    assert len(found) == points
    for lam, coef in zip(l1, found):
        rows = unit * [[lam], [3 * lam], [1], [1]]
        pulls = penalty.violations(rows, coef, X.T @ (y - X @ coef), np.linalg.norm(X, axis=0))
        assert pulls.max() <= tolerance + 1e-9


def test_dense_and_sparse_sweeps_are_cyclic_exact_updates():
    rng = np.random.default_rng(2)
    S = sp.random_array((30, 8), density=0.4, format="csc", rng=rng)
    mean, rows = S.toarray().mean(axis=0), drawn_penalty(rng, 8) * [[0.1], [1], [1], [1]]
    Z, y = S.toarray() - mean, rng.standard_normal(30)
    y -= y.mean()
    squares, which, wanted = (Z**2).sum(axis=0), np.arange(8), np.zeros(8)
    for j in which:
        alone = wanted + Z.T @ (y - Z @ wanted) / squares
        wanted[j] = penalty.prox(rows, alone, 1 / squares[j])[j]
    for sweep, columns in (
        (sweeps.dense_sweep, [Z.T.copy()]),
        (sweeps.sparse_sweep, [S.data, S.indices, S.indptr, np.ones(30), mean]),
    ):
        coef, residual = np.zeros(8), y.copy()
        sweep(*columns, which, coef, residual, squares, rows)
        np.testing.assert_allclose(coef, wanted, atol=1e-12)
        np.testing.assert_allclose(residual, y - Z @ wanted, atol=1e-12)


@pytest.mark.parametrize("dtype", dense.DTYPES)
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(1, 1), (7, 5), (6, 31)])
def test_dense_passes_in_any_type_and_order(dtype, order, shape):
    rng = np.random.default_rng(3)
    X = np.asarray(rng.integers(0, 100, shape), dtype, order=order)
    (w, v), (mean, coef) = rng.random((2, shape[0])), rng.random((2, shape[1]))
    Z = X - mean
    np.testing.assert_allclose(dense.sums(X, w, v, mean), [w @ Z, w @ Z**2, v @ Z])
    np.testing.assert_allclose(dense.correlate(X, v, mean), v @ Z)
    for used in (coef, coef * (np.arange(shape[1]) == 0)):
        np.testing.assert_allclose(dense.times(X, used, mean), Z @ used)
    residual, correlation = dense.residual_pass(X, v, w, coef, mean)
    np.testing.assert_allclose(residual, v - w * (Z @ coef))
    np.testing.assert_allclose(correlation, w * residual @ Z)
    np.testing.assert_allclose(dense.single(X, w, mean, coef), w[:, None] * Z * coef, rtol=1e-6)


def test_changes_between_iterates():
    assert compare(np.array([1.0, 0, -2, 0]), np.array([3.0, 1, 1, 0])) == (3, 2, 2)
