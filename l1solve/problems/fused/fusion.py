"""The fusion, where none is given: from the noise level, or by BIC."""

from collections.abc import Iterator

import numpy as np

from l1solve import driver
from l1solve.errors import UsageError
from l1solve.interfaces import Details
from l1solve.kernels.trend import smooth
from l1solve.problems.fused.differences import Chain, Differences, Grid, Trend
from l1solve.problems.fused.problem import Fused, FusedPoint
from l1solve.problems.fused.signal import Signal
from l1solve.problems.fused.solvers import SOLVERS
from l1solve.runtime import progress

# The median absolute deviation of a standard normal variable, and its mean absolute deviation.
NORMAL_MAD = 0.6744897501960817
NORMAL_MEAN = 0.7978845608028654
# A trend's fusion is this times σ·bandwidth^(K + ½). Near the least error on test signals.
TREND_FACTOR = 1.0
# A fit with more parameters than this share of the points has no noise left to judge it by.
MOST_PARAMETERS = 0.25
# BIC's candidates fall by these factors. A chain is cheap, and its segments appear one by one.
CHAIN_RATIO = 1.1
TREND_RATIO = 2.0
# They end this far below the first, for each order of differences, if they have not ended before.
DEPTH = 1e-7
# A step counts once for its size and twice for its place, as in Zhang and Siegmund's modified BIC.
STEP_PARAMETERS = 3


def noise_level(signal: Signal, D: Differences) -> float:
    """The deviation of a point of weight 1, from the median difference, which jumps barely move."""
    differences = D.apply(signal.y)
    if signal.weights is None and isinstance(D, Chain | Grid):
        differences = np.delete(differences, D.gaps if isinstance(D, Chain) else []) / np.sqrt(2)
    else:
        variance = D.matrix().power(2) @ (1 / np.where(signal.w > 0, signal.w, np.nan))
        differences = differences[variance > 0] / np.sqrt(variance[variance > 0])
    if not len(differences):
        return 0.0
    # Coarsely rounded data can have a median difference of zero.
    sizes = np.abs(differences)
    return float(np.median(sizes) / NORMAL_MAD or sizes.mean() / NORMAL_MEAN)


def default_fusion(noise: float, signal: Signal, D: Differences) -> float:
    scale = noise * float(np.sqrt(signal.w.mean()))
    if isinstance(D, Chain):
        # The running sum of m noise values strays about this far, so noise alone seldom splits.
        length = D.size / (len(D.cuts) - 1)
        return scale * float(np.sqrt(length * np.log(np.log(max(length, 16))))) / 2
    if isinstance(D, Trend):
        return TREND_FACTOR * scale * _bandwidth(signal, D) ** (D.order - 0.5) / abs(D.scale)
    if isinstance(D, Grid):
        return scale
    return scale / float(np.abs(D.matrix().data).max(initial=0) or 1)


def _bic(misfit: float, parameters: float, points: int) -> float:
    """For noise of unknown variance."""
    return points * float(np.log(max(misfit, 1e-300))) + parameters * float(np.log(points))


def _bandwidth(signal: Signal, D: Trend) -> float:
    """That of the smoothing spline with the least BIC, which costs one pass for each candidate.

    With the penalty h^2m‖Dx‖² on differences of order m, it has about n/(2mh·sin(π/2m)) degrees of
    freedom.
    """
    points = D.size - len(signal.unweighted)
    weights = (signal.w / signal.w.mean()).clip(1e-14)
    pull = weights * (signal.y - signal.offset)
    per_bandwidth = D.size / (2 * D.order * np.sin(np.pi / (2 * D.order)))

    def score(bandwidth: float) -> float:
        stiffness = np.full(D.edges, bandwidth ** (2 * D.order))
        x = smooth(D.order, D.cuts, weights, pull, stiffness, np.zeros(D.edges))[0]
        return _bic(signal.misfit(x + signal.offset), per_bandwidth / bandwidth, points)

    least = per_bandwidth / (MOST_PARAMETERS * points)
    most = max(least, np.diff(D.cuts).max() / 4)
    count = 1 + int(2 * np.log2(most / least))
    return min(np.geomspace(most, least, count).tolist(), key=score)


def _flattening(signal: Signal, D: Chain | Trend) -> float:
    """The least fusion at which Dx = 0: the largest repeated sum of that fit's residuals."""
    order = D.order if isinstance(D, Trend) else 1
    rows = int((np.diff(D.cuts) - order).clip(0).sum())
    weights = signal.w.clip(1e-14 * signal.w[signal.w > 0].min())
    y = signal.y - signal.offset
    x = smooth(order, D.cuts, weights, weights * y, np.full(rows, np.inf), np.zeros(rows))[0]
    largest = 0.0
    for u in np.split(weights * (x - y), D.cuts[1:-1]):
        for _ in range(order):
            u = np.cumsum(u)
        largest = max(largest, float(np.abs(u).max()))
    return largest / (abs(D.scale) if isinstance(D, Trend) else 1)


def _fits(signal: Signal, D: Chain | Trend) -> Iterator[FusedPoint]:
    """At ever smaller fusions, from one that flattens the signal."""
    name, ratio = (
        ("direct", CHAIN_RATIO) if isinstance(D, Chain) else ("interior-point", TREND_RATIO)
    )
    method = driver.Method(next(solver for solver in SOLVERS if solver.name == name))
    fusion = _flattening(signal, D) * ratio**0.5
    least = fusion * DEPTH ** (D.order if isinstance(D, Trend) else 1)
    while fusion > least:
        with progress.muted():
            outcome = driver.run(Fused(signal, D, fusion, Details()), method)
        yield outcome.point
        if progress.current().stop_status():
            return
        fusion /= ratio


def _changes(point: FusedPoint) -> int:
    """Steps or knots. The ends of the groups are given, and do not count."""
    D = point.problem.D
    if isinstance(D, Chain):
        return D.segments(point.coef) - (len(D.cuts) - 1)
    return int(np.count_nonzero(point.problem.knots(point)))


def _misfit(point: FusedPoint) -> float:
    """On a chain, the mean of the fit's own and that of its segments' means.

    By the first alone, needless steps would buy back the shrinkage. By the second alone, the fit
    could be shrunk to nothing.
    """
    signal, x = point.problem.signal, point.coef
    D = point.problem.D
    if not isinstance(D, Chain):
        return signal.misfit(x)
    starts = np.flatnonzero(np.append(True, D.steps(x)))
    weight = np.add.reduceat(signal.w, starts).clip(1e-300)
    shift = np.add.reduceat(signal.w * (signal.y - x), starts) / weight
    means = x + np.repeat(shift, np.diff(starts, append=D.size))
    return (signal.misfit(x) + signal.misfit(means)) / 2


def by_bic(signal: Signal, D: Differences) -> float:
    """The fusion whose fit at λ = 0 has the least n·ln(misfit) + parameters·ln n."""
    if not isinstance(D, Chain | Trend):
        raise UsageError("--select bic needs a chain or --trend. Give --fusion instead.")
    points = D.size - len(signal.unweighted)
    each = STEP_PARAMETERS if isinstance(D, Chain) else 1
    best = (np.inf, 0.0)
    for point in _fits(signal, D):
        changes = _changes(point)
        if changes > max(MOST_PARAMETERS * points, 1):
            break
        score = _bic(_misfit(point), each * changes, points)
        best = min(best, (score, point.problem.fusion))
    return best[1]
