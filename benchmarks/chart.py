"""The chart of every case's speed-up, with the losses."""

from bisect import bisect
from itertools import accumulate
from pathlib import Path
from typing import Any

from .reports import EQUAL, Comparison, SpeedUp

WON = "#0072B2"
LOST = "#D55E00"
TICKS = [0.1, 0.3, 1, 3, 10, 30, 100]


def _mark(axes: Any, row: int, speed_up: SpeedUp, filled: bool) -> None:
    colour = WON if speed_up.mean >= 1 else LOST
    axes.plot([min(speed_up.ratios), max(speed_up.ratios)], [row, row], color=colour, linewidth=1)
    face = colour if filled else "white"
    marker = ">" if speed_up.capped else "o"
    size = 4.5 if filled else 6.5
    axes.plot(speed_up.mean, row, marker, color=colour, markerfacecolor=face, markersize=size)


def _panel(axes: Any, reports: list[Comparison]) -> None:
    labels: list[str] = []
    headings = []
    for report in reports:
        headings.append(len(labels))
        labels.append(report.subject)
        speed_ups = report.standings()
        for title in report.cases:
            for name, column in reversed(speed_ups.items()):
                if title in column:
                    _mark(axes, len(labels), column[title], name == EQUAL)
            labels.append(title)
    axes.set_xscale("log")
    axes.set_xticks(TICKS, [f"{tick:g}×" for tick in TICKS])
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels), -1)
    for row in headings:
        axes.get_yticklabels()[row].set_fontweight("bold")
    axes.axvline(1, color="black", linewidth=0.8)
    axes.grid(color="0.92")
    axes.minorticks_off()
    axes.tick_params(labelsize=8, length=0)
    axes.spines[:].set_visible(False)


def draw_chart(reports: list[Comparison], file: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    ends = list(accumulate(1 + len(report.cases) for report in reports))
    half = bisect(ends, ends[-1] / 2)
    picture = Figure(figsize=(12, 1 + 0.1 * ends[-1]), layout="constrained")
    for axes, part in zip(picture.subplots(1, 2, sharex=True), (reports[:half], reports[half:])):
        _panel(axes, part)
    keys = {
        EQUAL: Line2D([], [], color=WON, marker="o", markersize=4.5),
        "at least": Line2D([], [], color=WON, marker=">", markersize=4.5),
        "against defaults": Line2D([], [], color=WON, marker="o", markerfacecolor="white"),
        "l1solve is slower": Line2D([], [], color=LOST),
    }
    picture.legend(keys.values(), keys, loc="outside lower center", ncols=4, frameon=False)
    picture.suptitle("Speed-up over the fastest peer, with its range over the seeds", fontsize=11)
    picture.savefig(file, dpi=100)
