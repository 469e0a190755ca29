"""Laying out the panels that suit a result or a comparison, and saving them."""

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from l1solve.answer.data import Answer
from l1solve.report.plots import convergence, solution
from l1solve.report.plots.style import PANEL, STYLE

Panel = Callable[[Any], None]
# Written into each figure, so that a later plot may replace it.
SIGNATURE = "l1solve plot"


def _in_rows(panels: list[Panel]) -> list[list[Panel]]:
    across = 2 if len(panels) == 4 else 3
    return [panels[start : start + across] for start in range(0, len(panels), across)]


def draw(results: list[Answer], comparison: bool) -> Figure:
    first = results[0]
    rows = [] if comparison else _in_rows(solution.panels(first))
    if comparison or first.path is None:
        rows += _in_rows(convergence.panels(results))
    size = (
        PANEL[0] * max(2 if first.problem != "glasso" else 1, *map(len, rows)),
        PANEL[1] * len(rows) + 0.5,
    )
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(len(rows), 6)
    for number, row in enumerate(rows):
        width = 6 // len(row)
        for place, panel in enumerate(row):
            panel(figure.add_subplot(grid[number, place * width : (place + 1) * width]))
    title = f"{first.problem}, λ = {first.lam:.4g}"
    title += f", fusion = {first.details['fusion']:.4g}" if first.problem == "fused" else ""
    if comparison:
        figure.legend(
            *figure.axes[0].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=min(len(results), 8 if size[0] > 10 else 4),
        )
    else:
        title += f": {first.solver}, {first.status}, gap {first.gap:.1e}"
    figure.suptitle(title)
    return figure


def is_ours(file: Path) -> bool:
    return SIGNATURE.encode() in file.read_bytes()


def render(figure: Figure, kind: str) -> bytes:
    content = io.BytesIO()
    stamps: dict[str, dict[str, Any]] = {
        "png": {"Software": SIGNATURE},
        "svg": {"Creator": SIGNATURE, "Date": None},
        "pdf": {"Creator": SIGNATURE, "CreationDate": None},
    }
    # Glyphs that the font lacks would each draw a warning.
    with (
        matplotlib.rc_context(STYLE),
        warnings.catch_warnings(action="ignore", category=UserWarning),
    ):
        figure.savefig(content, format=kind, metadata=stamps[kind])
    return content.getvalue()
