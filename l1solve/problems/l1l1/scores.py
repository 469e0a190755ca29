"""The scores that choose λ. None depends on how far out an outlier lies, but for a constant."""

import numpy as np

from l1solve.arrays import Array, inner
from l1solve.interfaces import Solution
from l1solve.problems.l1l1.data import L1L1Data
from l1solve.problems.l1l1.lad import Lad
from l1solve.problems.l1l1.outliers import Fences

# Beyond the fence the errors' density falls as |r| to minus this power, as Cauchy's does.
TAIL = 2.0


def deviance(lad: Lad, fences: Fences, residual: Array, floor: float) -> float:
    """Under (asymmetric) Laplace errors of unknown scale, with a power tail beyond the fence F:

    2W·ln(loss(r clipped to ±F)/W) + 2·TAIL·Σ wᵢ·ln max(|rᵢ|/F, 1), where W = Σ wᵢ.
    """
    weights = fences.weights
    limit = fences.of_residual(residual)
    loss = max(lad.loss(fences.clipped(residual, limit)), floor, np.finfo(float).tiny)
    beyond = np.log(np.maximum(np.abs(residual) / (weights * limit), 1))
    samples = float(weights.sum())
    return float(2 * samples * (np.log(loss) - np.log(samples)) + 2 * TAIL * inner(weights, beyond))


def explained(lad: Lad, fences: Fences, fitted: Array) -> float:
    """saved/(saved + left), with the outliers' residuals left at their fence.

    b is centred on its quantile where there is an intercept, so x = 0 is the null model.
    """
    residual = lad.b - fitted
    saved = lad.saving(lad.b, fitted)
    left = lad.loss(fences.clipped(residual, fences.of_residual(residual)))
    return saved / (saved + left) if saved + left > 0 else np.nan


class HeldOut:
    """The rows that a fold is scored on, by their weighted mean loss."""

    def __init__(self, data: L1L1Data, mask: Array, lad: Lad, fence: float) -> None:
        rows = np.flatnonzero(mask)
        self.A = data.A[rows]
        self.b = data.b[rows]
        self.shares = data.weights[rows] / data.weights[rows].sum()
        self.lad = lad
        self.fence = fence

    def predict(self, fit: Solution) -> Array:
        return self.A @ fit.coef + fit.intercept

    def loss(self, fit: Solution) -> float:
        return float(self.losses([fit])[0])

    def losses(self, fits: list[Solution]) -> Array:
        """A response further than the fence from all its predictions is drawn in to there.

        That takes the same from every fit's loss, so their differences stay as they are.
        """
        if not fits:
            return np.zeros(0)
        predictions = np.array([self.predict(fit) for fit in fits])
        b = self.b.clip(predictions.min(axis=0) - self.fence, predictions.max(axis=0) + self.fence)
        return np.array([self.lad.loss(self.shares * (b - fitted)) for fitted in predictions])
