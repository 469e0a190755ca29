"""Figures of results. The only user of matplotlib, which is imported when the first is drawn."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from l1solve.answer.data import Answer
from l1solve.errors import DataError
from l1solve.runtime.extras import needing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def require_matplotlib() -> None:
    with needing("plot", "Plotting", DataError):
        import matplotlib  # noqa: F401


def figure_of(
    answers: Sequence[Answer], comparison: bool, panel: str | None, size: tuple[float, float] | None
) -> "Figure":
    require_matplotlib()
    from .figure import draw

    return draw(list(answers), comparison, panel, size)
