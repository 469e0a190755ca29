"""Panels of the answer itself: coefficients, paths, graphs and signals."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from l1solve.answer.data import Answer, feature_names
from l1solve.arrays import Array
from l1solve.options import CRITERIA
from l1solve.report.plots.style import BINS, BLUE, COLOURS, GREY, RED, extremes, literal

NAMED = 30


def _nonzero(values: Array) -> Array:
    shown = extremes(values) if np.count_nonzero(values) > 3 * BINS else np.arange(len(values))
    return shown[values[shown] != 0]


def coefficients(result: Answer, axes: Any) -> None:
    coef, truth, size = (
        result.coef,
        result.model.get("truth"),
        3.5 if result.nonzeros < 300 else 1.5,
    )
    axes.axhline(0, color=GREY, linewidth=0.8)
    if truth is not None:
        shown = _nonzero(truth)
        axes.plot(
            shown + 1,
            truth[shown],
            "o",
            color=RED,
            fillstyle="none",
            markersize=1.7 * size,
            markeredgewidth=0.8,
            label="truth",
        )
    shown = _nonzero(coef)
    axes.vlines(shown + 1, 0, coef[shown], color=BLUE, linewidth=0.7)
    axes.plot(shown + 1, coef[shown], "o", color=BLUE, markersize=size, label="estimate")
    axes.set(ylabel="coefficient", xlim=(0.5 - 0.01 * len(coef), 1.01 * len(coef) + 0.5))
    if result.feature_names and len(coef) <= NAMED:
        axes.set_xticks(np.arange(len(coef)) + 1, map(literal, result.feature_names), rotation=90)
    else:
        axes.set_xlabel("column")
    if truth is not None:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2)


def _lambda_axis(result: Answer, axes: Any) -> None:
    assert result.path is not None
    positive = result.path.lambdas[result.path.lambdas > 0]
    if len(positive) == len(result.path.lambdas):
        axes.set_xscale("log")
    elif len(positive):
        axes.set_xscale("symlog", linthresh=positive.min())
    if "selected_by" in result.details:
        axes.axvline(
            result.lam,
            color="black",
            linewidth=0.8,
            label=f"chosen by {result.details['selected_by']}",
        )
    axes.set_xlabel("λ")
    axes.invert_xaxis()


def path(result: Answer, axes: Any) -> None:
    assert result.path is not None
    coef, names = result.path.coef, feature_names(result)
    if coef.ndim == 3:
        axes.plot(result.path.lambdas, (result.path.nonzeros - len(names)) // 2, color=BLUE)
    else:
        peaks = np.abs(coef).max(axis=0)
        order = np.argsort(-peaks)[: min(300, np.count_nonzero(peaks))]
        axes.plot(result.path.lambdas, coef[:, order[6:]], color=GREY, linewidth=0.5)
        for j, colour in zip(order[:6], COLOURS):
            axes.plot(result.path.lambdas, coef[:, j], color=colour, label=" " + literal(names[j]))
        if len(order):
            axes.legend(ncols=2, handlelength=1, columnspacing=1)
    _lambda_axis(result, axes)
    axes.set_ylabel("edges" if coef.ndim == 3 else "coefficient")


def score(result: Answer, axes: Any) -> None:
    assert result.path is not None
    lambdas, rule = result.path.lambdas, result.details.get("selected_by")
    if result.cv is not None:
        axes.errorbar(
            lambdas,
            result.cv.mean,
            result.cv.se,
            fmt="o",
            color=BLUE,
            ecolor=GREY,
            markersize=2,
            elinewidth=0.7,
        )
        losses = {"lasso": "squared error", "l1l1": "absolute loss", "glasso": "−log likelihood"}
        axes.set_ylabel(f"held-out {losses[result.problem]} ± 1 s.e.")
        other = "min" if rule == "1se" else "1se"
        if f"lambda_{other}" in result.cv:
            axes.axvline(
                result.cv[f"lambda_{other}"],
                color="black",
                linewidth=0.8,
                linestyle=":",
                label=other,
            )
    else:
        axes.plot(lambdas, result.path[str(rule)], color=BLUE)
        axes.set_ylabel(str(rule).upper())
    _lambda_axis(result, axes)
    if rule:
        axes.legend()


def _pooled(matrix: Array, most: int = 500) -> Array:
    """The entry of largest size in each tile, so that a lone edge stays visible."""
    tile = -(-len(matrix) // most)
    padded = np.pad(matrix, (0, -len(matrix) % tile))
    tiles = padded.reshape(len(padded) // tile, tile, -1, tile)
    high, low = tiles.max(axis=(1, 3)), tiles.min(axis=(1, 3))
    return np.where(high > -low, high, low)


def _partial_correlations(precision: Array) -> Array:
    root = np.sqrt(np.abs(precision.diagonal())) + 1e-300
    correlations = -precision / root / root[:, None]
    np.fill_diagonal(correlations, 0)
    return _pooled(correlations)


def pattern(result: Answer, precision: Array, title: str, axes: Any) -> None:
    shown, size = _partial_correlations(precision), len(precision)
    # The estimate and the truth share one scale.
    scale = np.abs(_partial_correlations(result.model.get("truth", result.coef)))
    limit = float(np.quantile(scale[scale > 0], 0.95)) if scale.any() else 1.0
    extent = (0.5, size + 0.5, size + 0.5, 0.5)
    image = axes.imshow(
        np.ma.masked_equal(shown, 0),
        "coolwarm",
        vmin=-limit,
        vmax=limit,
        extent=extent,
        interpolation="none",
    )
    axes.figure.colorbar(image, ax=axes, label="partial correlation", shrink=0.8, extend="both")
    axes.set_title(title)
    axes.spines[:].set_visible(True)
    if result.feature_names and size <= NAMED:
        labels = [literal(name) for name in result.feature_names]
        axes.set_xticks(np.arange(size) + 1, labels, rotation=90, fontsize=6)
        axes.set_yticks(np.arange(size) + 1, labels, fontsize=6)


def signal(result: Answer, axes: Any) -> None:
    coef, data, truth = result.coef, result.model.get("signal"), result.model.get("truth")
    if data is not None and len(data) <= 3 * BINS:
        axes.plot(np.arange(len(data)) + 1, data, ".", color=GREY, markersize=2, label="data")
    elif data is not None:
        shown = extremes(data)
        axes.plot(shown + 1, data[shown], color="#D0D0D0", linewidth=0.6, label="range of the data")
    for values, label, style in (
        (truth, "truth", {"color": RED, "linestyle": "--", "linewidth": 1}),
        (coef, "fit", {"color": BLUE}),
    ):
        if values is not None:
            shown = extremes(values)
            shown = shown[~np.isnan(values[shown])]
            axes.plot(
                shown + 1,
                values[shown],
                drawstyle="steps-mid" if "operator" not in result.model else "default",
                label=label,
                **style,
            )
    axes.set(xlabel="row", ylabel="level", xlim=(0.5, len(coef) + 0.5))
    if (
        "by" in result.model
        and len(borders := np.flatnonzero(np.diff(result.model["by"])) + 1) < 60
    ):
        groups, edges = result.model["by"], np.concatenate([[0], borders, [len(coef)]])
        for border in borders:
            axes.axvline(border + 0.5, color="#E0E0E0", linewidth=0.6, zorder=0)
        labels = [literal(result.model["group_names"][groups[start]]) for start in edges[:-1]]
        labels = [
            label * (60 * int(width) > len(coef)) for label, width in zip(labels, np.diff(edges))
        ]
        axes.set_xticks((edges[:-1] + edges[1:] + 1) / 2, labels, fontsize=7)
        axes.set_xlabel("group")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3)


def picture(result: Answer, values: Array, title: str, axes: Any) -> None:
    low, high = np.nanquantile(result.model["signal"], [0.005, 0.995])
    image = axes.imshow(values, "viridis", vmin=low, vmax=high)
    axes.figure.colorbar(image, ax=axes, shrink=0.8)
    axes.set_title(title)


def panels(result: Answer) -> list[Callable[[Any], None]]:
    truth, data = result.model.get("truth"), result.model.get("signal")
    chosen: list[Callable[[Any], None]]
    if result.problem == "glasso":
        shown = (("estimate", result.coef), ("truth", truth))
        chosen = [
            partial(pattern, result, matrix, title) for title, matrix in shown if matrix is not None
        ]
    elif result.coef.ndim == 2:
        images = (("data", data), ("fit", result.coef), ("truth", truth))
        chosen = [
            partial(picture, result, image, title) for title, image in images if image is not None
        ]
    else:
        chosen = [partial(signal if result.problem == "fused" else coefficients, result)]
    if result.path is not None:
        chosen.append(partial(path, result))
        if result.cv is not None or result.details.get("selected_by") in CRITERIA:
            chosen.append(partial(score, result))
    return chosen
