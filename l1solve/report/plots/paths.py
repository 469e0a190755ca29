"""The axis of λ, and named curves along it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from l1solve.answer.data import Answer, symbol_of
from l1solve.arrays import Array
from l1solve.report.views.catalogue import view_of

from .labels import AxisNames, EndNames, rounded
from .style import COLOURS, INK, PALE, SLATE

# More curves than this, of those in the model and of the others, only make a smudge.
MOST_CURVES = 200
COUNTS = 7


class Curves(NamedTuple):
    # A row for each λ. The first columns are the chosen model's, with the largest effect first.
    values: Array
    # Of those columns.
    names: Sequence[str]
    # Of the first of them, which are the ones that get their names.
    colours: Sequence[str] = COLOURS


def grid_of(answer: Answer) -> Array:
    assert answer.path is not None
    return answer.path.lambdas


def colour_of(rank: int) -> str:
    return COLOURS[rank] if rank < len(COLOURS) else SLATE


def worth_drawing(chosen: Array, peaks: Array) -> Array:
    """The chosen model's curves, and then the others that rise highest."""
    others = np.setdiff1d(np.flatnonzero(peaks), chosen)
    others = others[np.argsort(-peaks[others], kind="stable")]
    return np.concatenate([chosen[:MOST_CURVES], others[:MOST_CURVES]])


def _scale(lambdas: Array, axes: Axes) -> None:
    if len(lambdas) == 1:
        axes.set_xticks(lambdas, [rounded(lambdas[0])])
        axes.set_xlim(2 * lambdas[0] + 1, -1)
        return
    positive = lambdas[lambdas > 0]
    if len(positive) == len(lambdas):
        axes.set_xscale("log")
        decades = np.log10(lambdas[0] / lambdas[-1])
        if decades < 2.5:
            subs = (1, 2, 5) if decades > 0.7 else range(1, 10)
            axes.xaxis.set_major_locator(LogLocator(subs=tuple(subs)))
        if lambdas[0] < 1e5 and lambdas[-1] > 1e-4:
            axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_xscale("symlog", linthresh=positive.min(), linscale=0.3)
    axes.margins(x=0.015)
    axes.xaxis.set_inverted(True)


def _sizes_along_top(answer: Answer, axes: Axes) -> None:
    lambdas = grid_of(answer)
    noun, sizes = view_of(answer).path_sizes()
    shown = np.unique(np.linspace(0, len(lambdas) - 1, COUNTS).round().astype(int))
    if (chosen := answer.details.get("selected_index")) is not None:
        apart = np.abs(shown - chosen) > len(lambdas) / (3 * COUNTS)
        shown = np.append(chosen, shown[apart])
    counts = AxisNames(axes, [str(size) for size in sizes[shown]], lambdas[shown], top=True)
    if chosen is not None:
        counts.texts[0].set_fontweight("bold")
    axes.plot(
        lambdas[shown],
        np.ones(len(shown)),
        linestyle="",
        marker=2,
        markersize=3,
        markeredgewidth=0.6,
        color=INK,
        transform=axes.get_xaxis_transform(),
        clip_on=False,
    )
    axes.spines["top"].set_visible(True)
    axes.set_title(noun, pad=16)
    # A power of ten for the other axis would land on the first count.
    axes.yaxis.get_offset_text().set(x=-0.04, horizontalalignment="right")


def lambda_axis(answer: Answer, axes: Axes) -> None:
    """λ falls to the right, so the model grows. A line marks the fit that is shown."""
    lambdas = grid_of(answer)
    _scale(lambdas, axes)
    axes.set_xlabel(symbol_of(answer))
    _sizes_along_top(answer, axes)
    if (chosen := answer.details.get("selected_index")) is not None:
        axes.axvline(lambdas[chosen], color=INK, linewidth=0.7, linestyle="--", gid="chosen")


def draw_curves(answer: Answer, curves: Curves, label: str, axes: Axes) -> None:
    lambdas, values = grid_of(answer), curves.values
    names = curves.names[: len(curves.colours)]
    chosen = len(curves.names)
    for part, colour, width in (
        (values[:, chosen:], PALE, 0.6),
        (values[:, len(names) : chosen], SLATE, 0.7),
    ):
        lines = [np.column_stack([lambdas, curve]) for curve in part.T]
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=width), autolim=False)
    for rank, name in reversed(list(enumerate(names))):
        marker = "o" if len(lambdas) == 1 else ""
        axes.plot(lambdas, values[:, rank], color=curves.colours[rank], marker=marker, gid=name)
    axes.update_datalim([(lambdas[0], values.min(initial=0)), (lambdas[-1], values.max(initial=0))])
    lambda_axis(answer, axes)
    axes.autoscale_view()
    axes.set_ylabel(label)
    EndNames(axes, names, values[-1], curves.colours)
