"""Timing contenders in turns."""

import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

# The seconds that a race spends on each contender, unless one run takes longer.
EFFORT = 0.3
# A run that is slower than this is steady enough to be timed once.
SLOW = 1.5
# Quick runs are repeated for so many seconds in a turn.
TURN = 0.05
# The rest before a turn lets the previous contender's threads go idle.
REST = 0.04


class Outcome(NamedTuple):
    seconds: float
    # Converting the answer for the scorer is not timed, and is done only on demand.
    answer: Callable[[], Any]


Timed = Callable[..., Outcome]


def timed(solve: Callable[..., Any], read: Callable[[Any], Any] = lambda found: found) -> Timed:
    def run(*arguments: Any) -> Outcome:
        with warnings.catch_warnings(action="ignore"):
            began = time.perf_counter()
            found = solve(*arguments)
            return Outcome(time.perf_counter() - began, lambda: read(found))

    return run


@dataclass
class Runner:
    """One call, and the seconds of all its runs."""

    run: Timed
    samples: list[float] = field(default_factory=list)
    spent: float = 0.0

    @property
    def seconds(self) -> float:
        """The least, since whatever else the machine does can only add to a run."""
        return min(self.samples)

    def once(self) -> Outcome:
        outcome = self.run()
        self.samples.append(outcome.seconds)
        self.spent += outcome.seconds
        return outcome

    def wants_turn(self, effort: float) -> bool:
        return self.spent < effort or (len(self.samples) == 1 and self.seconds < SLOW)

    def turn(self) -> None:
        time.sleep(REST)
        self.spent += REST
        end = time.perf_counter() + TURN
        while time.perf_counter() < end:
            self.once()


def race(runners: Sequence[Runner], effort: float = EFFORT) -> None:
    """Taking turns shares out the machine's changes of speed."""
    while waiting := [runner for runner in runners if runner.wants_turn(effort)]:
        for runner in waiting:
            runner.turn()


def seconds_of(work: Callable[[], Any]) -> float:
    runner = Runner(timed(work))
    race([runner])
    return runner.seconds
