"""The four fitting commands."""

import os
from functools import partial
from typing import Any

import click

from l1solve.cli import display, flags
from l1solve.cli.base import Command
from l1solve.cli.signals import signals

INPUT_FORMS = """An input is a table, a .npy, .npz, HDF5, MATLAB, Matrix Market or LIBSVM file,
FILE:/DATASET, a folder from `generate`, a quoted pattern of row shards, or - for standard input."""
BOTH = "One input is enough if it holds both arrays, or is a table and --target names the response."
FILES = "The result is plain HDF5. It goes to -o, or to INPUT.{}.h5 in the current folder."


def prepare_process(options: dict[str, Any]) -> display.Display:
    """Must run before numpy is imported, which is when its BLAS starts its threads."""
    if (options.get("threads") or 0) > 0:
        for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
            os.environ[name] = str(options["threads"])
    shown = display.choose(options.get("progress", "none"), options.get("quiet", False))
    click.get_current_context().ensure_object(dict)["display"] = shown
    return shown


def _fit(problem: str, inputs: tuple[str, ...], **options: Any) -> int:
    shown = prepare_process(options)
    from l1solve.cli.job import Job, store
    from l1solve.cli.summary import ADVICE, report
    from l1solve.fitting import fit
    from l1solve.io.result_file import RESULT, result_image
    from l1solve.options import parse
    from l1solve.problems import registry

    job = Job(problem, inputs, options)
    registry.resolve(parse(problem, job.keywords))
    destination, more = job.destination(problem, RESULT), {}
    with job.loaded(shown) as keywords, signals.deferred(shown):
        with shown.running():
            saved = job.saved(result := fit(job.inputs.arrays, parse(problem, keywords), shown))
        if not result.converged and options["form"] != "summary":
            shown.warn(
                f"The fit ended as {result.status}, at a gap of {result.gap:.1e}: "
                f"{ADVICE[result.status]}."
            )
        if (
            usual := job.inputs.generated.get("usual")
        ) and "lambda_ratio" in result.details.keys() - job.keywords.keys():
            more["hint"] = f"this preset is usually solved with {usual}"
        job.inputs.arrays.clear()
        if destination:
            store(destination, result_image(saved))
            more["saved"] = destination.name
    report(saved, options["form"], more)
    return signals.exit_status() or (0 if result.converged else 3)


def _command(problem: str, arguments: str, short: str, text: str, *examples: str) -> Command:
    inputs = click.Argument(["inputs"], nargs=-1, required=True, type=flags.FILE, metavar=arguments)
    return Command(
        problem,
        callback=partial(_fit, problem),
        params=[inputs, *flags.for_problems(problem)],
        short_help=short,
        help=f"{text}\n\n{INPUT_FORMS}",
        examples=tuple(f"l1solve {problem} {example}" for example in examples),
        files=FILES.format(problem),
    )


COMMANDS = [
    _command(
        "lasso",
        "X [Y]",
        "Lasso and elastic net regression.",
        f"Minimise ½ Σ wᵢrᵢ² + λ Σ fⱼ|βⱼ| + l2·‖β‖², where r = y − Xβ − β₀.\n\n{BOTH}",
        "X.npy y.npy --lambda 5",
        "diabetes.csv --target progression --intercept --standardize --cv 5",
        "X.npy y.npy --solver fista --step backtracking --format json",
    ),
    _command(
        "l1l1",
        "A [B]",
        "L1-L1 (median and quantile) regression.",
        "Minimise Σ wᵢ|rᵢ| + λ Σ fⱼ|xⱼ|, where r = b − Ax − x₀. "
        f"With λ = 0 this is least absolute deviations.\n\n{BOTH}",
        "outliers.h5 --lambda 20",
        "diabetes.csv --target progression --intercept --lambda 0 --quantile 0.9",
    ),
    _command(
        "glasso",
        "S",
        "Graphical lasso: a sparse inverse covariance.",
        "Minimise tr(SΘ) − log det Θ + λ Σ fᵢⱼ|Θᵢⱼ|, over both triangles.\n\n"
        "The input is the covariance S, or samples with --data. --format csv prints the edges.",
        "decay.h5 --lambda 0.1 --penalize-diagonal",
        "diabetes.csv --data --standardize --select ebic --format csv",
    ),
    _command(
        "fused",
        "Y",
        "Fused lasso: segment a signal or an image.",
        "Minimise ½ Σ wᵢ(yᵢ − xᵢ)² + λ‖x‖₁ + fusion·‖Dx‖₁.\n\n"
        "D joins neighbours along a chain, unless --grid or --operator is given. "
        "On a chain, missing "
        "values are skipped and --format csv prints the segments.",
        "steps.csv --format csv",
        "probes.csv --target log_ratio --by chromosome",
        "X.npy --grid --fusion 0.5",
    ),
]
