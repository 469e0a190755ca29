"""Fewer values than the data has, with its shape kept: a spike or a lone edge stays visible."""

import numpy as np

from l1solve.arrays import Array

BINS = 2000


def is_long(values: Array) -> bool:
    return len(values) > 3 * BINS


def extremes(values: Array) -> Array:
    """The indices of the least and greatest value in each of a few thousand bins, and the ends."""
    if not is_long(values):
        return np.arange(len(values))
    width = -(-len(values) // BINS)
    bins = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    starts = np.arange(len(bins)) * width
    low = np.where(np.isnan(bins), np.inf, bins).argmin(axis=1)
    high = np.where(np.isnan(bins), -np.inf, bins).argmax(axis=1)
    chosen = np.concatenate([[0, len(values) - 1], starts + low, starts + high])
    return np.unique(np.minimum(chosen, len(values) - 1))


def pooled(matrix: Array, tile: int) -> Array:
    """The entry of largest size in each tile of a square matrix."""
    padded = np.pad(matrix, (0, -len(matrix) % tile))
    tiles = padded.reshape(len(padded) // tile, tile, -1, tile)
    high = tiles.max(axis=(1, 3))
    low = tiles.min(axis=(1, 3))
    return np.where(high > -low, high, low)
