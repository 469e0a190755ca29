"""Figures of results. The only user of matplotlib, which is imported when the first is drawn."""

from collections.abc import Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING

from l1solve.answer.data import Answer
from l1solve.errors import DataError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise DataError(
            "Plots need matplotlib, from the extra l1solve[plot]. "
            'In the l1solve source folder, run: pip install ".[plot]"'
        )


def figure_of(
    answers: Sequence[Answer], comparison: bool, panel: str | None, size: tuple[float, float] | None
) -> "Figure":
    require_matplotlib()
    from .figure import draw

    return draw(list(answers), comparison)
