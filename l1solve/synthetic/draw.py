"""Drawing a preset's arrays from its seed."""

from collections.abc import Callable

from . import graphs, regressions, signals
from .drawing import Arrays, Drawing
from .presets import Preset

RECIPES: dict[str, Callable[[Drawing], Arrays]] = {
    "linear": regressions.linear,
    "strong": regressions.strong,
    "unit-columns": regressions.unit_columns,
    "uniform": regressions.uniform,
    "outliers": regressions.outliers,
    "groups": regressions.groups,
    "responses": regressions.responses,
    "runs": regressions.runs,
    "two-classes": regressions.two_classes,
    "three-classes": regressions.three_classes,
    "counts": regressions.counts,
    "survival": regressions.survival,
    "decay": graphs.decay,
    "random-graph": graphs.random_graph,
    "sampled-graph": graphs.sampled_graph,
    "steps": signals.steps,
    "trend": signals.trend,
}


def draw(preset: Preset, nonzeros_given: bool = False) -> Arrays:
    """The arrays by name."""
    return RECIPES[preset.recipe](Drawing(preset, nonzeros_given))
