"""Pivots on working sets, against HiGHS and against weak duality."""

import numpy as np
import pytest
import scipy.sparse as sp

import l1solve

from ...reference import Regression, planted
from ...test_l1l1 import proven_gap


def rounded(A, b):
    return np.round(A), np.round(b)


DATA = {
    "wide": planted(40, 300),
    "some-rows": planted(900, 8),
    "ties": rounded(*planted(400, 10)),
    "exact": planted(40, 80, noise=0),
    "sparse": (sp.csc_array(planted(150, 60)[0].clip(1) - 1), planted(150, 60)[1]),
}


@pytest.mark.parametrize("solver", ["auto", "simplex"])
@pytest.mark.parametrize("name", DATA)
def test_points_of_a_path_are_optimal(name, solver):
    options = {"intercept": True, "quantile": 0.4}
    path = l1solve.l1l1(*DATA[name], n_lambdas=12, solver=solver, tol=1e-10, **options).path
    assert path.converged.all()
    for index in (3, 11):
        model = Regression("l1l1", *DATA[name], path.lambdas[index], **options)
        value = model.objective(path.coef[index], path.intercept[index])
        assert value == pytest.approx(model.optimum(), rel=1e-8)


@pytest.mark.parametrize("solver", ["simplex", "interior-point"])
def test_a_tall_path(solver):
    A, b = planted(6000, 5)
    fit = l1solve.l1l1(A, b, n_lambdas=5, intercept=True, solver=solver)
    assert fit.path.converged.all() and proven_gap(A, b, fit) <= 1e-6


def test_an_exact_fit_is_certified_at_every_smaller_lambda():
    path = l1solve.l1l1(*planted(20, 60), lambdas=[0.01, 0.005, 0.001]).path
    assert path.converged.all() and not path.iterations[1:].any()


def test_the_default_does_without_a_tableau_that_does_not_fit(monkeypatch):
    def refuse(size, what, *rest):
        if "tableau" in what:
            raise l1solve.DataError(what)

    monkeypatch.setattr("l1solve.runtime.memory.require", refuse)
    assert l1solve.l1l1(*planted(60, 8), 1).converged
    with pytest.raises(l1solve.DataError, match="tableau"):
        l1solve.l1l1(*planted(60, 8), 1, solver="simplex")


def test_any_warm_start_leads_to_a_vertex():
    A, b = planted(20, 30)
    A[:, 1] = A[:, 0]
    fit = l1solve.l1l1(A, b, 1, solver="simplex", warm_start=np.ones(30))
    assert fit.converged and proven_gap(A, b, fit) <= 1e-6 and fit.nonzeros <= 20


@pytest.mark.parametrize("solver", ["auto", "interior-point"])
def test_a_large_sparse_square_with_a_sparse_answer(solver):
    rng = np.random.default_rng(0)
    A = sp.random_array((3000, 3000), density=10 / 3000, format="csc", rng=rng)
    b = A @ (rng.random(3000) < 0.01) + 0.1 * rng.standard_normal(3000)
    fit = l1solve.l1l1(A, b, lambda_ratio=0.4, solver=solver)
    assert fit.converged and proven_gap(A, b, fit) <= 1e-6
