"""A regression's largest effects, by name."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from l1solve.answer.data import Answer, column_names, family_of
from l1solve.arrays import Array
from l1solve.report.text import counted
from l1solve.report.views.coefficients import effects

from .labels import legend_above, literal
from .panel import inches_high
from .paths import colour_of
from .style import BLUE, COLOURS, INK, SIGNED, SMALL
from .terms import Groups, Terms, effect_label, effect_label_in_full, features_of, terms_of

MOST_ROWS = 25
# In inches: what a row's name needs, and the most that its bar takes.
ROW = 0.135
THICKEST = 0.22
# With more classes or responses than this, the bars give way to a table of colours.
MOST_COLUMNS = 4


def _room(axes: Axes, row: float = ROW) -> int:
    return int(np.clip(inches_high(axes) / row, 3, MOST_ROWS))


def _thickness(rows: int, axes: Axes) -> float:
    return min(0.72, THICKEST * rows / max(inches_high(axes), THICKEST))


def _name_rows(terms: Terms, shown: Array, total: int, label: str, axes: Axes) -> None:
    axes.set_yticks(range(len(shown)), [terms.name(term) for term in shown])
    axes.set_ylim(len(shown) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    if total > len(shown):
        label += f"\n(the largest {len(shown)} of {counted(total, terms.noun)})"
    axes.set_xlabel(label.strip())


def _zero_line(axes: Axes) -> None:
    axes.axvline(0, color=INK, linewidth=0.6)
    axes.locator_params(axis="x", nbins=5)
    axes.grid(axis="y", color="#EEEEEE", linewidth=0.5)
    axes.set_axisbelow(True)
    axes.use_sticky_edges = False


def _with_missed(terms: Terms) -> Array:
    """The terms of the model, and those of the truth that it lacks."""
    truth = terms.answer.model.get("truth")
    return terms.ranked() if truth is None else terms.ranked(truth)


def _marks(answer: Answer) -> list[tuple[Array, dict[str, object]]]:
    """Other coefficients to hold against the bars, each with its style."""
    shared = {"linestyle": "", "color": INK, "markersize": 3.5, "markeredgewidth": 0.7}
    marks = []
    if "truth" in answer.model:
        marks.append((answer.model["truth"], shared | {"label": "truth", "marker": "D"}))
    if answer.refit is not None:
        marks.append(
            (answer.refit.coef, shared | {"label": "refit", "marker": "o", "mfc": "white"})
        )
    return marks


def _bars(terms: Terms, shown: Array, total: int, colours: Sequence[str], axes: Axes) -> None:
    rows = np.arange(len(shown))
    axes.barh(
        rows, terms.sizes(terms.answer.coef)[shown], _thickness(len(rows), axes), color=colours
    )
    for coef, style in _marks(terms.answer):
        axes.plot(terms.sizes(coef)[shown], rows, **style)  # type: ignore[arg-type]
    label = effect_label_in_full(terms.answer) if terms.is_signed else terms.label
    _name_rows(terms, shown, total, label, axes)
    _zero_line(axes)
    legend_above(axes)


def _colours(terms: Terms, shown: Array) -> list[str]:
    """As on the path."""
    rank = {term: number for number, term in enumerate(terms.ranked())}
    return [colour_of(rank.get(term, len(COLOURS))) for term in shown]


def _members(groups: Terms, members: Array, axes: Axes) -> None:
    """The features of each group together, with the group's name at the right."""
    owners = groups.index[members]
    _bars(features_of(groups.answer), members, len(members), _colours(groups, owners), axes)
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    stops = np.append(starts[1:], len(owners))
    for start, stop, colour in zip(starts, stops, _colours(groups, owners[starts])):
        span = [start - 0.35, stop - 0.65]
        axes.plot([1, 1], span, color=colour, transform=axes.get_yaxis_transform(), clip_on=False)
        axes.annotate(
            groups.name(owners[start]),
            (1, np.mean(span)),
            (4, 0),
            xycoords=("axes fraction", "data"),
            textcoords="offset points",
            color=colour,
            fontsize=SMALL,
            va="center",
        )


