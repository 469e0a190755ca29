"""Test problems with a design and a response."""

import numpy as np

from l1solve.arrays import Array

from .drawing import Arrays, Drawing

GROUP_SIZE = 5


def _design(drawing: Drawing) -> Array:
    preset, n, p = drawing.preset, drawing.n, drawing.p
    X = drawing.rng.standard_normal((n, p))
    if rho := preset.correlation:
        # Columns i and j get the correlation rho^|i - j|.
        X = np.asfortranarray(X)
        for j in range(1, p):
            X[:, j] = rho * X[:, j - 1] + np.sqrt(1 - rho**2) * X[:, j]
        X = np.ascontiguousarray(X)
    if preset.condition:
        left, _, right = np.linalg.svd(X, full_matrices=False)
        values = np.geomspace(1, 1 / preset.condition, min(n, p))
        X = (left * values * np.sqrt(n * p / (values @ values))) @ right
    return X


def _truth(drawing: Drawing, *columns: int) -> Array:
    truth, count = np.zeros((drawing.p, *columns)), drawing.nonzeros(drawing.p, "columns")
    values = drawing.rng.standard_normal((count, *columns))
    truth[drawing.rng.choice(drawing.p, count, replace=False)] = values
    return truth


def _with_noise(drawing: Drawing, X: Array, truth: Array, **others: Array) -> Arrays:
    y = X @ truth
    y += drawing.noise * drawing.rng.standard_normal(y.shape)
    return drawing.named(X, y, truth=truth, **others)


def linear(drawing: Drawing) -> Arrays:
    return _with_noise(drawing, _design(drawing), _truth(drawing))


def strong(drawing: Drawing) -> Arrays:
    return _with_noise(drawing, _design(drawing), 2 * _truth(drawing))


def unit_columns(drawing: Drawing) -> Arrays:
    X = _design(drawing)
    X /= np.linalg.norm(X, axis=0)
    return _with_noise(drawing, X, _truth(drawing))


def uniform(drawing: Drawing) -> Arrays:
    X = drawing.rng.uniform(-1, 1, (drawing.n, drawing.p))
    return drawing.named(X, drawing.rng.uniform(-1, 1, drawing.n))


def outliers(drawing: Drawing) -> Arrays:
    X, truth = _design(drawing), _truth(drawing)
    noise = drawing.noise * drawing.rng.standard_cauchy(drawing.n)
    return drawing.named(X, X @ truth + noise, truth=truth)


def groups(drawing: Drawing) -> Arrays:
    X, labels = _design(drawing), np.arange(drawing.p) // GROUP_SIZE
    count = -(-drawing.nonzeros(drawing.p, "columns") // GROUP_SIZE)
    active = np.isin(labels, drawing.rng.choice(labels[-1] + 1, count, replace=False))
    truth = np.where(active, drawing.rng.standard_normal(drawing.p), 0)
    return _with_noise(drawing, X, truth, groups=labels + 1)


def responses(drawing: Drawing) -> Arrays:
    return _with_noise(drawing, _design(drawing), _truth(drawing, 4))


def runs(drawing: Drawing) -> Arrays:
    return _with_noise(drawing, _design(drawing), drawing.runs(drawing.p, "columns"))


def _predictor(drawing: Drawing, spread: float, *columns: int) -> tuple[Array, Array, Array]:
    """X, a truth, and their product, whose deviation is about `spread`."""
    X, truth = _design(drawing), _truth(drawing, *columns)
    truth *= spread / (np.linalg.norm(truth, axis=0).mean() or 1)
    return X, truth, X @ truth


def two_classes(drawing: Drawing) -> Arrays:
    X, truth, eta = _predictor(drawing, 2.5)
    return drawing.named(X, (eta > drawing.rng.logistic(size=eta.shape)).astype(int), truth=truth)


def three_classes(drawing: Drawing) -> Arrays:
    X, truth, eta = _predictor(drawing, 2.0, 3)
    classes = np.argmax(eta + drawing.rng.gumbel(size=eta.shape), axis=1)
    # Of the equivalent truths, the one that the penalty prefers.
    return drawing.named(X, classes, truth=truth - np.median(truth, axis=1, keepdims=True))


def counts(drawing: Drawing) -> Arrays:
    X, truth, eta = _predictor(drawing, 0.8)
    return drawing.named(X, drawing.rng.poisson(np.exp(1 + eta)), truth=truth)


def survival(drawing: Drawing) -> Arrays:
    X, truth, eta = _predictor(drawing, 1.2)
    event = drawing.rng.exponential(np.exp(-eta))
    censoring = drawing.rng.exponential(2.5, drawing.n)
    y = np.column_stack([np.minimum(event, censoring), event <= censoring])
    return drawing.named(X, y, truth=truth)
