"""A part of a figure."""

from collections.abc import Callable

from matplotlib.axes import Axes

from l1solve.runtime.records import frozen


@frozen
class Panel:
    # What --panel calls it. Panels that belong together share a name.
    name: str
    draw: Callable[[Axes], None]
    by_default: bool = True
    # In inches.
    width: float = 3.9
    height: float = 2.9
    # A series has a row to itself, and a list may run down beside two other panels.
    is_series: bool = False
    is_list: bool = False


def inches_high(axes: Axes) -> float:
    """About what the axes will have, once the labels have taken their room."""
    place = axes.get_subplotspec()
    assert place is not None and axes.figure is not None
    share = len(place.rowspan) / place.get_gridspec().nrows
    return float(share * axes.figure.bbox.height / axes.figure.dpi - 1)
