"""A result in a few lines: what was read, chosen and found."""

from collections.abc import Iterator

import numpy as np

from l1solve.answer.data import Answer, metric_of, moves_ridge, spec_of, symbol_of
from l1solve.errors import listing, shape_text

from .tables import as_text
from .text import counted, wrapped
from .views.base import Line
from .views.catalogue import view_of

ADVICE = {
    "max_iter": "the iteration limit came first; raise --max-iter, or use the default solver",
    "time_limit": "the time limit came first; continue with --warm-start",
    "interrupted": "continue with --warm-start",
    "stalled": "no further progress was possible; raise --tol, or use the default solver",
    "diverged": "lower --step-size, or use --step backtracking",
}
RULES = {
    "min": "the least cross-validated loss",
    "1se": "the one-standard-error rule",
    "stars": "StARS",
}


def _inputs(answer: Answer) -> Iterator[Line]:
    seen = set()
    for facts in answer.origin.inputs:
        source = facts["path"]
        if "columns" in facts:
            source = f"{listing(map(repr, facts['columns']), 4)} in {source}"
        if "form" in facts and facts["path"] not in seen:
            source += f" ({', '.join(facts['form'])})"
        seen.add(facts["path"])
        shape = shape_text(facts["shape"])
        # The source of a value from Python is only the name of its argument.
        text = shape if source == facts["role"] else f"{shape} from {source}"
        yield facts["role"].replace("penalty_", ""), text


def _chosen_by(answer: Answer) -> str:
    rule = answer.details["selected_by"]
    if rule == "stability":
        return ", on the stable set"
    if rule == "min" and "metric" in answer.options:
        return f", chosen by the best cross-validated {answer.options['metric']}"
    return f", chosen by {RULES.get(rule, 'the least ' + rule.upper())}"


def _reason(answer: Answer) -> str:
    """Why the grid's parameter has its value."""
    details = answer.details
    if "picked" in details:
        return ", the refit" if details["picked"] == "refit" else ", picked from the path"
    if answer.path is not None:
        return _chosen_by(answer) if "selected_by" in details else ", the last on the path"
    if "lambda_ratio" in details:
        default = "" if "lambda_ratio" in answer.options else ", the default"
        return f" = {details['lambda_ratio']:g} × λ_max{default}"
    return ""


def _tried(answer: Answer, name: str) -> str:
    if answer.cv is None or name not in answer.cv:
        return ""
    return f", the best of {listing(f'{value:g}' for value in np.unique(answer.cv[name]))}"


def _strengths(answer: Answer) -> Iterator[Line]:
    details, note = answer.details, _reason(answer) + view_of(answer).lambda_note()
    if moves_ridge(answer):
        yield "l2", f"{details['l2']:.6g}{note}"
    else:
        yield "lambda", f"{answer.lam:.6g}{note}"
        if details.get("l2"):
            yield "l2", f"{details['l2']:.6g}"
    if "l1_ratio" in details:
        yield "l1 ratio", f"{details['l1_ratio']:g}{_tried(answer, 'l1_ratio')}"
    if "fusion" not in details:
        return
    note = _tried(answer, "fusion")
    if "selected_by" in details and answer.path is None:
        note = _chosen_by(answer)
    elif "noise" in details:
        note = f", chosen from a noise level of {details['noise']:.3g}"
    yield "fusion", f"{details['fusion']:.6g}{note}"


def _selection(answer: Answer) -> Iterator[Line]:
    symbol = symbol_of(answer)
    if (path := answer.path) is not None:
        span = f"from {path.lambdas[0]:.4g} to {path.lambdas[-1]:.4g}"
        proof = f"{path.converged.sum()} converged, largest gap {path.gap.max():.1e}"
        yield "path", f"{counted(len(path.gap), 'value')} of {symbol} {span}; {proof}"
    if (cv := answer.cv) is not None and "lambda_min" in cv:
        text = counted(len(cv.loss), "forward fold" if answer.options.get("forward") else "fold")
        if (index := answer.details.get("selected_index")) is not None:
            text += f", {metric_of(answer)} {_with_error(cv.mean[index], cv.se[index])}"
        yield "cv", f"{text}; {symbol}_min {cv.lambda_min:.5g}, {symbol}_1se {cv.lambda_1se:.5g}"
    if (stability := answer.stability) is not None:
        text = f"{stability.subsamples} subsamples of {stability.rows} rows"
        if "instability" in stability:
            text += (
                f"; instability {stability.instability[-1]:.3g}, at most {stability.threshold:g}"
            )
        else:
            text += f"; {stability.stable.sum() // spec_of(answer).feature_axes} selected in "
            text += f"{stability.threshold:.0%} or more, of which at most "
            text += f"{stability.false_selections:.2g} are expected to be false"
        yield "stability", text


