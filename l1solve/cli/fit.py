"""The four fitting commands."""

import os
from functools import partial
from typing import Any

import click

from l1solve.cli import flags
from l1solve.cli.base import Command
from l1solve.cli.choice import choose
from l1solve.cli.display import Display
from l1solve.cli.signals import signals
from l1solve.problems.catalogue import SPECS
from l1solve.problems.spec import Spec

INPUT_FORMS = """An input is a table (text, Parquet, Feather, Excel, R, Stata, SPSS), an array
(.npy, .npz, HDF5, netCDF, MATLAB, Matrix Market, LIBSVM, PNG, TIFF), FILE:/DATASET, a folder from
`generate`, a quoted pattern of row shards, or - for standard input."""
BOTH = "One input is enough if it holds both arrays, or is a table and --target names the response."
FILES = "The result is plain HDF5. It goes to -o, or to INPUT.{}.h5 in the current folder."


def prepare_process(options: dict[str, Any]) -> Display:
    """Must run before numpy is imported, which is when its BLAS starts its threads."""
    from l1solve.runtime import threads

    asked = options.get("threads") or 0
    quota = None if "OMP_NUM_THREADS" in os.environ else threads.quota()
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        if asked > 0:
            os.environ[name] = str(asked)
        elif quota:
            os.environ.setdefault(name, str(quota))
    shown = choose(options.get("progress", "none"), options.get("quiet", False))
    click.get_current_context().ensure_object(dict)["display"] = shown
    return shown


def _fit(spec: Spec, inputs: tuple[str, ...], **given: Any) -> int:
    shown = prepare_process(given)
    from l1solve.fitting import fit_inputs
    from l1solve.io.result_file import RESULT, result_content
    from l1solve.problems import registry
    from l1solve.report.summary import ADVICE

    from .job import Job, store
    from .output import report

    job = Job(spec, inputs, given)
    options = spec.parse(job.keywords)
    registry.resolve(options)
    destination = job.destination(spec.name, RESULT, shown)
    more = {}
    with job.loaded(shown) as data, signals.deferred(shown):
        with shown.running():
            result = fit_inputs(data, options, shown)
        job.sign(result)
        if not result.converged and given["form"] != "summary":
            shown.warn(
                f"The fit ended as {result.status}, at a gap of {result.gap:.1e}: "
                f"{ADVICE[result.status]}."
            )
        by_default = "lambda_ratio" in result.details and "lambda_ratio" not in options.given
        if by_default and (usual := data.generated.get("usual")):
            more["hint"] = f"this preset is usually solved with {usual}"
        data.arrays.clear()
        if destination:
            store(destination, result_content(result))
            more["saved"] = destination.name
    report(result, given["form"], more)
    return signals.exit_status() or (0 if result.converged else 3)


def _command(spec: Spec) -> Command:
    first, *others = (role.upper() for role in spec.roles)
    metavar = " ".join([first, *(f"[{role}]" for role in others)])
    inputs = click.Argument(["inputs"], nargs=-1, required=True, type=flags.FILE, metavar=metavar)
    paragraphs = [spec.about, *([BOTH] if spec.has_response else []), INPUT_FORMS]
    return Command(
        spec.name,
        callback=partial(_fit, spec),
        params=[inputs, *flags.for_problem(spec)],
        short_help=spec.title,
        help="\n\n".join(paragraphs),
        examples=tuple(f"l1solve {spec.name} {example}" for example in spec.examples),
        files=FILES.format(spec.name),
    )


COMMANDS = [_command(spec) for spec in SPECS.values()]
