"""Choosing by how often subsamples agree: stability selection, and StARS for graphs.

Both follow the grid on many subsamples and count what each selects. They keep the part of the
grid on which a measure of those selections stays within a limit.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from threading import Lock

import numpy as np

from l1solve import driver
from l1solve.answer.data import Record
from l1solve.arrays import Array
from l1solve.driver import Method
from l1solve.errors import DataError
from l1solve.interfaces import Selectable, Split
from l1solve.options import Selection
from l1solve.runtime import memory, progress

from .cross_validation import side_by_side
from .folds import dealt
from .walk import walk

# This many subsamples go down the grid together, to find where it can end. Small λ are the dearest.
PILOTS = 4
# They stop when their measure is this many times the limit, which leaves room for their noise.
PILOT_MARGIN = 2
# With fewer values of λ than this, the grid has stepped over most of the range that counts.
COARSE = 3


class Tally:
    """What the subsamples have selected at each λ."""

    def __init__(self, points: int, candidates: Array) -> None:
        size = 12.0 * points * candidates.size
        memory.require(size, f"Counting selections at {points} values of λ", "Lower --n-lambdas.")
        self.candidates = candidates
        self.counts = np.zeros((points, *candidates.shape), np.int32)
        # How many subsamples got to each λ, and the candidates that they had selected by then.
        self.reached = np.zeros(points, int)
        self.ever_selected = np.zeros(points)
        self.lock = Lock()

    def add(self, index: int, selected: Array, ever_selected: Array) -> None:
        with self.lock:
            self.counts[index] += selected
            self.reached[index] += 1
            self.ever_selected[index] += np.count_nonzero(ever_selected & self.candidates)

    def frequency(self, index: int) -> Array:
        return self.counts[index] / self.reached[index]


class Rule(ABC):
    subsamples: int
    limit: float

    @abstractmethod
    def rows(self, available: int) -> int:
        """The size of a subsample."""

    @abstractmethod
    def measure(self, tally: Tally, index: int) -> float: ...

    @abstractmethod
    def findings(self, frequency: Array, measures: Array) -> Record: ...


class StabilitySelection(Rule):
    """Meinshausen and Bühlmann's. If a subsample selects q of p candidates on the whole grid, on
    average, at most q²/((2·threshold − 1)·p) of the stable ones are expected to be false.
    """

    def __init__(self, selection: Selection, candidates: int) -> None:
        self.subsamples = selection.subsamples or 100
        self.threshold = selection.threshold or 0.75
        self.price = 1 / ((2 * self.threshold - 1) * max(candidates, 1))
        # By default, the q at which one false selection is expected.
        self.limit = selection.max_nonzeros or self.price**-0.5
        if (selection.lambdas or selection.min_ratio) and not selection.max_nonzeros:
            self.limit = np.inf

    def rows(self, available: int) -> int:
        return available // 2

    def measure(self, tally: Tally, index: int) -> float:
        return float(tally.ever_selected[index] / tally.reached[index])

    def findings(self, frequency: Array, measures: Array) -> Record:
        return Record(
            threshold=self.threshold,
            stable=frequency.max(axis=0) >= self.threshold,
            mean_selected=measures[-1],
            false_selections=self.price * measures[-1] ** 2,
        )


class Stars(Rule):
    """Liu, Roeder and Wasserman's: the least λ at which two subsamples rarely differ on an edge."""

    def __init__(self, selection: Selection) -> None:
        self.subsamples = selection.subsamples or 20
        self.limit = selection.threshold or 0.05

    def rows(self, available: int) -> int:
        return int(min(10 * np.sqrt(available), 0.8 * available))

    def measure(self, tally: Tally, index: int) -> float:
        share = tally.frequency(index)[tally.candidates]
        return float((2 * share * (1 - share)).sum() / max(len(share), 1))

    def findings(self, frequency: Array, measures: Array) -> Record:
        return Record(threshold=self.limit, instability=measures)


