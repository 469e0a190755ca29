"""What a group measured, and its tables in Markdown."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from math import inf
from statistics import geometric_mean

from .contest import Draw, Measure, Time

# Which of the peers' times a speed-up is taken against.
Standard = Callable[[Time], bool]
EQUAL = "at equal accuracy"
SUMMARIES = ("geometric mean", "without the best row", "least")


def _by(measure: Measure) -> Standard:
    return lambda time: time.measure is measure


def _accurate(time: Time) -> bool:
    return time.accurate


def figure(value: float) -> str:
    """Two digits say all that a timing knows."""
    return f"{value:.0f}" if value >= 10 else f"{value:#.2g}".rstrip(".")


def _markdown(header: list[str], rows: Iterable[list[str]]) -> list[str]:
    rule = ["---", *["---:"] * (len(header) - 1)]
    return ["| " + " | ".join(row) + " |" for row in (header, rule, *rows)]


@dataclass
class Table:
    header: list[str]
    rows: list[list[str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, *cells: object) -> None:
        self.rows.append([figure(cell) if isinstance(cell, float) else str(cell) for cell in cells])

    def markdown(self) -> list[str]:
        notes = [line for note in self.notes for line in ("", note)]
        return _markdown(self.header, self.rows) + notes


@dataclass
class SpeedUp:
    """A case's ratio on each seed. It is a lower bound if the fastest peer was capped."""

    ratios: list[float]
    capped: bool

    @property
    def mean(self) -> float:
        return geometric_mean(self.ratios)

    def __str__(self) -> str:
        text = f"{'> ' if self.capped else ''}{figure(self.mean)}×"
        if self.mean < 1 and not self.capped:
            text = f"**{text}**"
        if len(self.ratios) == 1:
            return text
        return f"{text} ({figure(min(self.ratios))}–{figure(max(self.ratios))})"


def _speed_up(draws: list[Draw], standard: Standard, peer: str | None) -> SpeedUp | None:
    found = SpeedUp([], capped=False)
    for draw in draws:
        times = [time for time in draw.times if standard(time) and peer in (None, time.peer)]
        best = min(times, key=lambda time: time.seconds, default=None)
        if best and best.seconds < inf:
            found.ratios.append(best.seconds / draw.ours)
            found.capped |= best.capped
    return found if found.ratios else None


def _shown(time: Time) -> str:
    if time.seconds == inf:
        return "never"
    text = f"{'> ' if time.capped else ''}{figure(time.seconds)}"
    if time.excess is None or time.accurate:
        return text
    return f"{text} ({time.excess:.0e})".replace("e-0", "e-").replace("e+0", "e")


def _summary(speed_ups: dict[str, SpeedUp]) -> list[str]:
    if not speed_ups:
        return ["–"] * len(SUMMARIES)
    means = sorted(speed_up.mean for speed_up in speed_ups.values())
    values = [geometric_mean(means), geometric_mean(means[:-1] or means), means[0]]
    return [f"{figure(value)}×" for value in values]


@dataclass
class Comparison:
    """The draws of each case, by its title."""

    subject: str
    cases: dict[str, list[Draw]] = field(default_factory=dict)

    def times(self) -> list[Time]:
        return [time for draws in self.cases.values() for time in draws[0].times]

    def peers(self) -> list[str]:
        return list(dict.fromkeys(time.peer for time in self.times()))

    def speed_ups(self, standard: Standard, peer: str | None = None) -> dict[str, SpeedUp]:
        """Against one peer, or the fastest of each case."""
        found = {title: _speed_up(draws, standard, peer) for title, draws in self.cases.items()}
        return {title: speed_up for title, speed_up in found.items() if speed_up}

    def standings(self) -> dict[str, dict[str, SpeedUp]]:
        """The speed-ups by each standard that says something of its own."""
        if self.measures() != [Measure.DEFAULT]:
            standards = {EQUAL: _accurate, "against defaults": _by(Measure.DEFAULT)}
        elif all(map(_accurate, self.times())):
            standards = {EQUAL: _accurate}
        else:
            standards = {"speed-up": _by(Measure.DEFAULT)}
        found = {name: self.speed_ups(standard) for name, standard in standards.items()}
        return {name: speed_ups for name, speed_ups in found.items() if speed_ups}

    def measures(self) -> list[Measure]:
        used = {time.measure for time in self.times()}
        return [measure for measure in Measure if measure in used]

    def _cell(self, draw: Draw, peer: str) -> str:
        own = {time.measure: _shown(time) for time in draw.times if time.peer == peer}
        return " / ".join(own.get(measure, "–") for measure in self.measures()) if own else "–"

    def _peer_summary(self, peer: str) -> list[str]:
        """Of the speed-ups over this peer alone, by each measure."""
        if len(self.peers()) == len(self.measures()) == 1:
            return [""] * len(SUMMARIES)
        summaries = [_summary(self.speed_ups(_by(each), peer)) for each in self.measures()]
        return [" / ".join(cells) for cells in zip(*summaries)]

    def markdown(self) -> list[str]:
        peers = self.peers()
        standings = self.standings()
        rows = [
            [
                title,
                figure(draws[0].ours),
                *(self._cell(draws[0], peer) for peer in peers),
                *(str(column.get(title, "–")) for column in standings.values()),
            ]
            for title, draws in self.cases.items()
        ]
        if standings and len(rows) > 1:
            summaries = [*map(self._peer_summary, peers), *map(_summary, standings.values())]
            rows += [[f"*{name}*", "", *cells] for name, *cells in zip(SUMMARIES, *summaries)]
        return _markdown([self.subject, "l1solve", *peers, *standings], rows)


Report = Table | Comparison
