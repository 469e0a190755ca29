"""A result on standard output: for people, as JSON, or as CSV."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from l1solve.cli.streams import aligned, as_json, say, say_csv
from l1solve.errors import shape_text
from l1solve.io.result_file import Saved
from l1solve.report import tables
from l1solve.result import Result

ADVICE = {
    "max_iter": "the iteration limit came first; raise --max-iter, or use the default solver",
    "time_limit": "the time limit came first; continue with --warm-start",
    "interrupted": "continue with --warm-start",
    "stalled": "no further progress was possible; raise --tol, or use the default solver",
    "diverged": "lower --step-size, or use --step backtracking",
}
RULES = {"min": "least cross-validated loss", "1se": "one-standard-error rule"}


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _inputs(saved: Saved) -> Iterator[tuple[str, str]]:
    seen = set()
    for facts in saved.inputs:
        form = (
            f" ({', '.join(facts['form'])})"
            if "form" in facts and facts["path"] not in seen
            else ""
        )
        target = saved.result._options.get("target") if facts["role"] in ("y", "b") else None
        source = f"{target!r} in {facts['path']}" if target else facts["path"]
        seen.add(facts["path"])
        yield (
            facts["role"].replace("penalty_", ""),
            f"{shape_text(facts['shape'])} from {source}{form}",
        )


def _lambda(result: Result) -> str:
    details, text = result.details, f"{result.lam:.6g}"
    if rule := details.get("selected_by"):
        text += f", chosen by the {RULES.get(rule, 'least ' + rule.upper())}"
    elif result.path is not None:
        text += ", the last on the path"
    elif "lambda_ratio" in details:
        default = "" if "lambda_ratio" in result._options else ", the default"
        text += f" = {details['lambda_ratio']:g} × λ_max{default}"
    elif result.problem == "fused" and "lam" not in result._options:
        text += ", the default"
    return text + (
        f" (scikit-learn's alpha {details['alpha']:.6g})"
        if result.problem in ("lasso", "l1l1")
        else ""
    )


def _model(result: Result) -> Iterator[tuple[str, str]]:
    details = result.details
    yield "lambda", _lambda(result)
    if details.get("l2"):
        yield "l2", f"{details['l2']:.6g}"
    if "fusion" in details:
        chosen = (
            f", chosen from a noise level of {details['noise']:.3g}" if "noise" in details else ""
        )
        yield "fusion", f"{details['fusion']:.6g}{chosen}"
    if (path := result.path) is not None:
        span = f"from {path.lambdas[0]:.4g} to {path.lambdas[-1]:.4g}"
        proof = f"{path.converged.sum()} converged, largest gap {path.gap.max():.1e}"
        yield "path", f"{_counted(len(path.gap), 'value')} of λ {span}; {proof}"
    if result.cv is not None and "lambda_min" in result.cv:
        cv, index = result.cv, details["selected_index"]
        loss = f"{len(cv.loss)} folds, loss {cv.mean[index]:.5g} ± {cv.se[index]:.2g}"
        yield "cv", f"{loss}; λ_min {cv.lambda_min:.5g}, λ_1se {cv.lambda_1se:.5g}"


def _findings(result: Result) -> Iterator[tuple[str, str]]:
    details, size = result.details, len(result.coef)
    yield "objective", f"{result.objective:.10g}"
    rule = result._options["stop"]
    yield (
        "gap",
        f"{result.gap:.1e} "
        + (
            f"(tolerance {result._options['tol']:g})"
            if rule == "gap"
            else f"(stopped by the {rule} rule)"
        ),
    )
    if "edges" in details:
        yield "edges", f"{details['edges']} of {size * (size - 1) // 2}"
    elif result.problem != "fused" or result.lam:
        yield "nonzeros", f"{result.nonzeros} of {result.coef.size}"
    if "segments" in details:
        yield "segments", f"{details['segments']}"
    if "missing" in details:
        yield (
            "missing",
            f"{_counted(details['missing'], 'value')}, "
            f"{'skipped' if tables.is_chain(result) else 'filled in'}",
        )
    if result._options.get("intercept"):
        yield "intercept", f"{result.intercept:.6g}"
    if result.refit is not None:
        yield "refit", f"objective {result.refit.objective:.10g}, gap {result.refit.gap:.1e}"
    if "relative_error" in details:
        found, false = details["true_positive_rate"], details["false_positive_rate"]
        rates = f"true positive rate {found:.3g}, false positive rate {false:.3g}"
        yield "truth", f"relative error {details['relative_error']:.3g}; {rates}"
    if "passes" in details:
        yield "passes", f"{details['passes']} over the streamed data"


def _largest(result: Result, count: int) -> list[str]:
    header, found = tables.largest(result, count)
    rows = [
        [f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in row] for row in found
    ]
    total = result.details.get("edges", result.details.get("segments", result.nonzeros))
    if not rows:
        return []
    more = [f"… and {total - len(rows)} smaller"] if total > len(rows) else []
    left = sum(name in ("name", "from", "to", "group") for name in header)
    return ["", *(f"  {line}" for line in (*aligned(header, rows, left), *more))]


def summary(saved: Saved, top: int, more: dict[str, str]) -> list[str]:
    result = saved.result
    cost = f"{_counted(result.iterations, 'iteration')}, {result.seconds:.3g} s"
    head = f"{result.problem} by {result.solver}: {result.status} after {cost}"
    facts = [*_inputs(saved), *_model(result), *_findings(result), *more.items()]
    if not result.converged:
        facts.insert(0, ("not done", ADVICE[result.status]))
    return [head, *(f"  {name:<10} {text}" for name, text in facts), *_largest(result, top)]


def curve(result: Result, width: int = 56, height: int = 7) -> list[str]:
    """The gap against the iteration, on a logarithmic scale, in characters."""
    known = np.isfinite(result.trace["gap"])
    steps, logs = (
        result.trace["iteration"][known],
        np.log10(np.maximum(result.trace["gap"][known], 1e-16)),
    )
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


def report(saved: Saved, form: str, more: dict[str, str], top: int = 10) -> None:
    result = saved.result
    if form == "json":
        extra: dict[str, Any] = {"intercept": result.intercept}
        extra |= {
            name: value for name, value in (result.cv or {}).items() if name.startswith("lambda_")
        }
        say([as_json(saved.attributes() | extra)])
    elif form == "csv":
        say_csv(*tables.answer(result))
    else:
        say(summary(saved, top, more))
