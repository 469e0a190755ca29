"""Continuation for L1-L1: begin at a large λ, where the answer is sparse, and lower it."""

from collections.abc import Iterator

from l1solve.problems.l1l1.lad import Lad
from l1solve.problems.l1l1.point import L1L1Point


def multiples(lad: Lad, start: L1L1Point, shrink: float) -> Iterator[float]:
    """What to multiply the penalty by at each iteration. A warm start skips the descent."""
    penalised = lad.l1 > 0
    multiple = 1.0
    if penalised.any() and not start.coef.any():
        pull = abs(lad.A.T @ lad.slopes(lad.b))[penalised] / lad.l1[penalised]
        multiple = 0.1 * float(pull.max())
    while True:
        yield max(multiple, 1.0)
        multiple *= shrink
