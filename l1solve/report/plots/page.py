"""Where each panel goes, and how large the figure is."""

from collections.abc import Iterable
from numbers import Real

from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from l1solve.errors import UsageError
from l1solve.runtime.records import frozen

from .panel import Panel

# In inches. A smaller panel is all labels, and a larger figure takes gigabytes to draw.
LEAST_WIDTH = 2.4
LEAST_HEIGHT = 1.8
LARGEST = 40


def _inches(size: object) -> tuple[float, float]:
    sides = list(size) if isinstance(size, Iterable) else []
    if len(sides) == 2 and all(isinstance(s, Real) and 0 < float(s) <= LARGEST for s in sides):
        return float(sides[0]), float(sides[1])
    raise UsageError(
        f"--size takes a width and a height in inches, each up to {LARGEST}, not {size!r}."
    )


@frozen
class Page:
    panels: list[Panel]
    # The numbers of the panels in each row. One that is in two rows runs down both.
    rows: list[list[int]]

    @classmethod
    def of(cls, panels: list[Panel]) -> "Page":
        series = [number for number, panel in enumerate(panels) if panel.is_series]
        others = [number for number, panel in enumerate(panels) if not panel.is_series]
        if len(others) == 3 and panels[others[0]].is_list:
            first, *rest = others
            is_short = panels[first].height < panels[rest[0]].height
            rows = [[first], rest] if is_short else [[first, other] for other in rest]
        else:
            across = 2 if len(others) == 4 else 3
            rows = [others[start : start + across] for start in range(0, len(others), across)]
        return cls(panels, sorted(rows + [[number] for number in series]))

    def _heights(self) -> list[float]:
        def share(number: int) -> float:
            return self.panels[number].height / sum(number in row for row in self.rows)

        return [max(map(share, row)) for row in self.rows]

    def natural_size(self) -> tuple[float, float]:
        width = max(sum(self.panels[number].width for number in row) for row in self.rows)
        return max(width, 4.6), sum(self._heights()) + 0.3

    def checked_size(self, size: object) -> tuple[float, float]:
        width, height = _inches(size)
        least_width = LEAST_WIDTH * max(map(len, self.rows))
        least_height = LEAST_HEIGHT * len(self.rows)
        if width < least_width - 1e-9 or height < least_height - 1e-9:
            remedy = ", or draw one alone with --panel" if len(self.panels) > 1 else ""
            raise UsageError(
                f"{width:g} × {height:g} inches leave no room for the labels. Raise --size to at "
                f"least {least_width:g} × {least_height:g}{remedy}."
            )
        return width, height

    def axes(self, figure: Figure) -> list[Axes]:
        """One for each panel."""
        if len(self.rows) == 1 or self.rows[0][0] in self.rows[1]:
            return self._on_grid(figure, self.rows)
        # Apart, so that one row's long names take no room from another.
        strips = figure.subfigures(len(self.rows), squeeze=False, height_ratios=self._heights())
        found: dict[int, Axes] = {}
        for strip, row in zip(strips[:, 0], self.rows):
            found |= dict(zip(row, self._on_grid(strip, [row])))
        return [found[number] for number in sorted(found)]

    def _on_grid(self, figure: FigureBase, rows: list[list[int]]) -> list[Axes]:
        found = []
        grid = figure.add_gridspec(len(rows), max(map(len, rows)))
        for number in sorted({number for row in rows for number in row}):
            down = [k for k, row in enumerate(rows) if number in row]
            row = rows[down[0]]
            place = grid[
                down[0] : down[-1] + 1, slice(None) if len(row) == 1 else row.index(number)
            ]
            found.append(figure.add_subplot(place, label=self.panels[number].name))
        return found
