"""Names that stay clear of each other. They are placed as the figure is drawn, at its real size."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from l1solve.answer.data import Answer
from l1solve.arrays import Array

from .style import INK, SMALL

LONGEST = 26
SHORT = 9
# In points: from one line of names to the next, and from a curve's end to its name.
LINE = 1.3 * SMALL
LEADER = 14


def literal(name: object, longest: int = LONGEST) -> str:
    """Short, printable, and never read as mathematics. Long names often differ only at the end."""
    text = "".join(char if char.isprintable() else " " for char in str(name))
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[-(longest // 2 - 1) :]}"
    return text.replace("$", r"\$")


def feature_label(answer: Answer, column: int, longest: int = LONGEST) -> str:
    names = answer.feature_names
    return literal(names[column], longest) if names else f"x{column + 1}"


def folded(name: str) -> str:
    """A long name on two lines, if it has a space or an underscore to break at."""
    breaks = [place for place, char in enumerate(name) if char in " _" and place]
    if len(name) <= SHORT or not breaks:
        return name
    place = min(breaks, key=lambda place: abs(2 * place + 1 - len(name)))
    return f"{name[:place]}\n{name[place + 1 :]}"


def rounded(value: float, digits: int = 3) -> str:
    """3110 and not 3.11e+03, with a true minus sign."""
    return f"{float(f'{value:.{digits}g}'):g}".replace("-", "−")


def room_for_names(answer: Answer) -> float:
    """In inches, beyond what a panel leaves for short ones."""
    longest = max(map(len, answer.feature_names or [""]))
    return 0.055 * max(min(longest, LONGEST) - SHORT, 0)


def legend_above(axes: Axes) -> None:
    handles, names = axes.get_legend_handles_labels()
    if handles:
        columns = len(names) if sum(map(len, names)) < 36 else 2
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, borderaxespad=0.1)


def spread(wanted: Array, step: float, low: float, high: float) -> Array:
    """The nearest places within the bounds that keep the order and are a step apart."""
    order = np.argsort(wanted, kind="stable")
    steps = step * np.arange(len(wanted))
    # Less the steps, the places need only not fall: pool the neighbours that do.
    pools: list[list[float]] = []
    for value in wanted[order] - steps:
        pools.append([value])
        while len(pools) > 1 and np.mean(pools[-2]) > np.mean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    levels = [np.mean(pool) for pool in pools for _ in pool]
    places = np.empty(len(wanted))
    places[order] = np.clip(levels, low, high - steps[-1]) + steps
    return places


class Names(Artist):
    """Draws nothing, but moves its texts just before they are drawn. The first matter most."""

    zorder = -1

    def __init__(self, axes: Axes, texts: list[Annotation]) -> None:
        super().__init__()
        self.home = axes
        self.texts = texts
        self.set_in_layout(False)
        axes.add_artist(self)

    @property
    def point(self) -> float:
        """In pixels."""
        return self.home.figure.dpi / 72


class EndNames(Names):
    """In the right margin, each joined to the end of its curve."""

    def __init__(self, axes: Axes, names: Sequence[str], ends: Array, colours: Sequence[str]):
        leader = {"arrowstyle": "-", "linewidth": 0.5, "relpos": (0, 0.5), "patchA": None}
        texts = [
            axes.annotate(
                name,
                (1, end),
                (LEADER, 0),
                xycoords=("axes fraction", "data"),
                textcoords="offset points",
                arrowprops=leader | {"color": colour, "shrinkA": 1.5, "shrinkB": 1.5},
                annotation_clip=False,
                color=colour,
                fontsize=SMALL,
                va="center",
            )
            for name, end, colour in zip(names, ends, colours)
        ]
        super().__init__(axes, texts)

    def draw(self, renderer: RendererBase) -> None:
        point, frame = self.point, self.home.bbox
        room = max(int(frame.height / (LINE * point)), 1)
        for number, text in enumerate(self.texts):
            text.set_visible(number < room)
        if not (shown := self.texts[:room]):
            return
        ends = self.home.transData.transform([text.xy for text in shown])[:, 1] / point
        places = spread(ends, LINE, frame.y0 / point + LINE / 2, frame.y1 / point - LINE / 2)
        for text, shift in zip(shown, places - ends):
            text.xyann = (LEADER, shift)


class PointNames(Names):
    """Beside their points, on the side that hides the fewest others. Without room, left out."""

    def __init__(self, axes: Axes, names: Sequence[str], points: Array, others: Array) -> None:
        halo: Any = [withStroke(linewidth=2, foreground="white")]
        size = SMALL - 1 if sum(map(len, names)) > 250 else SMALL
        style = {
            "fontsize": size,
            "linespacing": 0.95,
            "color": INK,
            "path_effects": halo,
            "in_layout": False,
        }
        texts = [
            axes.annotate(
                folded(name), point, (0, 0), textcoords="offset points", ha="center", **style
            )
            for name, point in zip(names, points)
        ]
        super().__init__(axes, texts)
        self.others = others

    def draw(self, renderer: RendererBase) -> None:
        point = self.point
        others = self.home.transData.transform(self.others)
        frame = self.home.bbox.padded(2 * point)
        taken: list[Bbox] = []
        for text in self.texts:
            text.set(visible=True, position=(0, 0), va="center")
            box = text.get_window_extent(renderer)
            reach = np.array(box.size) / 2 + 4 * point
            sides = [np.array(side) for side in product((0, 1, -1), repeat=2) if any(side)]
            shifts = [side * (reach - 2 * point * all(side)) for side in sides]
            options = [(shift, box.translated(*shift).padded(point / 2)) for shift in shifts]
            free = [
                (place.count_contains(others), shift, place)
                for shift, place in options
                if frame.count_contains(place.corners()) == 4 and not place.count_overlaps(taken)
            ]
            text.set_visible(bool(free))
            if free:
                _, shift, place = min(free, key=lambda option: option[0])
                text.xyann = tuple(shift / point)
                taken.append(place)


class AxisNames(Names):
    """Along the lower or upper edge, without those that would touch an earlier one."""

    def __init__(self, axes: Axes, names: Sequence[str], places: Array, top: bool = False) -> None:
        texts = [
            axes.annotate(
                name,
                (place, 1 if top else 0),
                (0, 4 if top else -4),
                xycoords=("data", "axes fraction"),
                textcoords="offset points",
                annotation_clip=False,
                fontsize=SMALL,
                ha="center",
                va="bottom" if top else "top",
            )
            for name, place in zip(names, places)
        ]
        super().__init__(axes, texts)

    def draw(self, renderer: RendererBase) -> None:
        taken: list[Bbox] = []
        for text in self.texts:
            text.set_visible(True)
            box = text.get_window_extent(renderer).padded(self.point)
            text.set_visible(not box.count_overlaps(taken))
            if text.get_visible():
                taken.append(box)
