import numpy as np
import pytest
from scipy.optimize import linprog

from l1solve.kernels.simplex import Tableau, block


@pytest.mark.parametrize(("loose", "held"), [(1, 1), (7, 12), (90, 5)])
def test_pivots_reach_the_optimum(loose, held):
    rng = np.random.default_rng(loose)
    entries, errors = rng.standard_normal((held, loose)), rng.standard_normal(loose)
    low, high = -rng.uniform(0.2, 1, loose + held), rng.uniform(0.2, 1, loose + held)
    tilt = rng.uniform(-0.1, 0.1, held)
    tableau = Tableau(loose, held)
    tableau.entries[:], tableau.errors[:], tableau.tilt[:] = entries, errors, tilt
    tableau.start(low, high)
    assert not tableau.descend(1000, 0.0) and not tableau.unbounded
    e = np.zeros(loose + held)
    e[tableau.loose] = tableau.errors
    np.testing.assert_allclose(e[:loose], errors + e[loose:] @ entries, atol=1e-12)
    dual = linprog(
        np.r_[-errors, np.zeros(held)],
        A_eq=np.c_[entries, np.eye(held)],
        b_eq=-tilt,
        bounds=np.c_[low, high],
    )
    assert np.maximum(low * e, high * e).sum() + tilt @ e[loose:] == pytest.approx(-dual.fun)


def test_an_endless_descent_is_reported():
    tableau = Tableau(1, 1)
    tableau.entries[:], tableau.errors[:], tableau.tilt[:] = 1, 1, 5
    tableau.start(-np.ones(2), np.ones(2))
    assert not tableau.descend(10, 0.0) and tableau.unbounded


def test_a_dependent_term_stays_held():
    tableau = Tableau(4, 3)
    tableau.entries[:] = [[1, 2, 3, 4], [2, 4, 6, 8], [1, 0, 0, 1]]
    tableau.hold_nearest(np.array([1e-9, 1, 1e-9, 1]), 1e-12)
    assert tableau.held.tolist() == [2, 5, 0]


@pytest.mark.parametrize("order", "CF")
def test_a_block(order):
    A = np.asarray(np.arange(200.0).reshape(40, 5), order=order)
    rows, columns, factors = np.arange(39, 2, -1), np.array([4, 1]), np.array([2.0, 3.0])
    assert np.array_equal(block(A, rows, columns, factors), (A[rows][:, columns] * factors).T)
