"""The commands that read a result: show, plot, predict and verify."""

import os
from dataclasses import asdict, fields
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from ..errors import DataError, UsageError
from . import flags
from .base import Command, Option
from .compare import report_comparison
from .fit import prepare_process
from .signals import signals
from .streams import as_json, say, say_csv

RESULT = click.Argument(["path"], type=flags.FILE, metavar="RESULT")
READS_ONLY = "RESULT is the HDF5 file of a fit. Nothing is written."


def _show(path: str, form: str, top: int) -> None:
    from ..io.result_file import read_any
    from .summary import curve, report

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
    from ..io.destination import Destination
    from ..io.result_file import read_any
    from ..report.plots.figure import SIGNATURE, render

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
    from ..io.columns import transposed
    from ..io.features import features
    from ..io.files import Files
    from ..io.reading import Reading
    from ..io.result_file import read_result
    from ..runtime.watch import watching

    saved = read_result(path)
    result = saved.result
    if result.problem not in ("lasso", "l1l1"):
        raise DataError(
            f"{path} is a {result.problem} result, which has no response to predict. "
            "Use `l1solve show` for its answer."
        )
    names = tuple(saved.columns["names"][:50]) if saved.columns.get("named") else ()
    labels = tuple(saved.columns.get("levels", ()))
    with watching(shown), Files(Reading(expected=names, labels=labels, **text)) as files:
        sheet = files.sheet(matrix, ("X", "A"))
        X = features(
            transposed(sheet) if transpose else sheet,
            saved.columns,
            len(result.coef),
            drop,
            drop_missing,
        )
        say_csv([], zip((X @ result.coef + result.intercept).tolist()))


def _verify(
    path: str,
    inputs: tuple[str, ...],
    form: str,
    memory: str | None,
    scheduler: str | None,
    **given: Any,
) -> int:
    prepare_process({})
    from ..io.reading import Reading
    from ..io.result_file import read_result
    from ..report.verification import verify
    from ..runtime.watch import Watch
    from .job import Job

    result = read_result(path).result
    # The inputs are read as the fit read them, but for what is given anew.
    names = [field.name for field in fields(Reading) if field.name != "by"] + ["data"]
    options = {name: result._options[name] for name in names if name in result._options}
    options |= {
        name: value
        for name, value in given.items()
        if value not in (None, ()) and (value or name == "header")
    }
    if result.problem == "fused" and "by" in result._options and "target" not in options:
        options["by"] = result._options["by"]
    if options.get("drop_missing") and "weights" in result._options:
        options["weights"] = result._options["weights"]
    job = Job(result.problem, inputs, options)
    with job.loaded(Watch()):
        verdict = verify(result, job.inputs.arrays, {"memory": memory, "scheduler": scheduler})
    if form == "json":
        say([as_json(asdict(verdict))])
    else:
        say([
            f"{'verified' if verdict.verified else 'NOT verified'}: {verdict.reason}",
            f"  objective           {verdict.objective:.10g} (stored "
            f"{verdict.stored_objective:.10g})",
            f"  dual infeasibility  {verdict.dual_infeasibility:.1e}",
            f"  gap                 {verdict.gap:.1e} (stored {verdict.stored_gap:.1e}, tolerance "
            f"{verdict.tol:g})",
        ])  # fmt: skip
    return 0 if verdict.verified else 3


COMMANDS = [
    Command(
        "show",
        callback=_show,
        params=[
            RESULT,
            *flags.named("form"),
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
            *flags.named("force"),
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
            *flags.named("drop", "transpose"),
            Option(
                flags.INPUT,
                "--drop-missing",
                is_flag=True,
                help="Leave out the rows that have a missing value: print nan for them.",
            ),
            *flags.on_topics(flags.TEXT),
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
            *(
                option
                for option in flags.on_topics(flags.INPUT, flags.TEXT, flags.LARGE)
                if option.name != "truth"
            ),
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
