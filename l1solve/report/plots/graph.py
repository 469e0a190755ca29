"""The panels of a precision matrix."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import FuncNorm
from matplotlib.ticker import MaxNLocator

from l1solve.answer.data import Answer
from l1solve.arrays import Array
from l1solve.report.views.graph import edge_arrays

from . import selection
from .arrangement import cluster_order
from .labels import SHORT, feature_label, room_for_names, rounded
from .network import ALL_DRAWN, ALL_NAMED, draw_network
from .panel import Panel, inches_high
from .paths import MOST_CURVES, Curves, draw_curves, worth_drawing
from .style import PALE, SIGNED, SMALL
from .thinning import pooled

# Smaller cells would not show in print.
MOST_CELLS = 250
SMALLEST_TYPE = 5


def partial_correlations(precision: Array) -> Array:
    """With zeros on the diagonal."""
    root = np.sqrt(np.abs(precision.diagonal())) + 1e-150
    correlations = -precision / root / root[:, None]
    np.fill_diagonal(correlations, 0)
    return correlations


def _signed_root(values: Array) -> Array:
    return np.sign(values) * np.sqrt(np.abs(values))


def _signed_square(values: Array) -> Array:
    return values * np.abs(values)


class HeatMaps:
    """The estimate and the truth share an order and a scale, which reaches their largest entry."""

    def __init__(self, answer: Answer) -> None:
        self.answer = answer
        self.precisions = {"estimate": answer.coef}
        if "truth" in answer.model:
            self.precisions["truth"] = answer.model["truth"]

    @cached_property
    def matrices(self) -> dict[str, Array]:
        return {name: partial_correlations(matrix) for name, matrix in self.precisions.items()}

    @cached_property
    def order(self) -> Array:
        """A large graph's variables without an edge would only leave most of the map blank."""
        order = cluster_order(np.abs(self.matrices.get("truth", self.matrices["estimate"])))
        linked = np.any([matrix.any(axis=0) for matrix in self.matrices.values()], axis=0)
        return order[linked[order]] if len(order) > ALL_DRAWN and linked.any() else order

    def draw(self, which: str, axes: Axes) -> None:
        size = len(self.order)
        limit = max(np.abs(matrix).max() for matrix in self.matrices.values()) or 1.0
        tile = -(-size // MOST_CELLS)
        cells = pooled(self.matrices[which][np.ix_(self.order, self.order)], tile)
        if tile == 1:
            np.fill_diagonal(cells, np.nan)
        # The root lets weak edges show beside strong ones, with nothing clipped.
        norm = FuncNorm((_signed_root, _signed_square), -limit, limit)
        edge = len(cells) * tile + 0.5
        colours = SIGNED.with_extremes(bad=PALE)
        image = axes.imshow(
            cells, colours, norm, extent=(0.5, edge, edge, 0.5), interpolation="none"
        )
        bar = axes.figure.colorbar(
            image, axes.inset_axes((1.03, 0.1, 0.035, 0.8)), label="partial correlation"
        )
        ticks = limit * np.array([-1, -0.25, 0, 0.25, 1])
        bar.set_ticks(list(ticks), labels=[rounded(tick, 2) for tick in ticks])
        axes.set(xlim=(0.5, size + 0.5), ylim=(size + 0.5, 0.5))
        which = f"{which}, " if len(self.matrices) > 1 else ""
        part = f"\nthe {size} variables with an edge" if size < len(self.answer.coef) else ""
        axes.set_title(f"{which}ordered by cluster{part}")
        axes.spines[:].set_visible(True)
        self._name_variables(axes)

    def _name_variables(self, axes: Axes) -> None:
        size = len(self.order)
        points = min(SMALL, 0.75 * 72 * inches_high(axes) / size)
        if points < SMALLEST_TYPE:
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
            axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
            axes.set_xlabel("place in the order")
            return
        names = [feature_label(self.answer, variable) for variable in self.order]
        places, columns = np.arange(size) + 1, names
        if max(map(len, names)) > SHORT:
            # On end, they would take half of the map's height.
            columns = [str(place) for place in places]
            names = [f"{name}  {place:\u2007>2}" for name, place in zip(names, places)]
        axes.set_xticks(places, columns, rotation=90, fontsize=points)
        axes.set_yticks(places, names, fontsize=points)
        axes.tick_params(length=0)


def _pairs_to_draw(answer: Answer, peaks: Array) -> tuple[Array, Array, list[str]]:
    """Their two variables, and the names of those that are edges of the chosen graph."""
    first, second, strength = edge_arrays(answer.coef)
    order = np.argsort(-np.abs(strength), kind="stable")
    chosen = np.ravel_multi_index((first[order], second[order]), peaks.shape)
    names = [
        f"{feature_label(answer, first[edge], 14)} – {feature_label(answer, second[edge], 14)}"
        for edge in order[:MOST_CURVES]
    ]
    rows, columns = np.divmod(worth_drawing(chosen, np.triu(peaks, 1).ravel()), len(peaks))
    return rows, columns, names


def _path(answer: Answer, axes: Axes) -> None:
    assert answer.path is not None
    coef = answer.path.coef
    first, second, names = _pairs_to_draw(answer, np.abs(partial_correlations(coef[-1])))
    values = -coef[:, first, second] / np.sqrt(coef[:, first, first] * coef[:, second, second])
    draw_curves(answer, Curves(values, names), "partial correlation", axes)


def _frequencies(answer: Answer, axes: Axes) -> None:
    assert answer.stability is not None
    frequency = answer.stability.frequency
    first, second, names = _pairs_to_draw(answer, frequency.max(axis=0))
    selection.draw_frequencies(answer, Curves(frequency[:, first, second], names), axes)


def panels(answer: Answer) -> Iterator[Panel]:
    side = 3.7 if len(answer.coef) <= ALL_DRAWN or "truth" in answer.model else 4.4
    yield Panel("network", partial(draw_network, answer), width=side, height=side)
    maps = HeatMaps(answer)
    width = side + 0.6 + (room_for_names(answer) if len(answer.coef) <= ALL_NAMED else 0)
    for which in maps.precisions:
        yield Panel("heatmap", partial(maps.draw, which), width=width, height=side)
    if answer.path is not None:
        yield Panel("path", partial(_path, answer), width=4.5 + room_for_names(answer))
    if selection.has_frequencies(answer):
        yield Panel("stability", partial(_frequencies, answer), width=4.5 + room_for_names(answer))
    yield from selection.panels(answer)