class Subsampling:
    """`candidates` marks the penalised features, or pairs of them, each once."""

    def __init__(
        self, problem: Selectable, method: Method, selection: Selection, candidates: Array
    ) -> None:
        self.problem = problem
        self.method = replace(method, truth=None)
        self.seed = selection.seed
        self.candidates = candidates
        self.rule: Rule = Stars(selection)
        if selection.select == "stability":
            self.rule = StabilitySelection(selection, int(candidates.sum()))

    def _split(self, number: int, weighted: Array, strata: Array | None) -> Split:
        """Each subsample has its own seed, so the order in which they run does not matter."""
        rng, rows = np.random.default_rng([self.seed, number]), np.flatnonzero(weighted)
        ranks = dealt(rng, len(rows), None if strata is None else strata[rows])
        # Evenly spaced ranks take the same share of each stratum.
        size = self.rule.rows(len(rows))
        taken = (ranks * size + rng.integers(len(rows))) % len(rows) < size
        train = np.zeros(len(weighted), bool)
        train[rows[taken]] = True
        return Split(train, np.zeros(len(weighted), bool))

    def _follow(self, split: Split, lambdas: Array, tally: Tally) -> Iterator[None]:
        """One subsample, a λ at a time."""
        ever = np.zeros(self.candidates.shape, bool)
        try:
            fold = self.problem.fold(split)
            outcomes = walk(fold.training, self.method, lambdas * fold.share, None)
            for index, outcome in enumerate(outcomes):
                if outcome.status in driver.STOPPED:
                    raise progress.Stopped(outcome.status)
                if outcome.converged:
                    coef = outcome.problem.coefficients(outcome.point)
                    selected = coef.reshape(*ever.shape, -1).any(axis=-1)
                    ever |= selected
                    tally.add(index, selected, ever)
                yield
        except DataError as error:
            progress.current().warn(f"A subsample stops short of the end of the path: {error}")

    def _pilot(self, splits: list[Split], lambdas: Array, tally: Tally) -> int:
        """How many points of the grid are worth following."""
        runs = [self._follow(split, lambdas, tally) for split in splits]
        for index in range(len(lambdas)):
            for run in runs:
                next(run, None)
            if not tally.reached[index]:
                return index
            if self.rule.measure(tally, index) > PILOT_MARGIN * self.rule.limit:
                return index + 1
        return len(lambdas)

    def run(self, lambdas: Array, weighted: Array, strata: Array | None) -> Record:
        """`frequency` has a row for each λ that is kept."""
        total, rows = self.rule.subsamples, self.rule.rows(int(weighted.sum()))
        if rows < 2:
            raise DataError(f"Subsamples of {weighted.sum()} rows are too small. Give more rows.")
        tally, pilots = Tally(len(lambdas), self.candidates), min(PILOTS, total)
        progress.current().stage("subsamples", 0, total)
        first = [self._split(number, weighted, strata) for number in range(pilots)]
        lambdas = lambdas[: self._pilot(first, lambdas, tally)]
        if not len(lambdas):
            raise DataError("No subsample could be fitted. See the warnings, or choose by --cv.")
        ticks = count(pilots + 1)

        def follow(number: int) -> None:
            for _ in self._follow(self._split(number, weighted, strata), lambdas, tally):
                pass
            progress.current().stage("subsamples", next(ticks), total)

        side_by_side(self.problem, len(weighted), follow, range(pilots, total))
        return Record(self._record(tally, len(lambdas)), subsamples=total, rows=rows)

    def _record(self, tally: Tally, points: int) -> Record:
        measures = np.maximum.accumulate([self.rule.measure(tally, k) for k in range(points)])
        kept = max(int(np.count_nonzero(measures <= self.rule.limit)), 1)
        if kept < min(points, COARSE):
            progress.current().warn(
                f"The subsamples pass their limit after only {kept} of the grid's values of λ, so "
                "little could be selected. Raise --n-lambdas."
            )
        if missed := int((self.rule.subsamples - tally.reached[:kept]).sum()):
            progress.current().warn(f"{missed} fits to subsamples failed, and are not counted.")
        frequency = np.array([tally.frequency(index) for index in range(kept)])
        return Record(frequency=frequency, **self.rule.findings(frequency, measures[:kept]))
