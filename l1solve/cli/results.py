"""The commands that read a result: show, plot, predict and verify."""

import os
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from l1solve.cli import flags
from l1solve.cli.base import Command, Option
from l1solve.cli.compare import report_comparison
from l1solve.cli.fit import prepare_process
from l1solve.cli.signals import signals
from l1solve.cli.streams import as_json, say, say_csv
from l1solve.errors import DataError, UsageError

if TYPE_CHECKING:
    from l1solve.io.result_file import Saved

RESULT = click.Argument(["path"], type=flags.FILE, metavar="RESULT")
READS_ONLY = "RESULT is the HDF5 file of a fit. Nothing is written."


def _show(path: str, form: str, top: int) -> None:
    from l1solve.cli.summary import curve, report
    from l1solve.io.result_file import read_any

    saved = read_any(path)
    if isinstance(saved, list):
        report_comparison(saved, form)
        return
    report(saved, form, {"command": saved.command}, top)
    if form == "summary":
        say([*curve(saved.result), *(f"Warning: {text}" for text in saved.result.warnings)])


def _plot(path: str, output: str | None, force: bool) -> int:
    output = output or f"{Path(path).stem}.png"
    if (kind := os.path.splitext(output)[1][1:].lower()) not in ("png", "svg", "pdf"):
        raise UsageError(f"The name {output} must end in .png, .svg or .pdf.")
    if find_spec("matplotlib") is None:
        raise DataError(
            "Plots need matplotlib, from the extra l1solve[plot]. "
            'In the l1solve source folder, run: pip install ".[plot]"'
        )
    from l1solve.io.destination import Destination
    from l1solve.io.result_file import read_any
    from l1solve.report.plots.figure import SIGNATURE, render

    destination = Destination(
        output, lambda file: SIGNATURE.encode() in file.read_bytes(), force, [path]
    )
    saved = read_any(path)
    runs = saved if isinstance(saved, list) else [saved]
    content = render([run.result for run in runs], runs is saved, kind)
    with signals.deferred():
        destination.write(content)
    say([f"Wrote {output}"])
    return signals.exit_status()


def _predict(
    path: str, matrix: str, transpose: bool, drop: tuple[str, ...], drop_missing: bool, **text: Any
) -> None:
    shown = prepare_process({})
    from l1solve.io.files import Files
    from l1solve.io.reading import Reading
    from l1solve.io.result_file import read_result
    from l1solve.runtime.progress import reporting_to
    from l1solve.tables.columns import transposed
    from l1solve.tables.features import features

    saved = read_result(path)
    result = saved.result
    if result.problem not in ("lasso", "l1l1"):
        raise DataError(
            f"{path} is a {result.problem} result, which has no response to predict. "
            "Use `l1solve show` for its answer."
        )
    names = tuple(saved.columns["names"][:50]) if saved.columns.get("named") else ()
    labels = tuple(saved.columns.get("levels", ()))
    reading = Reading(expected=names, labels=labels, **text).for_new_rows(
        saved.inputs[0].get("form", ()), saved.columns.get("width", len(result.coef))
    )
    with reporting_to(shown), Files(reading) as files:
        table = files.table(matrix, ("X", "A"))
        X = features(
            transposed(table) if transpose else table,
            saved.columns,
            len(result.coef),
            drop,
            drop_missing,
        )
        say_csv([], zip((X @ result.coef + result.intercept).tolist()))


def _as_the_fit_read(
    saved: "Saved", inputs: tuple[str, ...], given: dict[str, Any]
) -> dict[str, Any]:
    """The fit's options for reading, under those that are given anew."""
    stored = saved.result._options
    names = [
        "target",
        "drop",
        "drop_missing",
        "one_hot",
        "transpose",
        "delimiter",
        "decimal",
        "encoding",
        "header",
        "data",
    ]
    if saved.result.problem == "fused" and "target" not in stored:
        names.append("by")
    if stored.get("drop_missing"):
        names.append("weights")
    if (
        len(inputs) == 2
        and saved.inputs[0]["path"] == saved.inputs[1]["path"]
        and inputs[0] != inputs[1]
    ):
        # The one table has since been split into X and y.
        names = ["drop_missing"]
    options = {name: stored[name] for name in names if name in stored and name != "truth"}
    return options | {
        name: value for name, value in given.items() if value or (name, value) == ("header", False)
    }


