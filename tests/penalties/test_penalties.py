"""One suite for every penalty, against its definition as a sum of norms."""

import numpy as np
import pytest

from l1solve.penalties.build import penalty_for
from l1solve.problems.catalogue import parse

from .reference import Norms

P, N, LAM = 9, 7, 1.5
LABELS = np.array(list("abacbbdce"))
FACTORS = np.array([1, 2, 1, 0, 2, 2, np.inf, 0, 0.5])
SIGNS = np.where(np.arange(P) % 3, -np.inf, 0)
SECOND = np.diff(np.eye(P), 2, axis=0)
STAR = np.eye(P)[[0, 0, 0, 4, 5, 6, 1]] - np.eye(P)[[1, 2, 3, 5, 6, 4, 2]]
# Each has its number of responses and its options.
KINDS = {
    "lasso": (1, {}),
    "elastic-net": (2, {"l2": 0.4, "lower": -0.3, "upper": 0.8, "penalty_factors": FACTORS}),
    "groups": (1, {"groups": LABELS}),
    "groups-factors": (1, {"groups": LABELS, "penalty_factors": FACTORS}),
    "groups-ridge-signs": (1, {"groups": LABELS, "l2": 0.4, "lower": SIGNS}),
    "sparse-groups": (1, {"groups": LABELS, "sparse_group": 0.4}),
    "sparse-groups-apart": (2, {"groups": LABELS, "sparse_group": 0.7, "l2": 0.1}),
    "sparse-groups-all-l1": (1, {"groups": LABELS, "sparse_group": 1.0}),
    "joint": (3, {"joint": True, "penalty_factors": FACTORS}),
    "joint-groups": (2, {"joint": True, "groups": LABELS, "l2": 0.2}),
    "joint-nonneg": (2, {"joint": True, "nonneg": True}),
    "chain": (1, {"fusion": 1.0}),
    "chain-factors": (1, {"fusion": 0.7, "penalty_factors": FACTORS}),
    "chain-ridge-signs": (2, {"fusion": 1.0, "l2": 0.4, "lower": SIGNS}),
    "chain-alone": (1, {"fusion": 2.0, "penalty_factors": np.zeros(P)}),
    "chain-unfused": (1, {"fusion": 0.0}),
    "graph": (2, {"fusion": 0.8, "operator": STAR, "penalty_factors": FACTORS}),
    "operator": (1, {"fusion": 0.8, "operator": SECOND}),
    "operator-ridge-signs": (1, {"fusion": 0.8, "operator": SECOND, "l2": 0.4, "lower": SIGNS}),
    "operator-alone": (1, {"fusion": 2.0, "operator": SECOND, "penalty_factors": np.zeros(P)}),
}


