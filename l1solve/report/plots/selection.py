"""How λ was chosen: by folds, a criterion or subsamples."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from l1solve.answer.data import Answer, metric_of, symbol_of
from l1solve.options import CRITERIA
from l1solve.scores import HIGHER_IS_BETTER

from .labels import rounded
from .panel import Panel
from .paths import Curves, draw_curves, grid_of, lambda_axis
from .style import BLUE, INK, RED, SMALL

METRICS = {
    "mse": "squared error",
    "mae": "absolute error",
    "r2": "R²",
    "auc": "AUC",
    "error": "error rate",
}
STRENGTHS = {"l1_ratio": "l1 ratio", "fusion": "fusion"}


def _metric_label(answer: Answer) -> str:
    return f"held-out {METRICS.get(metric_of(answer), metric_of(answer))}"


def _cross_validation(answer: Answer, axes: Axes) -> None:
    assert answer.cv is not None
    cv, lambdas = answer.cv, grid_of(answer)
    axes.fill_between(lambdas, cv.mean - cv.se, cv.mean + cv.se, color=BLUE, alpha=0.16, lw=0)
    axes.plot(lambdas, cv.mean, color=BLUE, marker="." if len(lambdas) < 30 else "")
    best = "best" if metric_of(answer) in HIGHER_IS_BETTER else "least"
    for rule, words, marker, face in (
        ("1se", "within 1 s.e.", "s", "white"),
        ("min", best, "o", RED),
    ):
        if (lam := cv.get(f"lambda_{rule}")) is not None:
            label = f"{words}, {symbol_of(answer)} = {rounded(lam)}"
            score = cv.mean[np.abs(lambdas - lam).argmin()]
            axes.plot(lam, score, marker, color=RED, mfc=face, ms=5, label=label, zorder=3)
    lambda_axis(answer, axes)
    axes.set_ylabel(f"{_metric_label(answer)} ± s.e.")
    if "lambda_min" in cv:
        axes.legend(frameon=True, edgecolor="none", framealpha=0.9, handlelength=1, reverse=True)


def _candidates(answer: Answer, axes: Axes) -> None:
    """Each rival at its own best λ. With two lists, the first runs along the axis."""
    assert answer.cv is not None
    cv = answer.cv
    across, *others = (name for name in STRENGTHS if name in cv)
    values, places = np.unique(cv[across], return_inverse=True)
    scores = np.where(np.isfinite(cv.best), cv.best, np.nan)
    lines = cv[others[0]] if others else np.zeros(len(scores))
    for value in np.unique(lines):
        shown = np.flatnonzero(lines == value)
        shown = shown[np.argsort(places[shown])]
        style = {"label": f"{STRENGTHS[others[0]]} {value:g}"} if others else {"color": BLUE}
        axes.plot(places[shown], scores[shown], "o-", markersize=4, **style)  # type: ignore[arg-type]
    won = np.all([cv[name] == answer.details[name] for name in (across, *others)], axis=0)
    axes.plot(places[won], scores[won], "o", color=RED, markersize=6, label="chosen")
    axes.set_xticks(range(len(values)), [rounded(value) for value in values])
    axes.set(xlabel=STRENGTHS[across], ylabel=f"best {_metric_label(answer)}")
    axes.margins(0.1)
    axes.legend()


def _criterion(answer: Answer, name: str, axes: Axes) -> None:
    assert answer.path is not None
    lambdas, values = grid_of(answer), answer.path[name]
    axes.plot(lambdas, values, color=BLUE, marker="." if len(lambdas) < 30 else "")
    if (chosen := answer.details.get("selected_index")) is not None:
        axes.plot(lambdas[chosen], values[chosen], "o", color=RED, markersize=5, zorder=3)
    lambda_axis(answer, axes)
    axes.set_ylabel(name.upper())


def _threshold(level: float, axes: Axes) -> None:
    axes.axhline(level, color=INK, linewidth=0.7, linestyle=":")
    axes.annotate(
        f"threshold {level:g}",
        (0.02, level),
        (0, 3),
        xycoords=("axes fraction", "data"),
        textcoords="offset points",
        fontsize=SMALL,
    )


def draw_frequencies(answer: Answer, curves: Curves, axes: Axes) -> None:
    assert answer.stability is not None
    draw_curves(answer, curves, "selection frequency", axes)
    _threshold(answer.stability.threshold, axes)
    axes.set_ylim(-0.02, 1.03)


def _instability(answer: Answer, axes: Axes) -> None:
    assert answer.stability is not None
    axes.plot(grid_of(answer), answer.stability.instability, ".-", color=BLUE)
    lambda_axis(answer, axes)
    _threshold(answer.stability.threshold, axes)
    highest = max(answer.stability.threshold, answer.stability.instability.max())
    axes.set(ylabel="instability of the edges", ylim=(0, 1.15 * highest))


def has_frequencies(answer: Answer) -> bool:
    """Each form of answer names its own, and draws them with `draw_frequencies`."""
    return answer.stability is not None and "stable" in answer.stability


def panels(answer: Answer) -> Iterator[Panel]:
    if answer.path is None:
        return
    if answer.cv is not None:
        yield Panel("cv", partial(_cross_validation, answer))
        if "best" in answer.cv:
            yield Panel("candidates", partial(_candidates, answer))
    for name in answer.path.keys() & set(CRITERIA):
        yield Panel("criterion", partial(_criterion, answer, name))
    if answer.stability is not None and "instability" in answer.stability:
        yield Panel("stability", partial(_instability, answer))
