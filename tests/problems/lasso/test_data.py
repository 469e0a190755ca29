"""Offsets, splits and ridge paths."""

import numpy as np
import pytest
import scipy.sparse as sp

import l1solve
from l1solve import driver
from l1solve.interfaces import Split
from l1solve.problems.catalogue import parse
from l1solve.problems.lasso.data import LassoData
from l1solve.problems.lasso.solvers import SOLVERS

from ...reference import planted


def built(X, y, **options):
    return LassoData(X, y, parse("lasso", options)).problem(None)


def solved(problem):
    outcome = driver.solve(problem, driver.Method(SOLVERS[0]))
    return outcome.point, outcome.problem.export(outcome.point, outcome.certificate.dual)


@pytest.mark.parametrize(("rows", "layout"), [(60, np.array), (60, sp.csc_array), (9000, np.array)])
def test_any_split_with_an_offset_is_a_fit_on_its_rows(rows, layout):
    X, y = planted(rows, 12)
    offset, index = np.linspace(0, 5, rows), np.arange(rows)
    train, test = index < rows // 2, index % 7 == 0
    problem = built(layout(X + 1), y + offset, offset=offset, intercept=True, path=True)
    fold = problem.fold(Split(train, test))
    assert (fold.training.condensed is not None) == (rows > 60) and fold.share == 0.5
    fit, wanted = (
        solved(fold.training.at(3))[1],
        l1solve.lasso(X[train], y[train], 3, intercept=True),
    )
    predicted = X[test] @ wanted.coef + wanted.intercept
    np.testing.assert_allclose(fold.linear_predictor(fit), predicted + offset[test], atol=1e-7)
    assert fold.held_out_loss(fit) == pytest.approx(np.mean((y[test] - predicted) ** 2))


def test_a_ridge_path_moves_l2():
    X, y = planted(30, 8)
    problem = built(X, y, l1_ratio=0, path=True)
    assert problem.lambda_max(None) == (pytest.approx(5 * np.sum(X**2)), None)
    here = problem.at(4)
    point, fit = solved(here)
    inverse = np.linalg.inv(X.T @ X + 8 * np.eye(8))
    assert (here.lam, here.l2) == (0, 4)
    np.testing.assert_allclose(fit.coef, inverse @ X.T @ y, atol=1e-7)
    assert problem.deviance(point)[1] == pytest.approx(np.trace(X @ inverse @ X.T))
    assert here.explained(point) == pytest.approx(1 - np.sum((y - X @ fit.coef) ** 2) / (y @ y))
    np.testing.assert_allclose(here.details(fit).arrays["deviation"], X.std(axis=0))