class Case:
    """A penalty on scaled columns, with a squared loss that has fewer rows than columns."""

    def __init__(self, name):
        width, options = KINDS[name]
        self.rng = rng = np.random.default_rng(list(KINDS).index(name))
        self.shape, self.scale = (P, width), rng.uniform(0.5, 2, P)
        base = penalty_for(parse("lasso", options), self.shape, N)
        self.penalty = base.scaled(self.scale, np.zeros(P, bool)).at(LAM)
        self.norms = Norms(self.shape, LAM, self.scale, **options)
        self.Z, self.y = rng.standard_normal((N, P)), 3 * rng.standard_normal((N, width))
        self.gram, self.entries = self.Z.T @ self.Z, self.penalty.entries_of(rng.permutation(P))
        self.lengths = np.linalg.norm(self.Z, axis=0)[:, None]
        self.noise = 1e-13 * self.lengths

    def draw(self):
        return 3 * self.rng.standard_normal(self.shape)

    def value(self, coef):
        return float(self.norms.value(self.penalty.exported(coef)))

    def best(self, gram, linear):
        """The generic solver's minimiser of ½βᵀ·gram·β − linearᵀβ + the penalty."""
        scale = np.repeat(self.scale, self.shape[1])
        hessian = np.kron(gram, np.eye(self.shape[1])) * np.outer(scale, scale)
        pull = scale * linear.ravel()

        def smooth(x):
            return x @ hessian @ x / 2 - pull @ x, hessian @ x - pull, hessian

        return (scale * self.norms.minimiser(smooth, 1.0)).reshape(self.shape)

    def correlation(self, coef, y=None):
        return self.Z.T @ ((self.y if y is None else y) - self.Z @ coef)

    def objective(self, coef):
        return np.square(self.y - self.Z @ coef).sum() / 2 + self.value(coef)

    def solved(self, penalty=None, y=None):
        penalty, coef, entries = penalty or self.penalty, np.zeros(self.shape), self.entries
        kernel = penalty.kernel(entries, self.gram[np.ix_(*[entries[:, 0] // self.shape[1]] * 2)])
        pull = self.correlation(coef, y).ravel()[entries]
        coef.ravel()[entries] = kernel.minimise(penalty, coef.ravel()[entries], pull, 1e-13)
        return coef


@pytest.fixture(params=KINDS)
def case(request):
    return Case(request.param)


def test_value_and_subgradient_follow_the_definition(case):
    penalty = case.penalty
    here = penalty.prox(case.draw(), 1.0)
    assert penalty.value(here) == pytest.approx(case.value(here), rel=1e-12)
    for _ in range(10):
        there = penalty.project(here + case.draw() / 30)
        tangent = case.value(here) + (penalty.subgradient(here) * (there - here)).sum()
        assert case.value(there) >= tangent - 1e-10


def test_prox_matches_a_generic_solver_and_has_exact_zeros(case):
    values = case.draw()
    found, expected = case.penalty.prox(values, 0.8), case.best(np.eye(P) / 0.8, values / 0.8)
    np.testing.assert_allclose(found, expected, atol=1e-7)
    np.testing.assert_array_equal(found == 0, np.abs(expected) < 1e-7)


def test_kernel_reaches_the_optimum_where_nothing_is_violated(case):
    coef, expected = case.solved(), case.best(case.gram, case.Z.T @ case.y)
    np.testing.assert_array_equal(coef, case.penalty.project(coef))
    assert case.objective(coef) <= case.objective(expected) + 1e-10
    assert case.penalty.violations(coef, case.correlation(coef), case.lengths).max() < 1e-9
    assert case.penalty.violations(0 * coef, case.Z.T @ case.y, case.lengths).max() > 0.1


def test_kernel_takes_a_general_hessian_on_a_closed_set(case):
    penalty, coef = case.penalty, case.solved()
    entries = case.rng.permutation(np.flatnonzero(penalty.closed(coef != 0)))
    hessian = np.kron(case.gram, np.eye(case.shape[1]))[np.ix_(entries, entries)]
    kernel, pull = penalty.kernel(entries[:, None], hessian), (case.Z.T @ case.y).ravel()[entries]
    found = np.zeros(case.shape)
    found.ravel()[entries] = kernel.minimise(penalty, 0 * pull[:, None], pull[:, None], 1e-13)[:, 0]
    assert case.objective(found) == pytest.approx(case.objective(coef), rel=1e-12)


def test_kernel_on_the_columns_agrees_with_that_on_their_gram_matrix(case):
    penalty, entries, found = case.penalty, case.entries, np.zeros(case.shape)
    kernel = penalty.column_kernel(entries, case.Z.T[entries[:, 0] // case.shape[1]])
    pull = (case.Z.T @ case.y).ravel()[entries]
    found.ravel()[entries] = kernel.minimise(penalty, 0 * pull, pull, 1e-13)
    np.testing.assert_allclose(found, case.solved(), atol=1e-9)


def test_gap_is_zero_for_a_subgradient_and_bounds_the_true_one(case):
    values = case.draw()
    coef = case.penalty.prox(values, 1.0)
    conjugate = case.penalty.conjugate(values - coef, case.noise)
    assert conjugate.feasible == pytest.approx(1, abs=1e-12)
    assert conjugate.gap(coef, conjugate.feasible) < 1e-10
    # At a subgradient of `coef`, the conjugate is attained there.
    other = case.penalty.prox(case.draw(), 0.3)
    true = case.value(other) - case.value(coef) - ((values - coef) * (other - coef)).sum()
    assert conjugate.gap(other, conjugate.feasible) == pytest.approx(true, rel=1e-9)


def test_feasible_scale_is_the_inverse_of_the_dual_norm(case):
    penalty = case.penalty.at(LAM, 0.0)
    values = case.draw()
    coef = penalty.prox(values, 1.0)
    if penalty.terms.upper[0] < np.inf:
        assert penalty.conjugate(3 * values, case.noise).feasible == 1
        return
    scale = penalty.conjugate(1.01 * (values - coef), case.noise).feasible
    assert 0.9 < scale <= 1 / 1.01 + 1e-12
    if penalty.details(coef).arrays.get("operator") is None:
        assert scale == pytest.approx(1 / 1.01, rel=1e-11)


def test_free_directions_cost_nothing_and_refuse_a_dual_point_along_them(case):
    entries, basis = case.penalty.free()
    basis = np.eye(len(entries)) if basis is None else basis
    unbounded = (case.norms.upper - case.norms.lower == np.inf) & (case.norms.l2 == 0)
    rows = case.norms.rows[:, unbounded]
    assert basis.shape[1] == unbounded.sum() - (np.linalg.matrix_rank(rows) if rows.size else 0)
    for column in basis.T:
        direction = np.zeros(case.shape)
        direction.ravel()[entries] = column
        assert case.value(direction) < 1e-12
        assert case.penalty.conjugate(1e-3 * direction, case.noise).feasible == 0


def test_lambda_max_is_where_the_first_coefficient_enters(case):
    held = case.penalty.at(np.inf)
    null = case.solved(held)
    largest = held.lambda_max(null, case.correlation(null), case.noise)
    penalised = case.penalty.terms.factors > 0
    if not penalised.any():
        assert largest == 0
        return
    assert not case.solved(case.penalty.at(largest * (1 + 1e-8)))[penalised].any()
    assert case.solved(case.penalty.at(largest * (1 - 1e-6)))[penalised].any()


def test_degrees_of_freedom_are_the_divergence_of_the_fit(case):
    coef, divergence = case.solved(), 0.0
    for place in np.ndindex(case.y.shape):
        moved = case.y.copy()
        moved[place] += 1e-6
        divergence += (case.Z @ (case.solved(y=moved) - coef))[place] / 1e-6
    entries = case.penalty.entries_of(np.arange(P))
    assert case.penalty.freedom(coef, entries, lambda: case.gram) == pytest.approx(divergence, 1e-4)


def test_refit_keeps_the_structure_and_charges_nothing(case):
    coef = case.solved()
    refit = case.penalty.unpenalised(coef)
    found = case.solved(refit)
    assert refit.value(found) == 0
    assert not found[(coef == 0) & (case.penalty.terms.factors > 0)[:, None]].any()
    # The loss cannot fall along the penalised fit, which is a point of the refit's model.
    correlation = case.correlation(found)
    assert (correlation * (coef - found)).sum() <= 1e-8
    conjugate = refit.conjugate(correlation, 1e4 * case.noise)
    assert conjugate.feasible == 1 and conjugate.gap(found, 1.0) < 1e-7
