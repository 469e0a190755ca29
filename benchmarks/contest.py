"""Measuring one case: l1solve beside each peer, by each measure."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial
from math import inf

from .timing import EFFORT, Runner, Timed, race
from .tuning import TARGET, Found, Peer, Score, Search

# A peer that is so many times slower than the fastest on the first seed is not tuned on the others.
OUT_OF_REACH = 2.0


class Measure(Enum):
    GAP = "to a gap"
    OBJECTIVE = "to an objective"
    DEFAULT = "at its default"


@dataclass
class Contest:
    title: str
    # The slowest of these counts. They differ in how X is stored.
    ours: list[Timed]
    peers: list[Peer]
    # How far an answer's objective is above the optimum, relatively.
    excess: Score | None = None
    gap: Score | None = None
    # A peer's search ends at a run that takes more seconds than this, and still misses.
    patience: float = 1.5
    effort: float = EFFORT


@dataclass
class Time:
    """The seconds are infinite if no setting reaches the target, and a lower bound if capped."""

    peer: str
    measure: Measure
    seconds: float
    capped: bool = False
    rung: int = 0
    excess: float | None = None

    @property
    def accurate(self) -> bool:
        if self.measure is not Measure.DEFAULT:
            return True
        return self.excess is not None and self.excess <= TARGET


@dataclass
class Draw:
    """A case's times on one seed."""

    ours: float
    times: list[Time]


# A first time, and its call if that is to run again in the race.
Entry = tuple[Time, Runner | None]


def _start(peer: Peer, first: Draw) -> int | None:
    """The rung that the peer needed on the first seed, or None if it need not run again."""
    tuned = {time.peer: time for time in first.times if time.measure is Measure.OBJECTIVE}
    best = min(time.seconds for time in tuned.values())
    own = tuned[peer.name]
    return own.rung if own.seconds < inf and own.seconds <= OUT_OF_REACH * best else None


def _tune(contest: Contest, peer: Peer, first: Draw | None) -> dict[Measure, Found | None]:
    """Only the first seed has a time to a gap, which no speed-up rests on."""
    if not (peer.settings and contest.excess):
        return {}
    search = Search(peer, contest.patience)
    if first:
        start = _start(peer, first)
        return {} if start is None else {Measure.OBJECTIVE: search.loosest(contest.excess, start)}
    # A first call pays for loading or compiling code.
    peer.run(peer.settings[0])
    close = search.loosest(contest.excess)
    found = {Measure.OBJECTIVE: close}
    if contest.gap:
        found[Measure.GAP] = close and search.loosest(contest.gap, close.rung)
    return found


def _checked(contest: Contest, run: Timed) -> Runner:
    runner = Runner(run)
    answer = runner.once().answer()
    if contest.excess and not contest.excess(answer) <= TARGET:
        raise RuntimeError(f"l1solve misses the optimum on {contest.title}.")
    return runner


def _entries(contest: Contest, peer: Peer, first: Draw | None) -> Iterator[Entry]:
    for kind, found in _tune(contest, peer, first).items():
        if found is None:
            yield Time(peer.name, kind, inf), None
        else:
            time = Time(peer.name, kind, found.runner.seconds, found.capped, found.rung)
            yield time, None if found.capped else found.runner
    if peer.has_default:
        runner = Runner(partial(peer.run, None))
        outcome = runner.once()
        excess = contest.excess(outcome.answer()) if contest.excess else None
        yield Time(peer.name, Measure.DEFAULT, outcome.seconds, excess=excess), runner


def measure(contest: Contest, first: Draw | None) -> Draw:
    """`first` is the same case on the first seed, whose settings are tried first."""
    ours = [_checked(contest, run) for run in contest.ours]
    entries = [entry for peer in contest.peers for entry in _entries(contest, peer, first)]
    race([*ours, *(runner for _, runner in entries if runner)], contest.effort)
    times = [replace(time, seconds=runner.seconds) if runner else time for time, runner in entries]
    return Draw(max(runner.seconds for runner in ours), times)
