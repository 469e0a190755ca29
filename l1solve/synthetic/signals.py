"""Test problems with one signal."""

import numpy as np

from l1solve.arrays import Array

from .drawing import Arrays, Drawing


def _with_noise(drawing: Drawing, truth: Array) -> Arrays:
    return drawing.named(
        truth + drawing.noise * drawing.rng.standard_normal(drawing.n), truth=truth
    )


def steps(drawing: Drawing) -> Arrays:
    return _with_noise(drawing, drawing.runs(drawing.n, "rows"))


def trend(drawing: Drawing) -> Arrays:
    kinks = drawing.rng.choice(drawing.n, drawing.nonzeros(drawing.n, "rows"), replace=False)
    knots = np.unique([0, *kinks, drawing.n - 1])
    heights = drawing.rng.standard_normal(len(knots))
    return _with_noise(drawing, np.interp(np.arange(drawing.n), knots, heights))
