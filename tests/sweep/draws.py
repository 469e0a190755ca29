"""Awkward ingredients that the kinds of problem share."""

import numpy as np

TOL = 1e-6


class Stall(Exception):
    """An honest gap above the tolerance. The message is its kind in docs/certificate.md."""


def sometimes(rng, chance=0.3):
    return rng.random() < chance


def magnitude(rng, size=None):
    return 10 ** rng.uniform(-8, 8, size)


def awkward_matrix(rng, n, p):
    X = rng.standard_normal((n, p))
    if sometimes(rng):
        X += rng.choice([1, 10]) * rng.standard_normal((n, 1))
    if sometimes(rng, 0.2):
        X = np.round(X)
    if sometimes(rng, 0.2):
        X *= rng.random((n, p)) < 0.3
    for _ in range(rng.integers(3) * sometimes(rng, 0.6)):
        i, j = rng.integers(p, size=2)
        nearly = X[:, j] + 10 ** rng.uniform(-7, -2) * rng.standard_normal(n)
        X[:, i] = [X[:, j], -2 * X[:, j], nearly, np.full(n, 0.1), np.zeros(n)][rng.integers(5)]
    return X


def with_offsets(rng, X):
    """Some columns far from zero, as times and coordinates are."""
    size = np.abs(X).max(axis=0) * 10 ** rng.uniform(2, 10, X.shape[1])
    return X + size * (rng.random(X.shape[1]) < 0.4)


def with_near_dependence(rng, X):
    """Raw powers of a year, or a column that is a sum of others to between 8 and 17 digits."""
    X, (n, p) = X.copy(), X.shape
    if sometimes(rng, 0.4):
        degree = min(p, rng.integers(2, 6))
        years = rng.integers(1960, 2021, n).astype(float)
        X[:, :degree] = years[:, None] ** np.arange(1, degree + 1)
    else:
        i, j, k = rng.integers(p, size=3)
        X[:, i] = (1.8 * X[:, j] - X[:, k]) * (1 + 10 ** rng.uniform(-17, -8) * rng.normal(size=n))
    return X


def with_sentinel(rng, values):
    """One entry replaced by a code for a missing value."""
    values = values.copy()
    values.flat[rng.integers(values.size)] = rng.choice([-9999, 999999999, -1e12])
    return values


def wide_weights(rng, n):
    return 10 ** rng.uniform(0, rng.choice([4, 8, 12]), n)


def rescaled(rng, X):
    return X * [1, magnitude(rng), magnitude(rng, X.shape[1])][rng.integers(3)]


def factors(rng, shape):
    return rng.choice([0, 0.5, 1, 3, np.inf], shape, p=[0.08, 0.3, 0.3, 0.24, 0.08])


def some_weights(rng, n):
    weights = rng.choice([0, 0.5, 1, 4], n) if sometimes(rng, 0.5) else 10 ** rng.uniform(-2, 2, n)
    weights[rng.integers(n)] = 1
    return weights
