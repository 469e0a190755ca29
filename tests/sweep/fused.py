"""Awkward signals, images, graphs and trends, judged by weak duality in exact arithmetic."""

from fractions import Fraction

import numpy as np

import l1solve

from ..reference import chain_matrix, grid_matrix
from .draws import TOL, Stall, magnitude, some_weights, sometimes

EPS = np.finfo(float).eps
LAYOUTS = ["chain", "chain", "groups", "grid", "trend", "trend", "graph", "graph", "operator"]
# Each with its chance.
FUSIONS = {0: 0.05, 1e-4: 0.1, 0.1: 0.2, 1: 0.2, 10: 0.2, 1e4: 0.15, 1e8: 0.07, 1e16: 0.03}


def rational(values):
    return [Fraction(value) for value in np.ravel(values).astype(float).tolist()]


class ExactSignal:
    """Values without weight may be NaN."""

    def __init__(self, y, D, fusion, lam=0.0, weights=None):
        weights = np.ones(np.size(y)) if weights is None else np.ravel(weights)
        self.w = rational(weights)
        self.y = rational(np.where(weights > 0, np.ravel(y), 0))
        self.fusion, self.lam = Fraction(float(fusion)), Fraction(float(lam))
        self.entries = [(i, j, Fraction(float(D[i, j]))) for i, j in zip(*np.nonzero(D))]
        self.D = D
        counts = np.count_nonzero(D, axis=1)
        self.is_graph = np.isin(counts, (0, 2)).all() and not D.sum(axis=1).any()

    def objective(self, x):
        x = rational(np.nan_to_num(x))
        rises = [0] * len(self.D)
        for i, j, entry in self.entries:
            rises[i] += entry * x[j]
        misfit = sum(w * (y - value) ** 2 for w, y, value in zip(self.w, self.y, x)) / 2
        return misfit + self.lam * sum(map(abs, x)) + self.fusion * sum(map(abs, rises))

    def bound(self, dual, x):
        """The least value of the Lagrangian, one point at a time."""
        u = rational(dual)
        assert all(abs(value) <= self.fusion for value in u), "infeasible dual"
        pushes = [0] * len(self.y)
        for i, j, entry in self.entries:
            pushes[j] += entry * u[i]
        seen = [y for y, w in zip(self.y, self.w) if w] + ([0] if self.lam else [])
        allowances = 64 * EPS * np.abs(dual).max(initial=0) * np.abs(self.D).sum(axis=0)
        total = 0
        fit = rational(np.nan_to_num(x))
        for w, y, push, value, allowance in zip(self.w, self.y, pushes, fit, allowances):
            if w:
                pull = w * y - push
                candidates = [(pull - min(max(pull, -self.lam), self.lam)) / w]
            elif self.is_graph:
                candidates = [min(seen), max(seen), min(max(0, min(seen)), max(seen))]
            else:
                assert abs(push) - self.lam <= allowance, "infeasible dual"
                candidates = [value] if abs(push) > self.lam else [0]
            total += min(w * (y - c) ** 2 / 2 + self.lam * abs(c) + push * c for c in candidates)
        return max(total, 0)


def _signal(rng, shape):
    y = np.cumsum(rng.standard_normal(shape) * (rng.random(shape) < 0.2), axis=0)
    if sometimes(rng, 0.1):
        y = np.linspace(-1, 2, y.size).reshape(shape) ** rng.integers(3)
    y = y + rng.choice([0, 0.1, 1]) * rng.standard_normal(shape)
    y = np.round(y) if sometimes(rng) else y
    if sometimes(rng, 0.1):
        y.flat[rng.integers(y.size)] = rng.choice([-9999, 999999999])
    return y + rng.choice([0, 1e3, 1e6, -1e9], p=[0.7, 0.1, 0.1, 0.1])


def _weights(rng, n):
    if sometimes(rng, 0.5):
        return None
    return 10 ** rng.uniform(-4, rng.choice([4, 8]), n) if sometimes(rng) else some_weights(rng, n)


