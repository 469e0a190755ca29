"""The driver's rules, on solvers that follow a script."""

import numpy as np

from l1solve import driver
from l1solve.interfaces import Certificate, Point, Problem
from l1solve.options import Stopping
from l1solve.solvers.declaration import Solver


class Distance(Point):
    """Its one coefficient is its gap."""

    def __init__(self, value):
        self.coef = np.array([value], float)

    @property
    def objective(self):
        return 1 + self.coef[0]


class Scripted(Problem):
    at = lambda_max = infeasibility = coefficients = export = restore = point = None

    def __init__(self, rounding=0.0):
        self.rounding = rounding

    def start(self):
        return Distance(1)

    def certify(self, point, effort=None):
        return Certificate(point.coef[0], np.zeros(1))

    def check(self, point, dual):
        return self.certify(point)

    def as_returned(self, point, certificate):
        return point, Certificate(certificate.gap + self.rounding, certificate.dual)


def script(*gaps):
    return Solver("script", "lasso", lambda *_: map(Distance, gaps), "tests", ("warm_start",), 500)


def run(solver, *fallbacks, rounding=0.0, **rule):
    method = driver.Method(solver, stopping=Stopping(**rule), fallbacks=fallbacks)
    outcome = driver.run(Scripted(rounding), method)
    return outcome.status, outcome.point.coef[0], outcome.trace[-1].iteration


def test_it_stops_at_the_first_point_within_the_tolerance():
    assert run(script(0.1, 1e-7, 1e-9)) == ("converged", 1e-7, 2)


def test_an_unfinished_run_returns_its_best_point():
    assert run(script(0.1, 0.5)) == ("stalled", 0.1, 2)
    assert run(script(0.1, 0.5, 0), max_iter=2) == ("max_iter", 0.1, 2)
    assert run(script(0.1, np.inf, 0)) == ("diverged", 0.1, 2)


def test_a_solver_that_does_not_move_has_stalled():
    assert run(script(*[0.1] * 400)) == ("stalled", 0.1, driver.PATIENCE + 1)


def test_fallbacks_take_over_from_a_stall_but_not_from_the_users_limit():
    assert run(script(0.1), script(0.5), script(0)) == ("converged", 0, 3)
    assert run(script(0.1), script(0.5))[:2] == ("stalled", 0.1)
    assert run(script(0.1, 0.01), script(0), max_iter=1) == ("max_iter", 0.1, 1)


def test_a_gap_that_rounding_spoils_gets_a_second_try():
    assert run(script(9e-7, 8e-7, 1e-9, 0), rounding=5e-7) == ("converged", 1e-9, 3)
    status, _, iterations = run(script(*np.linspace(9e-7, 8e-7, 400)), rounding=1e-5)
    assert (status, iterations) == ("stalled", 2 + driver.EXTRA_ITERATIONS)
