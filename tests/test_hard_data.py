"""Ordinary data that is hard on round-off: sorted rows, fill values, shifted copies."""

import numpy as np
import pytest
import scipy.sparse as sp

import l1solve


def proven(result, *data):
    return result.converged and bool(result.verify(*data))


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
@pytest.mark.parametrize("layout", [sp.csr_array, np.ascontiguousarray, np.asfortranarray])
def test_rows_sorted_by_the_response_give_the_same_proven_fit(family, layout):
    rng = np.random.default_rng(0)
    X = (rng.random((30_000, 4)) < 0.3) * 1.0
    eta = X @ [1, 0.5, -0.5, 0]
    y = {
        "gaussian": eta.round() + rng.integers(3, size=len(X)),
        "binomial": (eta > rng.logistic(size=len(X))) * 1,
        "poisson": rng.poisson(np.exp(eta / 2)),
    }[family]
    order = np.argsort(y, kind="stable")
    options = {"family": family, "intercept": True, "lam": 0}
    result = l1solve.lasso(layout(X[order]), y[order], **options)
    assert proven(result, layout(X[order]), y[order])
    assert result.objective == pytest.approx(l1solve.lasso(X, y, **options).objective, rel=2e-6)


def test_rows_sorted_by_class_are_proven():
    rng = np.random.default_rng(0)
    X = (rng.random((20_000, 3)) < 0.4) * 1.0
    eta = X @ [1, 0.5, -0.5]
    y = (np.c_[eta, -eta, 0 * eta] + rng.gumbel(size=(len(X), 3))).argmax(axis=1)
    order = np.argsort(y, kind="stable")
    result = l1solve.lasso(X[order], y[order], family="multinomial", intercept=True)
    assert proven(result, X[order], y[order])


@pytest.mark.parametrize("fill", [-1e12, -1e15, -1e20])
def test_a_fill_value_never_gets_a_false_gap(fill):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 3))
    y = (rng.logistic(size=60) < X @ [2, -1, 0]) * 1.0
    row = np.flatnonzero(y == 0)[0]
    X[row, 0] = fill
    options = {"lam": 1.0, "family": "binomial", "intercept": True}
    other = l1solve.lasso(np.delete(X, row, 0), np.delete(y, row), **options)
    margins = (1 - 2 * y) * (X @ other.coef + other.intercept)
    reachable = np.logaddexp(0, margins).sum() + np.abs(other.coef).sum()
    result = l1solve.lasso(X, y, **options)
    assert result.objective * (1 - result.gap) <= reachable * (1 + 1e-9)


def test_celsius_beside_kelvin_is_named():
    rng = np.random.default_rng(0)
    Z = rng.normal(size=(100, 3))
    celsius = 37 + 0.5 * Z[:, 0]
    X = np.c_[celsius, celsius + 273.15, Z[:, 1:]]
    y = (rng.logistic(size=100) < Z @ [1, -1, 0.5]) * 1.0
    result = l1solve.lasso(X, y, lam=0, family="binomial", intercept=True)
    assert any("columns 1 and 2" in warning for warning in result.warnings)


@pytest.mark.parametrize("form", ["dok", "lil", "coo", "bsr", "dia"])
def test_every_sparse_format_is_a_matrix(form):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(30, 4)), rng.normal(size=30)
    for matrix in (sp.csr_array(X).asformat(form), sp.csr_matrix(X).asformat(form)):
        for fit in (l1solve.lasso, l1solve.l1l1):
            assert fit(matrix, y, 1.0).objective == pytest.approx(fit(X, y, 1.0).objective)
        found = l1solve.glasso(matrix, 0.1, data=True)
        assert found.objective == pytest.approx(l1solve.glasso(X, 0.1, data=True).objective)
