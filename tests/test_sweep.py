"""A quick slice of the sweep."""

import numpy as np
import pytest

from .sweep import CHECKS


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("kind", CHECKS)
def test_awkward_problem_is_solved_and_truly_certified(kind, seed):
    CHECKS[kind](np.random.default_rng(seed))
