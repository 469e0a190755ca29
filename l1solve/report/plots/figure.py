"""The figure of a result or a comparison, and its file."""

import io
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from l1solve.answer.data import Answer, moves_ridge, spec_of
from l1solve.errors import UsageError, listing

from . import coefficients, convergence, graph, signal
from .labels import rounded
from .page import Page
from .panel import Panel
from .style import StyledFigure, styled

PANELS: dict[str, Callable[[Answer], Iterator[Panel]]] = {
    "coefficients": coefficients.panels,
    "graph": graph.panels,
    "signal": signal.panels,
}
RULES = {"min": "cross-validation", "1se": "the 1 s.e. rule", "stars": "StARS"}
# Written into each figure, so that a later plot may replace it.
SIGNATURE = "l1solve plot"


def _offered(answers: list[Answer], comparison: bool) -> list[Panel]:
    if comparison:
        return list(convergence.comparison_panels(answers))
    (answer,) = answers
    return [*PANELS[spec_of(answer).view](answer), *convergence.panels(answer)]


def _picked(offered: list[Panel], name: str | None) -> list[Panel]:
    if name is None:
        return [panel for panel in offered if panel.by_default]
    if named := [panel for panel in offered if panel.name == name]:
        return named
    names = listing(dict.fromkeys(panel.name for panel in offered))
    raise UsageError(f"This result has no panel {name!r}. For --panel it has: {names}.")


def _strengths(answer: Answer) -> str:
    details = answer.details
    if details.get("picked") == "refit":
        return "refitted without the penalty"
    if details.get("selected_by") == "stability":
        return "on the stable set"
    values = {"λ": answer.lam, "l2": details.get("l2"), "fusion": details.get("fusion")}
    text = ", ".join(f"{name} = {rounded(value, 4)}" for name, value in values.items() if value)
    text = text or ("l2 = 0" if moves_ridge(answer) else "λ = 0")
    if rule := details.get("selected_by"):
        return f"{text}, chosen by {RULES.get(rule, rule.upper())}"
    if answer.path is not None and answer.converged and "picked" not in details:
        return f"{text}, the last on the path"
    return text


def _doubt(answer: Answer) -> str:
    path = answer.path
    if path is not None and not path.converged.all():
        return f"unfinished: {path.converged.sum()} of {len(path.converged)} fits converged"
    if answer.converged:
        return ""
    return f"unfinished: {answer.status}" + ("" if path else f" at a gap of {answer.gap:.1e}")


def _title(answer: Answer, comparison: bool, alone: bool) -> str:
    """A panel alone is left to its caption, unless its fit is unfinished."""
    family = answer.options.get("family")
    title = f"{answer.problem}{f' ({family})' if family else ''}, {_strengths(answer)}"
    lines = ["" if alone else title, "" if comparison else _doubt(answer)]
    return "\n".join(filter(None, lines))


def draw(
    answers: list[Answer], comparison: bool, panel: str | None, size: tuple[float, float] | None
) -> Figure:
    page = Page.of(_picked(_offered(answers, comparison), panel))
    size = page.natural_size() if size is None else page.checked_size(size)
    with styled():
        figure = StyledFigure(figsize=size, layout="constrained")
        for part, axes in zip(page.panels, page.axes(figure)):
            part.draw(axes)
        if title := _title(answers[0], comparison, panel is not None):
            figure.suptitle(title, wrap=True)
        if comparison:
            keys = convergence.keys(answers)
            longest = max(len(str(key.get_label())) for key in keys)
            columns = max(int(size[0] / (0.5 + 0.06 * longest)), 1)
            figure.legend(handles=keys, loc="outside lower center", ncols=columns, handlelength=2.4)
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
    figure.savefig(content, format=kind, metadata=stamps[kind])
    return content.getvalue()
