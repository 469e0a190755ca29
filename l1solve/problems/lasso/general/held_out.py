"""A fold's predictions for rows that it did not learn from."""

from collections.abc import Iterator

import numpy as np

from l1solve.arrays import Array
from l1solve.interfaces import Fits, Solution
from l1solve.kernels import dense
from l1solve.linalg.products import row_chunks

from .problem import General

# Predictions made ahead take at most this many vectors of n.
VECTORS = 8


def _times(block: Array, wanted: Array, coefs: Array, mean: Array) -> list[Array]:
    every, ones = np.arange(len(mean)), np.ones(len(mean))
    parts = (block[rows][wanted[rows]] for rows in row_chunks(len(block), len(mean)))
    return [
        coefs @ dense.gather(part, np.ones(len(part)), every, mean, ones)
        for part in parts
        if len(part)
    ]


class Predictions:
    """Xβ + β₀ on some ascending rows. For solutions that are known ahead, one pass serves many."""

    def __init__(self, training: General, rows: Array) -> None:
        self.training = training
        self.rows = rows
        # Coefficients, each with its centred product.
        self.ready: list[tuple[Array, Array]] = []

    def __call__(self, fit: Solution) -> Array:
        coef = fit.coef.reshape(self.training.penalty.shape)
        return self._centred(coef) + (fit.intercept + self.training.design.transform.mean @ coef)

    def of_each(self, fits: Fits) -> Iterator[Array]:
        """For fits whose columns are so few that a copy of them is small."""
        design, width = self.training.design, self.training.smooth.width
        columns, classes = np.divmod(fits.columns, width)
        scaled = (
            design.columns(columns)[:, self.rows] if len(columns) else np.zeros((0, len(self.rows)))
        )
        mean, scale = design.transform.mean[columns], design.transform.scale[columns]
        chosen = np.eye(width)[classes]
        for values, intercept in zip(fits.coef, fits.intercept):
            coef = values[:, None] * chosen
            yield scaled.T @ (coef * scale[:, None]) + (intercept + mean @ coef)

    def _centred(self, coef: Array) -> Array:
        training = self.training
        for known, product in self.ready:
            if np.array_equal(known, coef):
                return product
        ahead = training.memory.ahead
        for index, known in enumerate(ahead):
            if len(self.rows) and np.array_equal(known, coef):
                return self._prepare(ahead[index:][: VECTORS * training.design.n // len(self.rows)])
        return training.smooth.times(coef * training.design.transform.scale[:, None])[self.rows]

    def _prepare(self, coefs: list[Array]) -> Array:
        """Returns the first one's product."""
        design = self.training.design
        wanted = np.zeros(design.n, bool)
        wanted[self.rows] = True
        self.ready = []
        shared = np.hstack(coefs).T, design.transform.mean
        products = np.hstack(self.training.source.X.sum(_times, (wanted,), *shared))
        self.ready = list(zip(coefs, products[:, :, None]))
        return self.ready[0][1]
