"""The panels of a fitted signal or image."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from l1solve.answer.data import Answer, fitted_targets
from l1solve.arrays import Array
from l1solve.report.views.signal import is_chain, is_image, ordered_rows

from .labels import AxisNames, legend_above, literal
from .panel import Panel
from .style import BLUE, RED
from .thinning import extremes, is_long

DATA = "#A9AEB5"
MOST_GROUPS = 100


def _option_name(answer: Answer, role: str, otherwise: str) -> str:
    """The column that an option named."""
    columns = answer.origin.columns_for(role)
    return literal(columns[0]) if columns else otherwise


def _end_to_end(places: Array, starts: Array) -> Array:
    """Each group keeps its own spacing, and follows the one before it."""
    lengths = np.diff(starts, append=len(places))
    spans = places[starts + lengths - 1] - places[starts]
    gap = spans.sum() / len(places) or 1.0
    offsets = np.cumsum(spans + gap) - spans - places[starts]
    return places + np.repeat(offsets, lengths)


def _group_axis(answer: Answer, across: Array, rows: Array, starts: Array, axes: Axes) -> None:
    axes.set_xticks([])
    axes.set_xlabel(_option_name(answer, "by", "group"), labelpad=15)
    if len(starts) > MOST_GROUPS:
        return
    inner = (across[starts[1:] - 1] + across[starts[1:]]) / 2
    borders = np.concatenate([across[:1], inner, across[-1:]])
    for left, right in zip(borders[1::2], borders[2::2]):
        axes.axvspan(left, right, color="#F1F2F4", linewidth=0, zorder=0)
    groups = answer.model["by"][rows[starts]]
    names = [literal(answer.model["group_names"][group]) for group in groups]
    AxisNames(axes, names, (borders[:-1] + borders[1:]) / 2)


def _line(across: Array, values: Array, starts: Array, axes: Axes, **style: Any) -> None:
    """Broken between groups, since nothing joins them."""
    shown = extremes(values)
    if len(starts) <= MOST_GROUPS:
        shown = np.union1d(shown, np.concatenate([starts, starts[1:] - 1]))
    breaks = np.flatnonzero(np.diff(np.searchsorted(starts, shown, "right"))) + 1
    if len(starts) > MOST_GROUPS and is_long(values):
        # Few of the points that are left would have a neighbour in their group.
        breaks = breaks[:0]
    x = np.insert(across[shown], breaks, across[shown[breaks - 1]])
    axes.plot(x, np.insert(values[shown], breaks, np.nan), **style)


def _data(across: Array, values: Array, axes: Axes) -> None:
    if is_long(values):
        shown = extremes(values)
        axes.plot(across[shown], values[shown], color="#D5D7DA", lw=0.6, label="range of the data")
    else:
        size = float(np.clip(60 / np.sqrt(len(values)), 1.5, 4))
        axes.plot(across, values, "o", color=DATA, ms=size, mew=0, label="data")


def _series(answer: Answer, axes: Axes) -> None:
    model, rows = answer.model, ordered_rows(answer)
    across = (model["position"][rows] if "position" in model else rows + 1).astype(float)
    starts = np.zeros(1, int)
    if "by" in model:
        starts = np.flatnonzero(np.diff(model["by"][rows], prepend=-1))
        across = _end_to_end(across if "position" in model else np.arange(len(rows)), starts)
        _group_axis(answer, across, rows, starts, axes)
    else:
        axes.set_xlabel(
            _option_name(answer, "position", "position" if "position" in model else "row")
        )
    if "signal" in model:
        _data(across, model["signal"][rows], axes)
    line = partial(_line, drawstyle="steps-mid" if is_chain(answer) else "default")
    line(across, answer.coef[rows], starts, axes, color=BLUE, label="fit", linewidth=1.5)
    if "truth" in model:
        line(across, model["truth"][rows], starts, axes, color=RED, label="truth", ls="--", lw=0.9)
    axes.set_ylabel(literal(next(iter(fitted_targets(answer)), "level")))
    axes.margins(x=0.005)
    legend_above(axes)


def _picture(images: dict[str, Array], which: str, axes: Axes) -> None:
    """All share the scale of the fit and the truth, which noise in the data may pass."""
    clean = [image for name, image in images.items() if name != "data"]
    low = min(np.nanmin(image) for image in clean)
    high = max(np.nanmax(image) for image in clean)
    if "data" in images:
        least, most = np.nanquantile(images["data"], [0.02, 0.98])
        low, high = min(low, least), max(high, most)
    if low == high:
        low, high = low - 1, high + 1
    height, width = images[which].shape
    image = axes.imshow(
        images[which],
        "viridis",
        vmin=low,
        vmax=high,
        extent=(0.5, width + 0.5, height + 0.5, 0.5),
        aspect="equal" if 1 / 4 <= height / width <= 4 else "auto",
    )
    axes.set_title(which)
    axes.spines[:].set_visible(True)
    axes.locator_params(nbins=5, integer=True, min_n_ticks=1)
    if which == list(images)[-1]:
        axes.figure.colorbar(image, axes.inset_axes((1.04, 0, 0.04, 1)), extend="both")


def panels(answer: Answer) -> Iterator[Panel]:
    if not is_image(answer):
        yield Panel("signal", partial(_series, answer), width=7.2, is_series=True)
        return
    known = {
        "data": answer.model.get("signal"),
        "fit": answer.coef,
        "truth": answer.model.get("truth"),
    }
    images = {name: image for name, image in known.items() if image is not None}
    rows, columns = answer.coef.shape
    height = 0.5 + 2.6 * float(np.clip(rows / columns, 0.4, 1.5))
    for which in images:
        yield Panel("signal", partial(_picture, images, which), width=3.2, height=height)
