"""The commands that present a result: show and plot."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from l1solve.errors import UsageError

from . import flags
from .base import Command, Option
from .compare import report_comparison
from .fit import prepare_process
from .signals import signals
from .streams import say

if TYPE_CHECKING:
    from l1solve.answer.data import Answer

RESULT = click.Argument(["path"], type=flags.FILE, metavar="RESULT")
AT = Option(
    flags.INPUT,
    "--at",
    metavar="min|1se|refit|λ",
    help="Use another fit that the result holds: one that the folds chose, the refit, or the point "
    "of the path at this λ.",
)
READS_ONLY = "RESULT is the HDF5 file of a fit. Nothing is written."
FIGURE_KINDS = ("png", "svg", "pdf")


def _read(path: str, at: str | None) -> "Answer | list[Answer]":
    from l1solve.answer.stored import stored_fit
    from l1solve.io.result_file import read_any, read_result
    from l1solve.runtime.progress import reporting_to

    with reporting_to(prepare_process({})):
        return read_any(path) if at is None else stored_fit(read_result(path), at)


def _show(path: str, form: str, top: int, at: str | None, table: str | None) -> None:
    from l1solve.report import tables
    from l1solve.report.summary import curve

    from .output import report, report_table

    found = _read(path, at)
    if isinstance(found, list):
        if table:
            raise UsageError(f"{path} is a comparison, which has only one table. Drop --table.")
        report_comparison(found, form)
    elif table:
        report_table(tables.table(found, table), form)
    else:
        command = found.origin.command
        report(found, form, {"command": command} if command else {}, top)
        if form == "summary":
            drawn = curve(found) if found.path is None else []
            say([*drawn, *(f"Warning: {text}" for text in found.warnings)])


def _size(context: click.Context, option: click.Parameter, value: str | None) -> Any:
    if value is None:
        return None
    try:
        width, height = map(float, value.split(","))
    except ValueError:
        raise click.BadParameter("give the width and the height in inches, such as 6,4.") from None
    return width, height


def _plot(
    path: str,
    output: str | None,
    force: bool,
    at: str | None,
    panel: str | None,
    size: tuple[float, float] | None,
) -> int:
    output = output or f"{Path(path).stem}.png"
    if (kind := os.path.splitext(output)[1][1:].lower()) not in FIGURE_KINDS:
        raise UsageError(f"The name {output} must end in .png, .svg or .pdf.")
    from l1solve.io.destination import Destination
    from l1solve.report.plots import figure_of, require_matplotlib

    require_matplotlib()
    from l1solve.report.plots.figure import is_ours, render

    destination = Destination(output, is_ours, force, [path])
    found = _read(path, at)
    comparison = isinstance(found, list)
    figure = figure_of(found if isinstance(found, list) else [found], comparison, panel, size)
    content = render(figure, kind)
    with signals.deferred():
        destination.write(content)
    say([f"Wrote {output}"])
    return signals.exit_status()


SHOW = Command(
    "show",
    callback=_show,
    params=[
        RESULT,
        AT,
        flags.choice(
            flags.OUTPUT,
            "--table",
            ("coef", "path", "cv", "trace"),
            "Print a whole table in place of the summary: all coefficients with their effects, the "
            "path, the cross-validation curve, or the iterations.",
        ),
        flags.FORM,
        Option(
            flags.OUTPUT,
            "--top",
            type=click.IntRange(0),
            default=20,
            metavar="N",
            help="How many coefficients the summary lists. [default: 20]",
        ),
    ],
    short_help="Print a result.",
    help="Print a result's summary with its largest effects, one of its tables, or a comparison.",
    examples=(
        "l1solve show diabetes.lasso.h5 --at 1se",
        "l1solve show diabetes.lasso.h5 --table path --format csv",
    ),
    files=READS_ONLY,
)
PLOT = Command(
    "plot",
    callback=_plot,
    params=[
        RESULT,
        AT,
        flags.output("A .png, .svg or .pdf file. [default: the result's name with .png]"),
        Option(
            flags.OUTPUT,
            "--panel",
            metavar="NAME",
            help="Draw one panel alone, such as path, cv, coef, network or convergence.",
        ),
        Option(flags.OUTPUT, "--size", metavar="W,H", callback=_size, help="In inches."),
        flags.FORCE,
    ],
    short_help="Draw a result or a comparison.",
    help="Draw what suits the file: the coefficients, the path, the cross-validation curve, the "
    "network, the segments or the convergence. Needs the plot extra.",
    examples=(
        "l1solve plot diabetes.lasso.h5 -o fit.png",
        "l1solve plot diabetes.lasso.h5 --panel path --size 6,4 -o path.pdf",
    ),
    files="RESULT is the HDF5 file of a fit or a comparison. "
    "The figure replaces only an earlier one of l1solve's, unless --force is given.",
)