def _with_error(mean: float, error: float) -> str:
    return f"{mean:.6g} ± {float(f'{error:.2g}'):g}"


def _findings(answer: Answer) -> Iterator[Line]:
    details, rule = answer.details, answer.options["stop"]
    yield "objective", f"{answer.objective:.10g}"
    note = (
        f"tolerance {answer.options['tol']:g}" if rule == "gap" else f"stopped by the {rule} rule"
    )
    yield "gap", f"{answer.gap:.1e} ({note})"
    yield from view_of(answer).findings()
    if answer.refit is not None:
        yield "refit", f"objective {answer.refit.objective:.10g}, gap {answer.refit.gap:.1e}"
    if "relative_error" in details:
        found, false = details["true_positive_rate"], details["false_positive_rate"]
        rates = f"true positive rate {found:.3g}, false positive rate {false:.3g}"
        yield "truth", f"relative error {details['relative_error']:.3g}; {rates}"
    if "passes" in details:
        yield "passes", f"{details['passes']} over the streamed data"


def facts(answer: Answer) -> list[Line]:
    advice = [] if answer.converged else [("not done", ADVICE[answer.status])]
    model = [*view_of(answer).model(), *_strengths(answer), *_selection(answer)]
    return [*advice, *_inputs(answer), *model, *_findings(answer)]


def headline(answer: Answer) -> str:
    work = counted(answer.iterations, "iteration")
    if answer.path is not None:
        runs = 1 + (0 if answer.cv is None else len(answer.cv.loss))
        runs += 0 if answer.stability is None else answer.stability.subsamples
        if answer.cv is not None and "best" in answer.cv:
            runs *= len(answer.cv.best)
        work = f"{counted(runs, 'path')} of {counted(len(answer.path.gap), 'fit')}"
    return (
        f"{answer.problem} by {answer.solver}: {answer.status} after {work}, {answer.seconds:.3g} s"
    )


def highlights(answer: Answer, count: int) -> list[str]:
    table, total = view_of(answer).highlights(count)
    if not (shown := min(count, total)):
        return []
    more = [f"… and {total - shown} smaller"] if total > shown else []
    own = {
        name: name.replace("_", " ") for name in ("partial_correlation", "first_row", "last_row")
    }
    table = table._replace(header=[own.get(name, name) for name in table.header])
    return ["", *(f"  {line}" for line in (*as_text(table), *more))]


def summary(answer: Answer, top: int, more: dict[str, str], width: int | None = None) -> list[str]:
    """With a `width`, long lines are wrapped."""
    lines = wrapped("", headline(answer), width)
    for label, text in (*facts(answer), *more.items()):
        lines += wrapped(f"  {label:<10} ", text, width)
    return lines + highlights(answer, top)


def curve(answer: Answer, width: int = 56, height: int = 7) -> list[str]:
    """The gap against the iteration, on a logarithmic scale, in characters."""
    known = np.isfinite(answer.trace["gap"])
    steps = answer.trace["iteration"][known]
    logs = np.log10(np.maximum(answer.trace["gap"][known], 1e-16))
    if len(steps) < 2:
        return []
    high, low = np.ceil(logs.max()), np.floor(logs.min() - 1e-9)
    rows = np.rint(
        (high - np.interp(np.linspace(steps[0], steps[-1], width), steps, logs))
        / (high - low)
        * (height - 1)
    )
    labels = {0: f"{10**high:.0e}", height // 2: "gap", height - 1: f"{10**low:.0e}"}
    lines = [
        f"  {labels.get(row, ''):>6} │" + "".join(np.where(rows == row, "•", " "))
        for row in range(height)
    ]
    axis = f"{steps[0]:<10}{'iteration':^{width - 20}}{steps[-1]:>10}"
    return ["", *lines, " " * 9 + "└" + "─" * width, " " * 10 + axis]
