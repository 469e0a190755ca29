"""Finding the loosest setting at which a peer reaches the target."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .timing import Runner, Timed

TARGET = 1e-6
# The search climbs a rung for each power of ten that the score lacks, but no more than this.
LONGEST_STEP = 4

Score = Callable[[Any], float]


def ladder(loosest: float, tightest: float) -> list[float]:
    """Tolerances in half decades."""
    count = 2 * round(np.log10(loosest / tightest)) + 1
    return np.geomspace(loosest, tightest, count).tolist()


@dataclass
class Peer:
    """`run` takes one of the settings, which go from loose to tight, or None for its default."""

    name: str
    run: Timed
    settings: Sequence[float] = ()
    has_default: bool = True


class Found(NamedTuple):
    rung: int
    runner: Runner
    # The search gave up here, so the peer needs more than this rung's time.
    capped: bool = False


class Search:
    """The answers are kept, so that the measures share their runs."""

    def __init__(self, peer: Peer, patience: float) -> None:
        self.patience = patience
        self.runners = [Runner(partial(peer.run, setting)) for setting in peer.settings]
        self.answers: dict[int, Any] = {}

    def score(self, scorer: Score, rung: int) -> float:
        if rung not in self.answers:
            self.answers[rung] = self.runners[rung].once().answer()
        return float(np.nan_to_num(scorer(self.answers[rung]), nan=np.inf))

    def loosest(self, scorer: Score, start: int = 0) -> Found | None:
        """From the rung `start` on. None if not even the tightest setting will do."""
        failed = start - 1
        rung = start
        last = len(self.runners) - 1
        while (score := self.score(scorer, rung)) > TARGET:
            if rung == last:
                return None
            if self.runners[rung].seconds > self.patience:
                return Found(rung, self.runners[rung], capped=True)
            failed = rung
            lacking = np.log10(score) - np.log10(TARGET)
            rung = min(last, rung + int(np.clip(lacking, 1, LONGEST_STEP)))
        while rung - failed > 1:
            middle = (failed + rung) // 2
            if self.score(scorer, middle) <= TARGET:
                rung = middle
            else:
                failed = middle
        return Found(rung, self.runners[rung])
