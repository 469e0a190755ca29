"""A look that suits print, and thinning that keeps a long series' shape."""

from typing import Any

import numpy as np

from l1solve.arrays import Array

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C8C8C"]
BLUE, RED, GREY = COLOURS[0], COLOURS[1], "#B0B0B0"
DASHES = ["-", "--", "-.", ":"]
PANEL = (4.2, 3.0)
STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.3,
    "savefig.dpi": 150,
    "pdf.fonttype": 42,
    "svg.hashsalt": "l1solve",
}
BINS = 2000


def extremes(values: Array) -> Array:
    """The indices of the least and greatest value in each of a few thousand bins, and the ends."""
    if len(values) <= 3 * BINS:
        return np.arange(len(values))
    width = -(-len(values) // BINS)
    bins = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    starts, gaps = np.arange(len(bins)) * width, np.isnan(bins)
    low, high = (
        np.where(gaps, np.inf, bins).argmin(axis=1),
        np.where(gaps, -np.inf, bins).argmax(axis=1),
    )
    chosen = np.concatenate([[0, len(values) - 1], starts + low, starts + high])
    return np.unique(np.minimum(chosen, len(values) - 1))


def literal(name: str) -> str:
    """A user's name for an axis: short, printable, and never read as mathematics."""
    name = "".join(char if char.isprintable() else " " for char in name)
    return (name if len(name) <= 20 else name[:19] + "…").replace("$", r"\$")
