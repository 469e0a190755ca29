"""Traces against iteration and time, one line for each run."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from l1solve.answer.data import Answer
from l1solve.arrays import Array

from .labels import literal
from .panel import Panel
from .style import COLOURS, INK, SLATE
from .thinning import extremes

LABELS = {
    "gap": "relative duality gap",
    "step": "step, largest change",
    "residuals": "residuals",
    "iteration": "iteration",
    "seconds": "time (s)",
}
DASHES = ["-", "--", "-.", ":"]
RESIDUALS = {"primal": "-", "dual": ":"}
# Values below this are round-off, and would stretch the axis to no purpose.
FLOOR = 1e-16
# A converged fit with fewer measured gaps has no curve to see.
CURVE = 10


def _style(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": DASHES[number % len(DASHES)]}


def keys(answers: list[Answer]) -> list[Line2D]:
    """For the legend of a comparison."""
    return [
        Line2D([], [], label=literal(answer.details.get("label", answer.solver), 40), **_style(k))
        for k, answer in enumerate(answers)
    ]


def _points(answer: Answer, x: str, y: str, logarithmic: bool) -> tuple[Array, Array]:
    across, values = answer.trace[x], answer.trace[y]
    if y == "gap":
        values = np.maximum(values, FLOOR)
    usable = np.isfinite(values) & (values > 0)
    shown = np.flatnonzero(usable & (across > 0) if logarithmic else usable)
    # A logarithmic axis spreads out the first iterations.
    shown = np.union1d(shown[:200], shown[extremes(values[shown])])
    return across[shown], values[shown]


def _traces(answers: list[Answer], x: str, y: str, axes: Axes) -> None:
    # Solvers differ by orders of magnitude, which a linear axis would hide.
    lengths = [answer.trace[x][-1] for answer in answers]
    logarithmic = max(lengths) > 20 * min(lengths)
    columns: dict[str, dict[str, Any]] = {y: {}}
    if y == "residuals":
        columns = {f"{name}_residual": {"linestyle": dash} for name, dash in RESIDUALS.items()}
        kinds = [Line2D([], [], color=INK, ls=dash, label=name) for name, dash in RESIDUALS.items()]
        axes.legend(handles=kinds)
    for number, answer in enumerate(answers):
        for column in filter(answer.trace.__contains__, columns):
            across, values = _points(answer, x, column, logarithmic)
            marker = "o" if len(values) < 25 else ""
            axes.plot(across, values, marker=marker, ms=3, **_style(number) | columns[column])
    options = answers[0].options
    if y == "gap" and options["stop"] == "gap" and options["tol"]:
        axes.axhline(options["tol"], color=SLATE, linewidth=0.6, zorder=0, label="tolerance")
        if len(answers) == 1:
            axes.legend()
    drawn = any(np.size(line.get_ydata()) for line in axes.lines)
    axes.set(xlabel=LABELS[x], ylabel=LABELS[y], yscale="log" if drawn else "linear")
    if logarithmic and drawn:
        axes.set_xscale("log")
        axes.tick_params(axis="x", which="minor", labelbottom=False)
    else:
        axes.locator_params(axis="x", nbins=5, integer=x == "iteration", min_n_ticks=1)


def _measures(answers: list[Answer]) -> dict[str, str]:
    """The name of each panel, with what it shows."""
    measures = {"convergence": "gap"}
    if any("step" in answer.trace for answer in answers):
        measures["step"] = "step"
    if any("primal_residual" in answer.trace for answer in answers):
        measures["residuals"] = "residuals"
    return measures


def _is_of_interest(answer: Answer) -> bool:
    """To someone whose fit is unfinished, or who picked the solver."""
    measured = np.isfinite(answer.trace["gap"]).sum()
    if answer.path is not None or measured < 2:
        return False
    return not answer.converged or ("solver" in answer.options and bool(measured >= CURVE))


def panels(answer: Answer) -> Iterator[Panel]:
    for name, y in _measures([answer]).items():
        by_default = y == "gap" and _is_of_interest(answer)
        yield Panel(name, partial(_traces, [answer], "iteration", y), by_default)


def comparison_panels(answers: list[Answer]) -> Iterator[Panel]:
    for x in ("iteration", "seconds"):
        for name, y in _measures(answers).items():
            yield Panel(name, partial(_traces, answers, x, y), width=3.6, height=2.7)
