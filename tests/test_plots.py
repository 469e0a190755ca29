"""What the figures show: which names, in which colours, on which scale."""

import sys
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import scipy.sparse as sp
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

import l1solve
from l1solve.errors import UsageError
from l1solve.report.plots.arrangement import cluster_order, positions
from l1solve.report.plots.labels import spread
from l1solve.report.plots.style import BLUE, RED

from .conftest import ROOT, XY

FIXTURES = ROOT / "tests" / "format-1"
rng = np.random.default_rng(0)
UNITS = np.geomspace(0.01, 100, 60)
X = rng.standard_normal((50, 60)) * UNITS
TRUTH = np.r_[4, -3, np.zeros(56), 2, -1] / UNITS
y = X @ TRUTH + rng.standard_normal(50)
NAMES = [f"gene {j}" for j in range(60)]
USUAL = {"intercept": True, "standardize": True, "feature_names": NAMES}


@pytest.fixture(scope="module")
def validated():
    return l1solve.lasso(X, y, cv=4, n_lambdas=20, refit=True, **USUAL)


def drawn(figure):
    FigureCanvasAgg(figure)
    figure.draw_without_rendering()
    return figure


def panel(result, name, size=None):
    return drawn(result.plot(name, size)).axes[0]


def panel_names(result):
    return [axes.get_label() for axes in result.plot().axes if axes.get_label() != "<colorbar>"]


def rows(axes):
    return [label.get_text() for label in axes.get_yticklabels()]


def curves(axes):
    return {line.get_gid(): line for line in axes.lines if line.get_gid() not in (None, "chosen")}


def boxes(texts):
    """Of the letters alone, without their leaders."""
    return [matplotlib.text.Text.get_window_extent(text) for text in texts if text.get_visible()]


def are_apart(texts):
    return not any(one.overlaps(other) for one, other in combinations(boxes(texts), 2))


def by_effect(coef):
    return np.argsort(-np.abs(coef * X.std(axis=0)))[: np.count_nonzero(coef)]


@pytest.mark.parametrize("at", ["min", "1se"])
def test_the_path_names_the_chosen_model_in_the_colours_of_its_bars(validated, at):
    fit = validated.at(at)
    bars, path, _ = drawn(fit.plot()).axes
    order = by_effect(fit.coef)
    assert len(order) < fit.path.nonzeros[-1]
    assert rows(bars) == [NAMES[j] for j in order]
    widths = [bar.get_width() for bar in bars.patches]
    np.testing.assert_allclose(widths, (fit.coef * X.std(axis=0))[order])
    assert curves(path).keys() == {NAMES[j] for j in order[:10]}
    labels = {text.get_text(): text for text in path.texts}
    for j, bar in zip(order[:10], bars.patches):
        line = curves(path)[NAMES[j]]
        np.testing.assert_allclose(line.get_ydata(), fit.path.coef[:, j] * X[:, j].std())
        colours = bar.get_facecolor(), line.get_color(), labels[NAMES[j]].get_color()
        assert len(set(map(to_hex, colours))) == 1
    (chosen,) = (line for line in path.lines if line.get_gid() == "chosen")
    assert chosen.get_xdata()[0] == fit.lam


@pytest.mark.parametrize("size", [None, (2.4, 1.8), (8, 3)])
def test_the_paths_labels_are_clear_of_the_curves_and_of_each_other(validated, size):
    axes = panel(validated.at(validated.path.lambdas[-1]), "path", size)
    names = [text for text in axes.texts if text.get_text() in NAMES]
    assert len(boxes(names)) >= (5 if size == (2.4, 1.8) else 10) and are_apart(axes.texts)
    assert all(axes.bbox.x1 < box.x0 and box.x1 <= axes.figure.bbox.x1 for box in boxes(names))
    sizes = dict(zip(validated.path.lambdas, validated.path.nonzeros))
    counts = [text for text in axes.texts if text not in names]
    assert len(counts) > 4 and all(text.get_text() == str(sizes[text.xy[0]]) for text in counts)


def test_labels_move_no_further_than_they_must():
    wanted = np.sort(rng.uniform(0, 10, 8))
    apart = {"type": "ineq", "fun": lambda places: np.diff(places) - 1.2}
    best = minimize(
        lambda places: ((places - wanted) ** 2).sum(),
        wanted,
        bounds=[(0, 10)] * 8,
        constraints=apart,
    )
    np.testing.assert_allclose(spread(wanted[::-1], 1.2, 0, 10)[::-1], best.x, atol=1e-3)


