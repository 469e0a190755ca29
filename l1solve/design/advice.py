"""Warnings about data that a regression can fit, but probably not as its user means."""

import numpy as np

from l1solve.arrays import Array
from l1solve.design.base import weighted_mean
from l1solve.runtime import progress


def warn_if_off_centre(y: Array, weights: Array, name: str) -> None:
    mean = weighted_mean(y, weights)
    deviation = np.sqrt(weighted_mean((y - mean) ** 2, weights))
    # Four standard errors keep small samples of centred data from drawing the warning.
    if len(y) > 2 and abs(mean) > max(0.5, 4 / np.sqrt(len(y))) * deviation:
        progress.current().warn(
            f"{name} is far from centred (mean {mean:.4g}, standard deviation {deviation:.4g}) "
            "and the model has no intercept. Add --intercept to fit one."
        )