def _noun(answer: Answer) -> str:
    return "class" if family_of(answer).by_class else "response"


def leading_colours(terms: Terms, shown: Array) -> list[str]:
    """For the path. Where bars are coloured by class or response, that of the largest effect."""
    if isinstance(terms, Groups) or not 0 < len(column_names(terms.answer) or ()) <= MOST_COLUMNS:
        return COLOURS
    sizes = np.abs(effects(terms.answer, terms.answer.coef))
    return [COLOURS[sizes[terms.index == term].sum(axis=0).argmax()] for term in shown]


def _side_by_side(terms: Terms, order: Array, columns: list[str], axes: Axes) -> None:
    """A zero takes no room, since most features serve only one class."""
    answer = terms.answer
    present = (answer.coef != 0) | (answer.model.get("truth", answer.coef) != 0)
    most = present[order[:MOST_ROWS]].sum(axis=1).max()
    shown = order[: _room(axes, max(ROW, 0.06 * most))]
    present, thickness = present[shown], 0.76 / most
    slots = present.cumsum(axis=1) - (present.sum(axis=1, keepdims=True) + 1) / 2
    places = np.arange(len(shown))[:, None] + thickness * slots
    values = effects(answer, answer.coef)[shown]
    for k, name in enumerate(columns):
        # A label that starts with an underscore would be left out of the legend.
        label = f" {name}" if any(map(str.isalpha, name)) else f"{_noun(answer)} {name}"
        axes.barh(places[:, k], values[:, k], thickness, color=COLOURS[k], label=literal(label))
    for coef, style in _marks(answer):
        marked = effects(answer, coef)[shown]
        axes.plot(marked[marked != 0], places[marked != 0], **style)  # type: ignore[arg-type]
    _name_rows(terms, shown, len(order), effect_label(answer), axes)
    _zero_line(axes)
    axes.grid(visible=False, axis="y")
    for row in range(0, len(shown), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#F3F4F5", linewidth=0, zorder=0)
    legend_above(axes)


def _table(terms: Terms, order: Array, columns: list[str], axes: Axes) -> None:
    shown = order[: _room(axes, 1.2 * ROW)]
    values = effects(terms.answer, terms.answer.coef)[shown]
    limit = np.abs(values).max() or 1.0
    image = axes.imshow(
        values, SIGNED, vmin=-limit, vmax=limit, aspect="auto", interpolation="none"
    )
    label = effect_label(terms.answer)
    axes.figure.colorbar(image, ax=axes, label=label, location="top", aspect=30, pad=0.02)
    named = range(0, len(columns), -(-len(columns) // 20))
    axes.set_xticks(named, [literal(columns[k], 14) for k in named], rotation=90)
    _name_rows(terms, shown, len(order), "", axes)


def row_count(answer: Answer) -> int:
    """How many rows there would be with room for all."""
    terms = terms_of(answer)
    return len(_with_missed(features_of(answer) if isinstance(terms, Groups) else terms))


def draw_effects(answer: Answer, axes: Axes) -> None:
    terms, columns = terms_of(answer), column_names(answer)
    order = _with_missed(terms)
    if not len(order):
        axes.text(0.5, 0.5, "Every coefficient is zero.", ha="center", transform=axes.transAxes)
        axes.set_axis_off()
        return
    if isinstance(terms, Groups):
        features = _with_missed(features_of(answer))
        if not columns and len(features) <= _room(axes):
            members = np.concatenate([features[terms.index[features] == term] for term in order])
            _members(terms, members, axes)
            return
    elif columns:
        (_side_by_side if len(columns) <= MOST_COLUMNS else _table)(terms, order, columns, axes)
        return
    shown = order[: _room(axes)]
    colours = [BLUE] if answer.path is None else _colours(terms, shown)
    _bars(terms, shown, len(order), colours, axes)
