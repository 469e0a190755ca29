"""Traces against iteration and time, one line for each run."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from l1solve.answer.data import Answer
from l1solve.report.plots.style import COLOURS, DASHES, GREY, extremes

LABELS = {
    "gap": "relative duality gap",
    "step": "step, largest change",
    "error": "relative error against the truth",
    "iteration": "iteration",
    "seconds": "time (s)",
}
# Values below this are round-off, and would stretch the axis to no purpose.
FLOOR = 1e-16


def _line(
    axes: Any, result: Answer, x: str, y: str, style: dict[str, Any], logarithmic: bool
) -> None:
    across, values = result.trace[x], result.trace[y]
    shown = np.flatnonzero(np.isfinite(values) & ((across > 0) | (not logarithmic)))
    if y != "gap":
        shown = shown[values[shown] > 0]
    shown = np.union1d(shown[:200], shown[extremes(values[shown])])
    values = np.maximum(values[shown], FLOOR if y == "gap" else 0)
    axes.plot(across[shown], values, marker="o" if len(shown) < 25 else "", markersize=3, **style)


def _panel(results: list[Answer], x: str, y: str, axes: Any) -> None:
    # Solvers differ by orders of magnitude, which a linear axis would hide.
    lengths = [result.trace[x][-1] for result in results]
    logarithmic = max(lengths) > 20 * min(lengths) and len(results) > 1
    for number, result in enumerate(results):
        style = {"color": COLOURS[number % 8], "linestyle": DASHES[(number + number // 8) % 4]}
        style["label"] = result.details.get("label", result.solver)
        if y != "residuals":
            _line(axes, result, x, y, style, logarithmic)
        elif "primal_residual" in result.trace:
            _line(
                axes,
                result,
                x,
                "primal_residual",
                style | {"linestyle": "-", "label": "primal"},
                logarithmic,
            )
            _line(
                axes,
                result,
                x,
                "dual_residual",
                style | {"linestyle": ":", "label": "dual"},
                logarithmic,
            )
    if y == "gap" and results[0].options["stop"] == "gap" and results[0].options["tol"]:
        axes.axhline(results[0].options["tol"], color=GREY, linewidth=0.8, zorder=0)
    if y == "residuals" and axes.lines:
        axes.legend(handles=axes.lines[:2])
    drawn = any(len(line.get_ydata()) for line in axes.lines)
    axes.set(xlabel=LABELS[x], ylabel=LABELS.get(y, y), yscale="log" if drawn else "linear")
    if logarithmic and drawn:
        axes.set_xscale("log")
        axes.tick_params(axis="x", which="minor", labelbottom=False)
    else:
        axes.locator_params(axis="x", nbins=5, integer=x == "iteration")


def panels(results: list[Answer]) -> list[Callable[[Any], None]]:
    if len(results) == 1 and len(results[0].trace["gap"]) < 2:
        return []
    measures = ["gap", "step"]
    measures += ["residuals"] * any("primal_residual" in result.trace for result in results)
    pairs = [(x, y) for x in ("iteration", "seconds") for y in measures]
    if len(results) == 1 and len(measures) == 2:
        pairs = [("iteration", "gap"), ("seconds", "gap"), ("iteration", "step")]
    return [partial(_panel, results, x, y) for x, y in pairs]
