"""Putting measured tables and the chart into the docs."""

import re
from pathlib import Path

from .timing import Report

DOCS = Path(__file__).resolve().parent.parent / "docs"


def replace_block(page: Path, name: str, lines: list[str]) -> None:
    """Rewrites what stands between <!-- name --> and <!-- /name -->."""
    start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    block = "\n".join([start, *lines, end])
    text, count = re.subn(f"{start}.*?{end}", lambda _: block, page.read_text(), flags=re.DOTALL)
    if count != 1:
        raise SystemExit(f"{page} has no block for {name}.")
    page.write_text(text)


def markdown(report: Report) -> list[str]:
    rule = ["---", *["---:"] * (len(report.header) - 1)]
    table = ["| " + " | ".join(row) + " |" for row in (report.header, rule, *report.rows)]
    return table + [line for note in report.notes for line in ("", note)]


def chart(reports: dict[str, Report]) -> None:
    from matplotlib.figure import Figure

    bars = [
        (f"{group}: {name}", ratio)
        for group, report in reports.items()
        for name, ratio in report.ratios.items()
    ]
    figure = Figure(figsize=(9, 0.8 + 0.24 * len(bars)), layout="constrained")
    axes, ratios = figure.add_subplot(), [ratio for _, ratio in bars]
    colours = ["#0072B2" if ratio >= 1 else "#D55E00" for ratio in ratios]
    drawn = axes.barh(
        [name for name, _ in bars], [ratio - 1 for ratio in ratios], left=1, color=colours
    )
    axes.bar_label(drawn, [f"{ratio:.1f}×" for ratio in ratios], padding=3, fontsize=8)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(
        xscale="log",
        xlim=(min(0.5, min(ratios) / 2), 2 * max(ratios)),
        ylim=(len(bars) - 0.4, -0.6),
    )
    axes.set_xlabel("times as fast as the fastest peer, at a gap of 1e-6")
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / "figures" / "benchmarks.png", dpi=110)
