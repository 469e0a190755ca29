import numpy as np
import pytest

from l1solve.kernels import chain


def solved(y, weights, fusion, lam, ends=(0.0, 0.0)):
    x, u = np.empty(len(y)), np.empty(len(y))
    chain.solve(y, weights, np.array([0, len(y)]), np.array(ends), fusion, lam, x, u)
    return x, u


@pytest.mark.parametrize("offset", [0, 5, -1e6])
@pytest.mark.parametrize("lam", [0, 0.4])
@pytest.mark.parametrize("weighted", [False, True])
def test_the_solution_and_its_dual_meet_the_optimality_conditions(weighted, lam, offset):
    rng = np.random.default_rng(0)
    y = offset + np.repeat(rng.normal(size=20), 15) + 0.3 * rng.normal(size=300)
    w = rng.choice([0, 0.2, 1, 30], 300) if weighted else np.ones(300)
    x, u = solved(y, w if weighted else None, 0.7, lam, (0.2, -0.7))
    left = np.diff(u, prepend=0.2) - w * (x - y)
    rounding = 1e-12 * (1 + abs(offset))
    np.testing.assert_allclose(left[x != 0], lam * np.sign(x[x != 0]), atol=rounding)
    assert np.abs(left).max() <= lam + rounding and np.abs(u).max() <= 0.7
    rises = np.diff(x)
    assert np.array_equal(u[:-1][rises != 0], 0.7 * np.sign(rises[rises != 0]))


def test_a_certain_break_is_a_jump_of_the_whole_solution():
    y = np.random.default_rng(1).normal(size=400)
    place, dual = chain.certain_break(y[200:], 1.0, 200)
    x, u = solved(y, None, 1.0, 0)
    assert u[200 + place - 1] == dual == np.sign(x[200 + place] - x[200 + place - 1])


def test_inner_sums_are_those_of_the_formula():
    y, x, u = np.random.default_rng(2).uniform(-1, 1, (3, 50))
    rises, miss = np.diff(x)[:-1], (x - y)[1:-1]
    objective, slack = chain.inner_sums(y, x, u, 1.0, 0.0)
    assert objective == pytest.approx(miss @ miss / 2 + np.abs(rises).sum())
    apart = miss - np.diff(u)[:-1]
    assert slack == pytest.approx(apart @ apart / 2 + (np.abs(rises) - u[:-2] * rises).sum())
