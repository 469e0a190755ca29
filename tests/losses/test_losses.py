"""What every loss must satisfy, against its definition written out plainly."""

import numpy as np
import pytest
from scipy.special import logsumexp, xlogy

from l1solve.errors import DataError
from l1solve.losses.catalogue import loss_for, mean

from ..likelihoods import half_deviance

N = 24
KINDS = ["gaussian", "binomial", "proportions", "poisson", "multinomial", "breslow", "efron"]


def drawn(kind, seed=0):
    """A loss with ties and rows without weight, and a predictor for it."""
    rng = np.random.default_rng(seed)
    survival = np.c_[rng.integers(0, 8, N), rng.random(N) < 0.7]
    family, y = {
        "gaussian": ("gaussian", rng.standard_normal((N, 3))),
        "binomial": ("binomial", np.arange(N) % 2),
        "proportions": ("binomial", rng.integers(0, 5, N) / 4),
        "poisson": ("poisson", rng.poisson(2, N)),
        "multinomial": ("multinomial", np.arange(N) % 3),
        "breslow": ("cox", survival),
        "efron": ("cox", survival),
    }[kind]
    loss = loss_for(family, y, rng.integers(0, 4, N) / 2, kind)
    return loss, rng.standard_normal((N, loss.width))


class Plain:
    def __init__(self, vectors, classes):
        self.vectors, self.classes = vectors, classes

    def gram(self, factors):
        scaled = self.vectors * factors.T[self.classes]
        return scaled @ scaled.T

    def within(self, factors, between):
        return np.where(np.equal.outer(self.classes, self.classes), self.gram(factors), between)

    def around(self, product):
        return self.vectors @ product(self.vectors).T


@pytest.fixture(params=[(kind, seed) for kind in KINDS for seed in range(3)], ids=str)
def case(request):
    return (*drawn(*request.param), request.param[0])


@pytest.mark.parametrize("size", [1, 60])
def test_the_value_is_half_the_deviance(case, size):
    loss, eta, kind = case
    wanted = half_deviance(loss.family, loss.y, size * eta, loss.weights, kind)
    assert loss.value(size * eta) == pytest.approx(float(wanted), rel=1e-12)


def test_derivatives_match_differences(case):
    loss, eta, _ = case
    move = np.random.default_rng(1).standard_normal(eta.shape)
    here, ahead, behind = (loss.at(eta + step * move) for step in (0, 1e-5, -1e-5))
    slope = (ahead.value - behind.value) / 2e-5
    assert -(here.residual * move).sum() == pytest.approx(slope, rel=1e-7)
    bend = (behind.residual - ahead.residual) / 2e-5
    np.testing.assert_allclose(here.times(move), bend, atol=1e-7)


def test_the_hessian_of_some_moves_matches_its_products(case):
    loss, eta, _ = case
    moves = Plain(np.random.default_rng(1).standard_normal((5, N)), np.arange(5) % loss.width)
    full = [np.outer(v, np.eye(loss.width)[k]) for v, k in zip(moves.vectors, moves.classes)]
    here = loss.at(eta)
    wanted = [[(a * here.times(b)).sum() for a in full] for b in full]
    np.testing.assert_allclose(here.hessian(moves), wanted, atol=1e-12)


@pytest.mark.parametrize("size", [1, 5, 1e-4])
def test_the_slack_of_another_points_residual_is_the_bregman_distance(case, size):
    loss, eta, _ = case
    move = size * np.random.default_rng(1).standard_normal(eta.shape)
    here, there = loss.at(eta), loss.at(eta + move)
    wanted = here.value - there.value - (there.residual * move).sum()
    assert here.slack(there.residual) == pytest.approx(wanted, rel=1e-6)
    assert here.slack(here.residual) < 1e-20


def test_a_zero_dual_proves_that_the_least_loss_is_zero(case):
    loss, eta, _ = case
    assert loss.at(eta).slack(0 * eta) == pytest.approx(loss.value(eta), rel=1e-10)


def test_a_dual_outside_the_domain_proves_nothing(case):
    loss, eta, _ = case
    here = loss.at(eta)
    assert here.slack(here.residual + (loss.weights == 0)[:, None]) == np.inf
    assert loss.quadratic or here.slack(100 * here.residual) == np.inf


def test_the_best_intercept_leaves_residuals_that_sum_to_zero(case):
    loss, eta, _ = case
    eta = 40 * eta + 300
    sums = loss.at(eta + loss.best_intercept(eta)).residual.sum(axis=0)
    np.testing.assert_allclose(sums, 0, atol=1e-9)


def test_extreme_predictors_overflow_nothing(case):
    loss, eta, _ = case
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        here = loss.at(1e5 * eta)
        assert here.value >= 0 and np.isfinite(here.residual).all()
        assert np.isfinite(mean(loss.family, 1e5 * eta)).all()
        assert here.value == np.inf or here.slack(0 * eta) == pytest.approx(here.value)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "efron"])
def test_weights_count_as_repeated_rows(kind):
    loss, eta = drawn(kind)
    rows = np.repeat(np.arange(N), (2 * loss.weights).astype(int))
    repeated = loss.on_rows(rows, np.full(len(rows), 0.5))
    assert repeated.value(eta[rows]) == pytest.approx(loss.value(eta))


def test_a_nearly_perfect_fit_keeps_its_digits():
    y = np.array([0.3, 0.999])
    eta = np.log(y / (1 - y)) + 1e-7
    assert loss_for("binomial", y).value(eta) == pytest.approx(y @ (1 - y) * 5e-15, 1e-6, 0)
    assert loss_for("poisson", [1e12]).value([np.log(1e12) + 1e-6]) == pytest.approx(0.5, 1e-5)
    sure = loss_for("multinomial", [0, 1]).value(50 * np.eye(2))
    assert sure == pytest.approx(2 * np.exp(-50), 1e-12, 0)


def test_means():
    eta = np.array([[0.0, 1, -2]])
    np.testing.assert_allclose(mean("multinomial", eta), np.exp(eta - logsumexp(eta)))
    np.testing.assert_allclose(mean("binomial", eta), 1 / (1 + np.exp(-eta)))
    np.testing.assert_allclose(xlogy(1, mean("poisson", eta)), eta)


@pytest.mark.parametrize(
    ("family", "y", "weights", "message"),
    [
        ("binomial", [0, 1, 2], None, "has 2 at row 3"),
        ("binomial", [0, 1, 1], [0, 1, 1], "one class only: every row with weight is 1"),
        ("poisson", [1, -1], None, "has -1 at row 2"),
        ("poisson", [0, 0], None, "no rate"),
        ("multinomial", [0, 1, 2], [1, 1, 0], "class 2 has no weight"),
        ("multinomial", [0, 0], None, "one class only"),
        ("cox", [[1, 1], [2, 2]], None, "has 2 at row 2, column 2.*Subtract 1"),
        ("cox", [[1, 0], [2, 0]], None, "no events"),
    ],
)
def test_a_response_that_cannot_be_fitted_is_refused(family, y, weights, message):
    with pytest.raises(DataError, match=message):
        loss_for(family, y, weights).validate(None)
