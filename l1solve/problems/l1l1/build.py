"""From a caller's arrays to an L1-L1 problem."""

from collections.abc import Sequence
from typing import Any

from l1solve.arrays import Array
from l1solve.design import advice
from l1solve.options import Options
from l1solve.problems.l1l1.data import L1L1Data, prepare
from l1solve.problems.l1l1.problem import L1L1


def build(inputs: Sequence[Any], options: Options, folds: Array | None) -> L1L1:
    """The problem at λ = 0; `at` moves it. `folds` has each row's fold, where there are folds."""
    data = L1L1Data(inputs[0], inputs[1], options)
    prepared = prepare(data, data.weights)
    if not advice.has_intercept(prepared.spread, data.factors, options):
        fence = prepared.fences.response
        advice.warn_if_off_centre(data.b.clip(-fence, fence), data.weights, "b")
    advice.warn_if_unequal_scales(prepared.spread, data.factors, options)
    return L1L1(prepared)