def test_bars_show_the_truth_and_what_was_missed():
    fit = l1solve.lasso(X, y, lambda_ratio=0.7, truth=TRUTH, **USUAL)
    axes = panel(fit, "coef")
    assert fit.coef[59] == 0 and "gene 59" in rows(axes)
    (marks,) = (line for line in axes.lines if line.get_label() == "truth")
    shown = [NAMES.index(name) for name in rows(axes)]
    np.testing.assert_allclose(marks.get_xdata(), (TRUTH * X.std(axis=0))[shown])


def test_a_long_list_says_what_it_leaves_out():
    axes = panel(l1solve.lasso(X, y, lam=0, l2=1, **USUAL), "coef", (3, 2.5))
    assert f"the largest {len(rows(axes))} of 60 features" in axes.get_xlabel()
    assert are_apart(axes.get_yticklabels())


def test_classes_have_their_own_colours():
    classes = np.array(["low", "middle", "high"])[np.digitize(y, [-2, 2])]
    fit = l1solve.lasso(X, classes, family="multinomial", lambda_ratio=0.4, **USUAL)
    axes = panel(fit, "coef")
    shown = [NAMES.index(name) for name in rows(axes)]
    for k, bars in enumerate(axes.containers):
        assert bars.get_label().strip() == fit.classes[k]
        np.testing.assert_allclose(bars.datavalues, (fit.coef[:, k] * X.std(axis=0))[shown])
    assert len({bars[0].get_facecolor() for bars in axes.containers}) == 3


def test_many_responses_make_a_table():
    fit = l1solve.lasso(X, np.outer(y, np.arange(1, 7)), joint=True, lambda_ratio=0.4, **USUAL)
    axes = panel(fit, "coef")
    shown = [NAMES.index(name) for name in rows(axes)]
    np.testing.assert_allclose(axes.images[0].get_array(), (fit.coef.T * X.std(axis=0)).T[shown])


def test_groups_are_named_and_drawn_whole():
    groups = np.repeat([f"set {k}" for k in range(20)], 3)
    fit = l1solve.lasso(X, y, groups=groups, n_lambdas=5, min_ratio=0.3, **USUAL)
    bars, path = drawn(fit.plot()).axes
    active = set(groups[fit.coef != 0])
    assert curves(path).keys() == active == {text.get_text() for text in bars.texts}
    norms = np.linalg.norm((fit.path.coef * X.std(axis=0))[:, :3], axis=1)
    np.testing.assert_allclose(curves(path)["set 0"].get_ydata(), norms)


def test_fused_coefficients_are_a_profile_and_their_path_names_runs():
    design = X / UNITS
    response = design[:, 10:30].sum(axis=1)
    fit = l1solve.lasso(design, response, fusion=30, n_lambdas=4, min_ratio=0.05)
    profile, path = fit.plot().axes
    np.testing.assert_array_equal(profile.lines[0].get_ydata(), fit.coef)
    runs = np.count_nonzero(np.diff(fit.coef, prepend=0)[fit.coef != 0])
    assert len(curves(path)) == runs and any("–" in name for name in curves(path))


def test_the_cv_curve_names_its_metric_and_its_rivals():
    options = {"family": "binomial", "metric": "auc", "l1_ratio": (0.5, 1), "n_lambdas": 6}
    fit = l1solve.lasso(X, y > 0, cv=3, **options, **USUAL)
    bars, _, cv, rivals = fit.plot().axes
    assert "log odds of True" in bars.get_xlabel() and "AUC" in cv.get_ylabel()
    (best,) = (line for line in cv.lines if line.get_label().startswith("best"))
    assert best.get_ydata()[0] == fit.cv.mean.max()
    np.testing.assert_array_equal(rivals.lines[0].get_ydata(), fit.cv.best)
    assert rivals.lines[1].get_ydata()[0] == fit.cv.best.max()