def _within_groups(rng, n, order):
    """Labels, and the differences within each run of them."""
    labels = np.sort(rng.integers(3, size=n))
    same = labels[order:] == labels[:-order]
    D = np.diff(np.eye(n), order, axis=0)
    # A chain keeps an empty row between two groups.
    return labels, D * same[:, None] if order == 1 else D[same]


def _structure(rng, layout, shape):
    """D, and the options that ask for it."""
    n = int(np.prod(shape))
    if layout == "chain":
        return chain_matrix(n), {}
    if layout == "grid":
        return grid_matrix(*shape), {"grid": True}
    if layout == "groups":
        labels, D = _within_groups(rng, n, 1)
        return D, {"by": labels}
    if layout == "trend":
        degree = int(rng.integers(1, 4))
        if sometimes(rng):
            labels, D = _within_groups(rng, n, degree + 1)
            return D, {"trend": degree, "by": labels}
        return np.diff(np.eye(n), degree + 1, axis=0), {"trend": degree}
    if layout == "graph":
        D = np.eye(n)[rng.integers(n, size=2 * n)] - np.eye(n)[rng.integers(n, size=2 * n)]
        D *= 10 ** rng.uniform(-rng.choice([0, 2, 12]), 0, (2 * n, 1))
        if sometimes(rng):  # a Gaussian kernel of distances, which underflows for the far ones
            D *= np.exp(-(rng.lognormal(0, 1.5, (2 * n, 1)) ** 2))
    elif sometimes(rng, 0.5):  # second differences on an uneven grid
        D = np.diff(chain_matrix(n) / rng.uniform(0.1, 1, (n - 1, 1)), axis=0)
    else:
        D = rng.standard_normal((rng.choice([n // 2, 2 * n]), n))
        D *= rng.random(D.shape) < 3 / n
        D[-1] = D[0] + rng.choice([0, 1e-9, 1]) * D[-1]
    return D, {"operator": D}


def draw(rng):
    layout = rng.choice(LAYOUTS)
    unit = rng.choice([1, magnitude(rng)])
    length = rng.choice([1, 2, 3, 10, 40, 120], p=[0.1, 0.1, 0.1, 0.3, 0.3, 0.1])
    shape = (
        tuple(rng.integers(1, 9, 2)) if layout == "grid" else (length + 2 * (layout != "chain"),)
    )
    y = unit * _signal(rng, shape)
    D, options = _structure(rng, layout, shape)
    options["lam"] = unit * rng.choice([0, 0, 0, 0.1, 3])
    options["weights"] = _weights(rng, y.size)
    fusion = unit * rng.choice(list(FUSIONS), p=list(FUSIONS.values()))
    return y, D, fusion, options


def check(rng):
    y, D, fusion, options = draw(rng)
    result = l1solve.fused(y, fusion, **options)
    model = ExactSignal(y, D, fusion, options["lam"], options["weights"])
    value = model.objective(result.coef)
    assert abs(value - Fraction(result.objective)) <= 1e-10 * value, "wrong objective"
    weights = np.array(model.w, float)
    assert not np.isnan(result.coef.ravel()[weights > 0]).any(), "no level"
    slack = value - model.bound(result.dual, result.coef)
    seen = y.ravel()[weights > 0]
    spacing = EPS * np.abs(seen).max()
    exact = np.abs(result.coef.ravel()[weights > 0] - seen).max() <= 8 * spacing
    exact = (
        exact
        and (
            np.abs(D @ np.nan_to_num(result.coef.ravel())) <= 16 * spacing * np.abs(D).sum(axis=1)
        ).all()
    )
    assert exact or slack <= (result.gap * (1 + 1e-6) + 1e-10) * value, "false certificate"
    assert result.converged == (result.gap <= TOL), "wrong status"
    if result.converged:
        return
    rounding = spacing**2 * weights.sum()
    if not model.is_graph:
        rounding += spacing * fusion * np.abs(D).sum()
    assert rounding > TOL * value, f"{result.solver} {result.status} at {result.gap:.1e}"
    raise Stall("rounding the answer")
