"""The panels' products, for every remainder of their register tiles."""

import numpy as np
import pytest

from l1solve.penalties.groups.descent import Descent
from l1solve.penalties.groups.newton import Runs
from l1solve.penalties.hessian import Columns, Matrix


@pytest.mark.parametrize("width", [1, 3, 4, 9])
@pytest.mark.parametrize("n", [24, 29])
@pytest.mark.parametrize("as_matrix", [False, True])
def test_an_unpenalised_sweep_is_block_gauss_seidel(width, n, as_matrix):
    rng, sizes = np.random.default_rng(0), np.array([1, 1, 2, 5, 3, 17, 1, 6, 1])
    columns = rng.standard_normal((sizes.sum(), n))
    gram, pull = columns @ columns.T, rng.standard_normal((sizes.sum(), width))
    hessian = Matrix(gram) if as_matrix else Columns(columns)
    runs = Runs(sizes, np.ones(len(sizes)), 0.0, np.tile([[0], [0], [-np.inf], [np.inf]], 37))
    coef, state = np.zeros(pull.shape), np.zeros((width, hessian.lines.shape[1]))
    Descent(hessian, sizes, width).sweeper.run(runs.compiled(width), pull, coef, state, 0.0, 1)
    block = runs.spread(np.arange(len(sizes)))
    expected = np.linalg.solve(gram * (block[:, None] >= block), pull)
    np.testing.assert_allclose(coef, expected, atol=1e-12)
    np.testing.assert_allclose(hessian.pull(state), -gram @ expected, atol=1e-10)