def test_ridge_criteria_and_stability():
    assert panel(l1solve.lasso(X, y, l1_ratio=0, n_lambdas=4), "path").get_xlabel() == "l2"
    fit = l1solve.lasso(X, y, select="bic", n_lambdas=8, **USUAL)
    np.testing.assert_array_equal(panel(fit, "criterion").lines[0].get_ydata(), fit.path.bic)
    fit = l1solve.lasso(X, y, select="stability", subsamples=10, n_lambdas=20, **USUAL)
    shown = curves(panel(fit, "stability"))
    assert shown.keys() == {NAMES[j] for j in np.flatnonzero(fit.stability.stable)}
    np.testing.assert_array_equal(shown["gene 0"].get_ydata(), fit.stability.frequency[:, 0])
    fit = l1solve.glasso(X[:, :8] / UNITS[:8], data=True, select="stars", subsamples=4)
    np.testing.assert_array_equal(
        fit.plot("stability").axes[0].lines[0].get_ydata(), fit.stability.instability
    )


def test_convergence_appears_only_where_it_is_of_interest(validated):
    assert panel_names(validated) == panel_names(validated.at("refit")) == ["coef", "path", "cv"]
    assert panel_names(l1solve.lasso(X, y, **USUAL)) == ["coef"]
    assert panel_names(l1solve.lasso(X, y, solver="ista", **USUAL)) == ["coef", "convergence"]
    assert panel(validated.at("refit"), "convergence").get_ylabel() == "relative duality gap"
    unfinished = l1solve.lasso(X, y, solver="ista", max_iter=3)
    assert "unfinished: max_iter" in unfinished.plot("coef").get_suptitle()
    unfinished = l1solve.lasso(X, y, solver="ista", max_iter=3, n_lambdas=4)
    assert "1 of 4 fits converged" in unfinished.plot("path").get_suptitle()


def blocks(count, size):
    """A precision matrix of cliques whose members are scattered, and each variable's clique."""
    labels = np.random.default_rng(1).permutation(count * size) % count
    precision = np.where(labels == labels[:, None], -0.3 / size, 0)
    np.fill_diagonal(precision, 1)
    return precision, labels


def graph_of(precision):
    fit = l1solve.glasso(np.eye(2), lam=0.1)
    return replace(fit, coef=precision)


def test_the_network_draws_each_edge_by_sign_and_strength():
    precision = np.eye(5)
    precision[[0, 1, 2], [1, 2, 3]] = precision[[1, 2, 3], [0, 1, 2]] = -0.5, 0.3, -0.1
    axes = panel(graph_of(precision), "network")
    edges, names = axes.collections[0], {text.xy[0]: text.get_text() for text in axes.texts}
    ends = [{names[x] for x in edge[:, 0]} for edge in edges.get_segments()]
    assert ends == [{"x3", "x4"}, {"x2", "x3"}, {"x1", "x2"}]
    assert [to_hex(colour).upper() for colour in edges.get_colors()] == [BLUE, RED, BLUE]
    assert (np.diff(edges.get_linewidths()) > 0).all()
    assert len(boxes(axes.texts)) == 5 and are_apart(axes.texts)


def test_clusters_stay_together_on_the_page_and_in_the_order():
    precision, labels = blocks(8, 12)
    strengths = np.abs(precision - np.eye(96))
    assert np.count_nonzero(np.diff(labels[cluster_order(strengths)])) == 7
    places = positions(sp.csr_matrix(strengths))
    np.testing.assert_array_equal(places, positions(sp.csr_matrix(strengths)))
    distances = cdist(places, places) + np.diag(np.full(96, np.inf))
    assert (labels[distances.argmin(axis=1)] == labels).all()
    assert distances.min() > 0.01 * np.ptp(places)


def test_a_large_heat_map_keeps_its_strongest_edge_unclipped():
    precision, labels = blocks(30, 10)
    other = np.argmax(labels != labels[0])
    precision[0, other] = precision[other, 0] = 0.6
    network, heat = drawn(graph_of(precision).plot()).axes
    (image,) = heat.images
    assert image.get_array().min() == image.norm.vmin == -image.norm.vmax == pytest.approx(-0.6)
    assert heat.bbox.height > 0.6 * heat.figure.bbox.height
    assert "of 1351 edges" in network.get_title()
    assert len(boxes(network.texts)) > 5 and are_apart(network.texts)


