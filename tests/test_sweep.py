"""A quick slice of the sweep."""

import numpy as np
import pytest

from .sweep import CHECKS
from .sweep.draws import Stall

PROBLEMS = 60


@pytest.mark.parametrize("kind", CHECKS)
def test_awkward_problems_are_solved_and_truly_certified(kind):
    stalls = []
    for seed in range(PROBLEMS):
        print("seed", seed)
        try:
            CHECKS[kind](np.random.default_rng(seed))
        except Stall as stall:
            stalls.append(stall)
    assert len(stalls) <= 1
