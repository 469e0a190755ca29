"""L1-L1 regression beside quantreg."""

from functools import partial
from typing import Any

import l1solve

from . import gaps
from .problems import Data
from .timing import Report, at_target, in_r, ladder, race, timed


def _ours(A: Any, b: Any, lam: float, tol: float) -> Any:
    return l1solve.l1l1(A, b, lam, tol=tol).coef


def run(data: Data) -> Report:
    report = Report(["problem", "l1solve", "quantreg", "its best method", "speed-up"])
    tall = data.preset("l1l1", "outliers", rows=100_000, columns=50)
    for name, (A, b, _), lam, methods in (
        ("exact 512 × 1024, λ = 0.01", data.preset("l1l1", "exact"), 0.01, ["fnb"]),
        ("noisy 512 × 1024, λ = 10", data.preset("l1l1", "exact", noise=1.0), 10.0, ["fnb"]),
        ("outliers 100000 × 50, λ = 100", tall, 100.0, ["fnb", "pfn", "pfnb"]),
    ):
        score = partial(gaps.l1l1, A, b, lam, l1solve.l1l1(A, b, lam, tol=1e-10).dual)
        tuned = [at_target(timed(partial(_ours, A, b, lam)), score, ladder(1e-6, 1e-9))]
        tuned += [at_target(in_r(name, A, b, lam), score, ladder(0.1, 1e-10)) for name in methods]
        ours, *theirs = race(tuned)
        peers = dict(zip(methods, theirs))
        best = min(peers, key=peers.__getitem__)
        report.add(
            name, ours, peers[best], f"rq.fit.{best}", report.versus(name, ours, peers[best])
        )
    return report.conclude()
