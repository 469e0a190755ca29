"""The panels of a regression."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from l1solve.answer.data import Answer, column_names
from l1solve.arrays import Array

from . import selection
from .bars import MOST_ROWS, ROW, draw_effects, leading_colours, row_count
from .labels import legend_above, literal, room_for_names
from .panel import Panel
from .paths import MOST_CURVES, Curves, draw_curves, worth_drawing
from .style import COLOURS, INK, PALE
from .terms import Terms, as_columns, is_profile, terms_of
from .thinning import extremes


def _nonzero(values: Array) -> Array:
    shown = extremes(values)
    return shown[values[shown] != 0]


def _column_axis(answer: Answer, axes: Axes) -> None:
    count = len(answer.coef)
    axes.axhline(0, color=PALE, linewidth=0.8, zorder=0)
    axes.set(xlabel="column", xlim=(0.5 - 0.005 * count, 1.005 * count + 0.5))
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    if answer.feature_names:
        named = np.unique(np.linspace(0, count - 1, 7).round().astype(int))
        axes.set_xticks(named + 1, [literal(answer.feature_names[j], 12) for j in named])
    legend_above(axes)


def _labels(answer: Answer) -> list[str]:
    """Of the columns of `coef`. The legend has room only for as many as there are colours."""
    if names := column_names(answer):
        return [f" {literal(name)}" if len(names) <= len(COLOURS) else "" for name in names]
    return ["estimate" if "truth" in answer.model else ""]


def _steps(answer: Answer, axes: Axes) -> None:
    for k, (values, label) in enumerate(zip(as_columns(answer.coef).T, _labels(answer))):
        shown, colour = extremes(values), COLOURS[k % len(COLOURS)]
        axes.step(shown + 1, values[shown], where="mid", color=colour, label=label)
        axes.fill_between(shown + 1, values[shown], step="mid", color=colour, alpha=0.15, lw=0)
    if "truth" in answer.model:
        for k, values in enumerate(as_columns(answer.model["truth"]).T):
            shown, label = extremes(values), "" if k else "truth"
            axes.step(shown + 1, values[shown], "--", where="mid", color=INK, lw=0.8, label=label)
    axes.set_ylabel("coefficient")
    _column_axis(answer, axes)


def _stems(answer: Answer, axes: Axes) -> None:
    size = 3 if answer.nonzeros < 300 else 1.5
    columns = as_columns(answer.coef).T
    for k, (values, label) in enumerate(zip(columns, _labels(answer))):
        shown, colour = _nonzero(values), COLOURS[k % len(COLOURS)]
        axes.vlines(shown + 1, 0, values[shown], color=colour, linewidth=0.6)
        axes.plot(shown + 1, values[shown], "o", color=colour, markersize=size, label=label)
    if "truth" in answer.model:
        for k, values in enumerate(as_columns(answer.model["truth"]).T):
            shown, label = _nonzero(values), "" if k else "truth"
            axes.plot(
                shown + 1,
                values[shown],
                "D",
                color=INK,
                mfc="none",
                ms=size + 1,
                mew=0.6,
                label=label,
            )
    axes.set_ylabel("coefficient")
    _column_axis(answer, axes)


def _curves(terms: Terms, values: Array, chosen: Array) -> Curves:
    shown = worth_drawing(chosen, np.abs(values).max(axis=0))
    names = [terms.name(term) for term in chosen[:MOST_CURVES]]
    return Curves(values[:, shown], names, leading_colours(terms, chosen[: len(COLOURS)]))


def _path(answer: Answer, axes: Axes) -> None:
    assert answer.path is not None
    terms = terms_of(answer)
    values = np.array([terms.sizes(coef) for coef in answer.path.coef])
    draw_curves(answer, _curves(terms, values, terms.ranked()), terms.label, axes)


def _frequencies(answer: Answer, axes: Axes) -> None:
    assert answer.stability is not None
    terms = terms_of(answer)
    values = np.array([terms.mean(row) for row in answer.stability.frequency])
    selection.draw_frequencies(answer, _curves(terms, values, terms.ranked()), axes)


def panels(answer: Answer) -> Iterator[Panel]:
    fused = is_profile(answer)
    along = partial(Panel, draw=partial(_steps if fused else _stems, answer), is_series=True)
    rows = row_count(answer)
    extra = room_for_names(answer)
    if fused:
        yield along("coef", width=7.2, height=2.6)
    else:
        height = min(1.4 + 1.7 * ROW * max(rows, 2), 4.8)
        yield Panel(
            "coef", partial(draw_effects, answer), width=3.7 + extra, height=height, is_list=True
        )
    if answer.path is not None:
        yield Panel("path", partial(_path, answer), width=4.3 + extra)
    if selection.has_frequencies(answer):
        yield Panel("stability", partial(_frequencies, answer), width=4.3 + extra)
    yield from selection.panels(answer)
    if not fused:
        # The bars leave most of a large model out.
        wanted = answer.path is None and rows > 2 * MOST_ROWS and not column_names(answer)
        yield along("profile", by_default=wanted, width=7.2, height=2.4)
