"""A look that suits print, and a figure that keeps it wherever it is drawn."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

# Okabe and Ito's colours and three of Tol's, which stay distinct for colour-blind readers.
COLOURS = [
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"),
    *("#56B4E9", "#332288", "#882255", "#8A8A1F", "#000000"),
]
BLUE, RED = COLOURS[:2]
INK = "#222222"
# For what is in the model but has no colour of its own, and for what is not in it.
SLATE = "#7C8896"
PALE = "#D5D7DA"
# Red below zero and blue above, in every panel that shows a sign.
SIGNED = LinearSegmentedColormap.from_list(
    "signed", ["#7A2E00", RED, "white", BLUE, "#00304D"], 255
)
SMALL = 7.5
STYLE: Any = {
    "font.size": 8.5,
    "figure.titlesize": 9.5,
    "axes.titlesize": 8.5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 7),
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.hspace": 0.05,
    "figure.constrained_layout.wspace": 0.04,
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.w_pad": 0.06,
    "axes.formatter.use_mathtext": True,
    "xtick.labelsize": SMALL,
    "ytick.labelsize": SMALL,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.minor.width": 0.4,
    "ytick.minor.width": 0.4,
    "legend.frameon": False,
    "legend.fontsize": SMALL,
    "legend.handlelength": 1.6,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.2,
    "lines.linewidth": 1.3,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
    "svg.hashsalt": "l1solve",
}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.style.context(STYLE, after_reset=True), warnings.catch_warnings():
        # Each letter of a name that the font lacks would draw one.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield


class StyledFigure(Figure):
    """Matplotlib reads some settings only as it draws or saves."""

    def draw(self, renderer: RendererBase) -> None:
        with styled():
            super().draw(renderer)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with styled():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        """Without pyplot, a notebook has no other way to show it."""
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=110)
        return content.getvalue()
