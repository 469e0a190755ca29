import numpy as np
import pytest

import l1solve
from l1solve.interfaces import Solution, Split
from l1solve.problems.catalogue import parse
from l1solve.problems.l1l1.build import build

from ...reference import planted

A, B = planted(50, 4)
WEIGHTS = 1.0 + np.arange(50) % 3
OPTIONS = {"intercept": True, "quantile": 0.7, "weights": WEIGHTS}
PROBLEM = build((A, B), parse("l1l1", OPTIONS), None)
FIT = l1solve.l1l1(A, B, 5, **OPTIONS)
SOLUTION = Solution(FIT.coef, FIT.intercept)
RESIDUAL = B - A @ FIT.coef - FIT.intercept


def losses(residual):
    return 2 * WEIGHTS * np.maximum(0.7 * residual, -0.3 * residual)


def test_the_share_explained_is_against_the_best_constant():
    null = min(losses(B - value).sum() for value in B)
    explained = PROBLEM.explained(PROBLEM.restore(SOLUTION))
    assert explained == pytest.approx(1 - losses(RESIDUAL).sum() / null)


def test_the_deviance_of_ordinary_data_is_laplaces():
    deviance, _ = PROBLEM.deviance(PROBLEM.restore(SOLUTION))
    total = WEIGHTS.sum()
    assert deviance == pytest.approx(2 * total * np.log(losses(RESIDUAL).sum() / total))


def test_a_split_may_leave_rows_out_of_both_sides():
    rows = np.arange(50)
    fold = PROBLEM.fold(Split(rows < 20, rows >= 40))
    assert fold.share == pytest.approx(WEIGHTS[:20].sum() / WEIGHTS.sum())
    expected = losses(RESIDUAL)[40:].sum() / WEIGHTS[40:].sum()
    assert fold.held_out_loss(SOLUTION) == pytest.approx(expected)
    np.testing.assert_allclose(fold.linear_predictor(SOLUTION), (B - RESIDUAL)[40:])


def test_the_deviations_are_recorded():
    expected = np.sqrt(np.cov(A.T, aweights=WEIGHTS, bias=True).diagonal())
    np.testing.assert_allclose(PROBLEM.details(SOLUTION).arrays["deviation"], expected)
