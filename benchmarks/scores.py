"""Objectives and gaps, written without l1solve and applied to every contender."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import logsumexp, xlogy

Array = Any


def above(objective: Callable[[Array], float], best: Array) -> Callable[[Array], float]:
    """How far an answer's objective is above that of the best answer, relatively."""
    least = objective(best)
    return lambda answer: objective(answer) / least - 1


def _lengths(values: Array, size: int) -> Array:
    """Of each block of `size` rows."""
    return np.linalg.norm(values.reshape(len(values) // size, -1), axis=1)


def lasso(X: Array, y: Array, lam: float, coef: Array, size: int = 1) -> float:
    """With groups of `size` neighbouring columns. Several responses are joint."""
    penalty = lam * size**0.5 * _lengths(coef, size).sum()
    return float(np.square(y - X @ coef).sum() / 2 + penalty)


def lasso_gap(X: Array, y: Array, lam: float, coef: Array, size: int = 1) -> float:
    """The dual point is the residual, shrunk until it is feasible."""
    residual = y - X @ coef
    dual = residual * min(1, lam * size**0.5 / _lengths(X.T @ residual, size).max())
    return float(1 - (dual * (y - dual / 2)).sum() / lasso(X, y, lam, coef, size))


def net_bounds(y: Array, residuals: Array, correlations: Array, l1: Array, l2: Array) -> Array:
    """The elastic net's dual value at each column of residuals, as it is or shrunk."""
    along = y @ residuals
    squares = np.square(residuals).sum(axis=0)
    shrink = np.minimum(1, l1 / np.abs(correlations).max(axis=0))
    shrunk = shrink * along - shrink**2 * squares / 2
    if not l2.any():
        return shrunk
    beyond = np.square(np.maximum(np.abs(correlations) - l1, 0)).sum(axis=0)
    return np.maximum(shrunk, along - squares / 2 - beyond / (4 * l2))


def half_deviance(family: str, y: Array, eta: Array) -> float:
    """Of an n × K predictor."""
    if family == "multinomial":
        return (logsumexp(eta, axis=1) - eta[np.arange(len(y)), y.astype(int)]).sum()
    eta = eta[:, 0]
    if family == "gaussian":
        return np.square(y - eta).sum() / 2
    if family == "binomial":
        return np.logaddexp(0, (1 - 2 * y) * eta).sum()
    if family == "poisson":
        return (np.exp(eta) - y * eta + xlogy(y, y) - y).sum()
    time = y[:, 0]
    died = y[:, 1] > 0
    ties = np.unique(time[died], return_counts=True)[1]
    risk = logsumexp(eta, b=time >= time[died, None], axis=1)
    return (risk - eta[died]).sum() - xlogy(ties, ties).sum()


def logistic(X: Array, y: Array, lam: float, coef: Array) -> float:
    return half_deviance("binomial", y, (X @ coef)[:, None]) + lam * np.abs(coef).sum()


def fused_regression(X: Array, y: Array, lam: float, weighted: Array, coef: Array) -> float:
    """`weighted` is the operator times the fusion."""
    return lasso(X, y, lam, coef) + np.abs(weighted @ coef).sum()


def l1l1(A: Array, b: Array, lam: float, coef: Array) -> float:
    return float(np.abs(b - A @ coef).sum() + lam * np.abs(coef).sum())


def _log_det(matrix: Array) -> float:
    try:
        return 2 * float(np.log(np.linalg.cholesky((matrix + matrix.T) / 2).diagonal()).sum())
    except np.linalg.LinAlgError:
        return -np.inf


def glasso(S: Array, lam: float, precision: Array) -> float:
    penalty = lam * (np.abs(precision).sum() - precision.trace())
    return float((S * precision).sum() + penalty - _log_det(precision))


def glasso_gap(S: Array, lam: float, precision: Array, covariance: Array) -> float:
    """Per variable, by the contender's covariance or by Θ⁻¹, whichever proves more.

    Each is projected into the box, as it is or at the edge on the support.
    """
    radius = lam * (1 - np.eye(len(S)))
    bounds = []
    for candidate in (covariance, np.linalg.inv(precision)):
        projected = np.clip(candidate - S, -radius, radius)
        pinned = np.where(precision != 0, radius * np.sign(precision), projected)
        bounds += [_log_det(S + projected), _log_det(S + pinned)]
    return (glasso(S, lam, precision) - max(bounds)) / len(S) - 1


def fused(y: Array, fusion: float, x: Array) -> float:
    """On a chain or a grid."""
    variation = sum(np.abs(np.diff(x, axis=axis)).sum() for axis in range(x.ndim))
    return float(np.square(x - y).sum() / 2 + fusion * variation)


def chain_gap(y: Array, fusion: float, x: Array) -> float:
    pushed = y + np.diff(np.clip(np.cumsum(x - y)[:-1], -fusion, fusion), prepend=0, append=0)
    return float(1 - ((y - pushed) * (y + pushed)).sum() / 2 / fused(y, fusion, x))
