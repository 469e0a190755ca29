"""A graph as nodes and edges, coloured by sign and as wide as they are strong."""

import numpy as np
import scipy.sparse as sp
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D

from l1solve.answer.data import Answer
from l1solve.arrays import Array
from l1solve.report.text import counted
from l1solve.report.views.graph import edge_arrays

from .arrangement import positions
from .labels import PointNames, feature_label
from .style import BLUE, INK, RED

# Past these, variables without an edge are left out, and only hubs are named.
ALL_DRAWN = 20
ALL_NAMED = 50
HUBS = 14
# More would hide the structure, or take long to lay out.
EDGES_A_NODE = 3
FEW_EDGES = 120
MOST_NODES = 2000


def _strongest(first: Array, second: Array, strength: Array, nodes: Array) -> Array:
    """The edges to draw, weakest first: each node's strongest, and the strongest of the rest."""
    order = np.argsort(-strength, kind="stable")
    order = order[np.isin(first[order], nodes) & np.isin(second[order], nodes)]
    ends = np.column_stack([first[order], second[order]]).ravel()
    kept = np.arange(len(order)) < max(FEW_EDGES, EDGES_A_NODE * len(nodes))
    kept[np.unique(ends, return_index=True)[1] // 2] = True
    return order[kept][::-1]


def _caption(drawn: int, edges: int, nodes: int, linked: int, variables: int) -> str:
    text = counted(edges, "edge") if drawn == edges else f"the strongest {drawn} of {edges} edges"
    if nodes < linked:
        return f"{text}\namong the {nodes} best linked of {variables} variables"
    if nodes < variables:
        return f"{text}\n{counted(variables - nodes, 'variable')} without an edge not drawn"
    return text


def _hubs(places: Array) -> list[int]:
    """The best linked node of each part of the page. `places` has the best linked first."""
    scaled = places / np.ptp(places, axis=0)
    hubs = [0]
    for node in range(1, len(places) // 2):
        if len(hubs) < HUBS and np.linalg.norm(scaled[hubs] - scaled[node], axis=1).min() > 0.16:
            hubs.append(node)
    return hubs


def _draw_edges(ends: Array, partial: Array, widest: float, axes: Axes) -> None:
    largest = np.abs(partial).max()
    share = np.abs(partial) / largest
    colours = to_rgba_array([RED, BLUE])[(partial > 0).astype(int)]
    colours[:, 3] = 0.3 + 0.65 * np.sqrt(share)
    widths = 0.25 + widest * share
    axes.add_collection(LineCollection(list(ends), colors=colours, linewidths=widths, zorder=1))
    keys = [
        Line2D([], [], color=colour, linewidth=0.25 + widest * abs(value) / largest, label=label)
        for value, colour in ((partial.max(), BLUE), (partial.min(), RED))
        if (value > 0) == (colour == BLUE) and (label := f"{value:+.2g}".replace("-", "−"))
    ]
    title = "strongest partial correlations"
    axes.legend(
        handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, title=title, borderpad=0
    ).get_title().set_fontsize("small")


def draw_network(answer: Answer, axes: Axes) -> None:
    variables = len(answer.coef)
    first, second, partial = edge_arrays(answer.coef)
    strength = np.abs(partial)
    totals = np.bincount(first, strength, variables) + np.bincount(second, strength, variables)
    linked = int(np.count_nonzero(totals))
    count = variables if variables <= ALL_DRAWN else min(linked, MOST_NODES)
    nodes = np.argsort(-totals, kind="stable")[:count]
    drawn = _strongest(first, second, strength, nodes)
    axes.set_title(_caption(len(drawn), len(partial), count, linked, variables))
    axes.set_axis_off()
    if not count:
        return
    number = np.zeros(variables, int)
    number[nodes] = np.arange(count)
    pairs = number[np.column_stack([first[drawn], second[drawn]])]
    half = sp.csr_matrix((strength[drawn], tuple(pairs.T)), (count, count))
    places = positions(half + half.T) if count > 1 else np.zeros((1, 2))
    if len(drawn):
        _draw_edges(places[pairs], partial[drawn], float(np.clip(25 / count**0.5, 1, 4)), axes)
    area = np.clip(2500 / count, 2, 40) * (0.5 + totals[nodes] / (totals.max() or 1))
    axes.scatter(
        places[:, 0], places[:, 1], s=area, c=INK, edgecolors="white", linewidths=0.3, zorder=2
    )
    axes.margins(*((0.1, 0.08) if count <= ALL_NAMED else (0.02, 0.02)))
    named = list(range(count)) if count <= ALL_NAMED else _hubs(places)
    strong = pairs[-min(FEW_EDGES, 2 * count) :]
    along = np.linspace(places[strong[:, 0]], places[strong[:, 1]], 12).reshape(-1, 2)
    # A name had better hide an edge than a node.
    obstacles = np.vstack([places.repeat(30, axis=0), along])
    names = [feature_label(answer, node) for node in nodes[named]]
    PointNames(axes, names, places[named], obstacles)
    if count > ALL_NAMED:
        x, y = places[named].T
        axes.scatter(x, y, s=area[named] + 8, c="white", edgecolors=INK, lw=0.8, zorder=3)