def _verify(
    path: str, inputs: tuple[str, ...], form: str, scheduler: str | None, **given: Any
) -> int:
    prepare_process({})
    from l1solve.cli.job import Job
    from l1solve.io.result_file import read_result
    from l1solve.report.verification import in_fitted_order, verify
    from l1solve.runtime.progress import Progress

    saved = read_result(path)
    job = Job(saved.result.problem, inputs, _as_the_fit_read(saved, inputs, given))
    with job.loaded(Progress()):
        arrays = in_fitted_order(
            saved.result, job.inputs.arrays, job.inputs.extras.get("feature_names")
        )
        found = verify(saved.result, arrays, {"memory": given["memory"], "scheduler": scheduler})
    objective = f"{found.objective:.10g} (stored {found.stored_objective:.10g})"
    gap = f"{found.gap:.1e} (stored {found.stored_gap:.1e}, tolerance {found.tol:g})"
    lines = [
        f"{'verified' if found.verified else 'NOT verified'}: {found.reason}",
        f"  objective           {objective}",
        f"  dual infeasibility  {found.dual_infeasibility:.1e}",
        f"  gap                 {gap}",
    ]
    say([as_json(asdict(found))] if form == "json" else lines)
    return 0 if found.verified else 3


COMMANDS = [
    Command(
        "show",
        callback=_show,
        params=[
            RESULT,
            flags.FORM,
            Option(
                flags.OUTPUT,
                "--top",
                type=click.IntRange(0),
                default=20,
                metavar="N",
                help="How many coefficients to list. [default: 20]",
            ),
        ],
        short_help="Print a result.",
        help="Print a result's summary, its largest coefficients and its convergence curve, or a "
        "comparison's table.",
        examples=("l1solve show X.lasso.h5", "l1solve show X.lasso.h5 --format csv"),
        files=READS_ONLY,
    ),
    Command(
        "plot",
        callback=_plot,
        params=[
            RESULT,
            Option(
                flags.OUTPUT,
                "-o",
                "--output",
                type=flags.FILE,
                metavar="FILE",
                help="A .png, .svg or .pdf file. [default: the result's name with .png]",
            ),
            flags.FORCE,
        ],
        short_help="Draw a result or a comparison.",
        help="Draw what suits the file: convergence, coefficients, the path, the cross-validation "
        "curve, "
        "the precision's pattern or the segments. Needs the plot extra.",
        examples=("l1solve plot X.lasso.h5 -o fit.png", "l1solve plot X.compare.h5 -o solvers.pdf"),
        files="RESULT is the HDF5 file of a fit or a comparison. "
        "The figure replaces only an earlier one of l1solve's, unless --force is given.",
    ),
    Command(
        "predict",
        callback=_predict,
        params=[
            RESULT,
            click.Argument(["matrix"], type=flags.FILE, metavar="X"),
            *flags.shared("drop"),
            flags.TRANSPOSE,
            Option(
                flags.INPUT,
                "--drop-missing",
                is_flag=True,
                help="Leave out the rows that have a missing value: print nan for them.",
            ),
            *flags.FOR_TEXT,
        ],
        short_help="Predict the response of new rows.",
        help="Print one prediction for each row of X, from a lasso or l1l1 result.\n\n"
        "Columns are matched by name where both have names, and others are ignored. "
        "Text columns are encoded as in the fit.",
        examples=(
            "l1solve predict X.lasso.h5 X.npy",
            "l1solve predict diabetes.lasso.h5 diabetes.csv",
        ),
        files=READS_ONLY,
    ),
    Command(
        "verify",
        callback=_verify,
        params=[
            RESULT,
            click.Argument(["inputs"], nargs=-1, required=True, type=flags.FILE),
            flags.target(flags.INPUT),
            *flags.shared("drop", "drop_missing", "one_hot"),
            flags.TRANSPOSE,
            *flags.FOR_TEXT,
            *flags.shared("memory", "scheduler"),
            flags.choice(
                flags.OUTPUT,
                "--format form",
                ("summary", "json"),
                "What goes to standard output.",
                "summary",
            ),
        ],
        short_help="Check a result against its data.",
        help="Recompute the objective, the dual point's feasibility and the gap from the data and "
        "the stored "
        "point, without solving. Exits with 0 if the gap is within the result's tolerance, and 3 "
        "if not.\n\n"
        "The inputs are read as the fit read them. "
        "Weights, factors and bounds come from the result.",
        examples=(
            "l1solve verify X.lasso.h5 X.npy y.npy",
            "l1solve verify diabetes.lasso.h5 diabetes.csv",
        ),
        files=READS_ONLY,
    ),
]