def test_a_signal_follows_its_positions_and_breaks_between_groups():
    position, by = np.array([5, 1, 3, 20, 10, 40.0]), list("aaabbb")
    fit = l1solve.fused([3, 1, 2, 8, 7, 9], fusion=0, position=position, by=by)
    axes = panel(fit, "signal")
    across, levels = axes.lines[1].get_data()
    np.testing.assert_array_equal(levels, [1, 2, 3, np.nan, 7, 8, 9])
    np.testing.assert_allclose(np.diff(across)[[0, 1, 4, 5]], [2, 2, 10, 20])
    assert [text.get_text() for text in axes.texts] == ["a", "b"]
    assert axes.lines[1].get_drawstyle() == "steps-mid"


def test_a_trend_is_a_line_a_spike_survives_and_images_share_a_scale():
    assert l1solve.fused(y, trend=1).plot().axes[0].lines[1].get_drawstyle() == "default"
    long = np.zeros(100_000)
    long[54_321] = 50
    levels = l1solve.fused(long, fusion=1).plot().axes[0].lines[1].get_ydata()
    assert len(levels) < 5000 and levels.max() == 48
    data, fit = l1solve.fused(X[:8, :9], grid=True, fusion=0.01).plot().axes
    assert data.images[0].get_clim() == fit.images[0].get_clim()


def test_empty_models_and_odd_names_are_drawn():
    assert "zero" in panel(l1solve.lasso(X, y, lambda_ratio=1), "coef").texts[0].get_text()
    assert panel(graph_of(np.eye(30)), "network").get_title().startswith("0 edges")
    names = ["$\\frac$", "two\nlines", "_漢字" * 30]
    fit = l1solve.lasso(X[:, :3], y, lambdas=[1, 0], feature_names=names)
    assert fit.plot()._repr_png_().startswith(b"\x89PNG")


def test_a_wrong_panel_or_size_gets_one_message(validated):
    with pytest.raises(UsageError, match=r"no panel 'network'.*: coef, path, cv, profile, conv"):
        validated.plot("network")
    for size in [(0, 3), (np.nan, 3), (500, 3), (3,), "6,4", 5]:
        with pytest.raises(UsageError, match="a width and a height"):
            validated.plot(size=size)
    with pytest.raises(UsageError, match=r"at least 4\.8 × 3\.6, or draw one alone"):
        validated.plot(size=(3, 3))
    assert tuple(validated.plot("cv", (3, 2)).get_size_inches()) == (3, 2)


def test_a_figure_carries_its_style_and_changes_no_settings(validated):
    plain = validated.plot("cv")._repr_png_()
    with matplotlib.rc_context({"font.size": 30, "xtick.labelsize": 25, "axes.facecolor": "k"}):
        before = dict(matplotlib.rcParams.copy())
        figure = validated.plot("cv")
        assert figure._repr_png_() == plain and figure.canvas.manager is None
        assert dict(matplotlib.rcParams.copy()) == before


@pytest.mark.parametrize("name", ["lasso", "l1l1", "glasso", "fused"])
def test_results_of_format_1_are_drawn(cli, name):
    cli("plot", FIXTURES / f"{name}.h5", "-o", "fit.svg")
    assert 'id="axes_1"' in Path("fit.svg").read_text()


def test_a_comparison_has_a_key_for_each_solver(cli):
    cli("compare", "lasso", *XY, "--solvers", "fista,admm:rho=30", "-o", "race.h5")
    cli("plot", "race.h5", "--panel", "convergence", "--size", "6,3", "-o", "race.svg")
    text = Path("race.svg").read_text()
    assert "admm:rho=30" in text and text.count('id="axes_') == 2 and 'width="432pt"' in text
    assert "convergence, step, residuals" in cli("plot", "race.h5", "--panel", "cv", status=2).err


@pytest.mark.parametrize(("name", "magic"), [("a.png", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_plot_replaces_only_its_own_figures(cli, name, magic):
    Path(name).write_text("mine")
    cli("plot", FIXTURES / "fused.h5", "-o", name, status=1)
    cli("plot", FIXTURES / "fused.h5", "-o", name, "--force")
    cli("plot", FIXTURES / "comparison.h5", "--panel", "step", "-o", name)
    assert Path(name).read_bytes().startswith(magic)


def test_plot_says_how_to_get_matplotlib(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    command = cli("plot", FIXTURES / "fused.h5", status=1).err.partition("pip install")[2]
    # Which of the two depends on how this copy was installed.
    assert "[plot]" in command or "matplotlib" in command
