"""One scorer for each problem, written without l1solve and applied to every contender."""

from typing import Any

import numpy as np

Array = Any


def lasso(X: Array, y: Array, lam: float, coef: Array) -> float:
    """The dual point is the residual, shrunk until it is feasible."""
    residual = y - X @ coef
    primal = residual @ residual / 2 + lam * np.abs(coef).sum()
    dual = residual * min(1, lam / np.abs(X.T @ residual).max())
    return float(1 - (dual @ y - dual @ dual / 2) / primal)


def l1l1(A: Array, b: Array, lam: float, dual: Array, coef: Array) -> float:
    """quantreg returns no dual point, so all contenders share one, which is made feasible here."""
    dual = dual / max(1, np.abs(dual).max(), np.abs(A.T @ dual).max() / lam)
    return float(1 - b @ dual / (np.abs(b - A @ coef).sum() + lam * np.abs(coef).sum()))


def _log_det(matrix: Array) -> float:
    try:
        return 2 * float(np.log(np.linalg.cholesky(matrix).diagonal()).sum())
    except np.linalg.LinAlgError:
        return -np.inf


def glasso(S: Array, lam: float, precision: Array) -> float:
    """From Θ alone: Θ⁻¹ − S projected into the box, as it is or at the edge on the support."""
    precision, size = (precision + precision.T) / 2, len(S)
    radius = lam * (1 - np.eye(size))
    primal = (S * precision + radius * np.abs(precision)).sum() - _log_det(precision)
    projected = np.clip(np.linalg.inv(precision) - S, -radius, radius)
    pinned = np.where(precision != 0, radius * np.sign(precision), projected)
    return float(primal - max(_log_det(S + projected), _log_det(S + pinned)) - size) / size


def chain(y: Array, fusion: float, x: Array) -> float:
    primal = np.square(y - x).sum() / 2 + fusion * np.abs(np.diff(x)).sum()
    pushed = y + np.diff(np.clip(np.cumsum(x - y)[:-1], -fusion, fusion), prepend=0, append=0)
    return float(1 - ((y - pushed) * (y + pushed)).sum() / 2 / primal)
