"""The generate command."""

import os
from typing import Any

import click

from l1solve.cli import flags
from l1solve.cli.base import Command, Option
from l1solve.cli.compare import PROBLEM
from l1solve.cli.signals import signals
from l1solve.cli.streams import answering, say
from l1solve.errors import UsageError, shape_text
from l1solve.problems.catalogue import SPECS
from l1solve.synthetic.presets import PRESETS, SIZES, Preset, choose

RECIPE = "Recipe"


def _kind(output: str, form: str | None) -> str:
    """h5, table, or a folder of npy or csv."""
    suffix = "" if os.path.isdir(output) else os.path.splitext(output)[1].lower()
    implied = {".h5": "h5", ".hdf5": "h5", ".csv": "csv"}.get(".csv" if output == "-" else suffix)
    if suffix in (".npy", ".npz", ".mat", ".txt") or (implied and form not in (None, implied)):
        raise UsageError(
            "Give -o a name that ends in .h5 or .csv, or a folder with --format npy or csv."
        )
    return "table" if implied == "csv" else implied or form or "npy"


def _recipe(preset: Preset, usual: str) -> dict[str, Any]:
    sizes = {key: value for key in SIZES if (value := getattr(preset, key)) is not None}
    recipe = {"problem": preset.problem, "preset": preset.name, "usual": usual, **sizes}
    recipe |= {"seed": preset.seed, "family": preset.family}
    if usual.startswith("--lambda "):
        recipe["lambda"] = float(usual.split()[1])
    return recipe


def _generate(
    problem: str,
    name: str | None,
    preset: str | None,
    output: str | None,
    form: str | None,
    force: bool,
    **sizes: Any,
) -> int:
    from l1solve.synthetic.draw import draw
    from l1solve.synthetic.problem_file import ProblemWriter, table_columns, write_table

    if name and preset and name != preset:
        raise UsageError(f"Both {name} and {preset} are given as the preset. Give one.")
    chosen = choose(problem, preset or name, **sizes)
    output = output or chosen.name + (".h5" if form in (None, "h5") else "")
    kind = _kind(output, form)
    writer = None if output == "-" else ProblemWriter(output, kind, force)
    arrays = draw(chosen, sizes["nonzeros"] is not None)
    if writer is None:
        with answering() as out:
            write_table(out, chosen, arrays)
        return 0
    usual = chosen.usual.format(output=output)
    with signals.deferred():
        writer.write(chosen, arrays, _recipe(chosen, usual))
    if kind == "table":
        arrays = {role: arrays[role] for role in SPECS[problem].roles}
        targets = table_columns(chosen, arrays)[1] if SPECS[problem].has_response else []
        usual = " ".join([*(f"--target {name}" for name in targets), usual])
    shapes = ", ".join(f"{key} {shape_text(array.shape)}" for key, array in arrays.items())
    say([f"Wrote {output}: {shapes}", f"Solve it with: l1solve {problem} {output} {usual}"])
    return signals.exit_status()


_LIST = "\n".join(f"{preset.problem:<7}{preset.name:<19}{preset.about}" for preset in PRESETS)

COMMAND = Command(
    "generate",
    callback=_generate,
    params=[
        click.Argument(["problem"], type=PROBLEM, metavar="PROBLEM"),
        click.Argument(["name"], required=False, metavar="[PRESET]"),
        Option(RECIPE, "--preset", metavar="NAME", help="The same as the PRESET argument."),
        Option(
            RECIPE,
            "-n",
            "--rows",
            "--n",
            "rows",
            type=click.IntRange(1),
            metavar="N",
            help="Samples, or the signal's length.",
        ),
        Option(
            RECIPE,
            "-p",
            "--columns",
            "--p",
            "columns",
            type=click.IntRange(1),
            metavar="P",
            help="Features or variables.",
        ),
        Option(
            RECIPE,
            "-k",
            "--nonzeros",
            type=click.IntRange(0),
            metavar="K",
            help="True nonzero coefficients, edges or runs.",
        ),
        Option(
            RECIPE,
            "--noise",
            type=click.FloatRange(0),
            metavar="SD",
            help="The noise's standard deviation or scale.",
        ),
        Option(
            RECIPE,
            "--correlation",
            type=click.FloatRange(-1, 1, True, True),
            metavar="R",
            help="Between neighbouring columns.",
        ),
        Option(
            RECIPE,
            "--condition",
            type=click.FloatRange(1),
            metavar="C",
            help="The matrix's condition number.",
        ),
        Option(
            RECIPE,
            "--seed",
            type=click.IntRange(0),
            default=0,
            metavar="N",
            help="The same seed gives the same problem.",
        ),
        Option(
            flags.OUTPUT,
            "-o",
            "--output",
            type=flags.FILE,
            metavar="PATH",
            help="A .h5 file, a .csv table, a folder, or - for CSV on standard output. "
            "[default: PRESET.h5]",
        ),
        flags.choice(
            flags.OUTPUT,
            "--format form",
            ("h5", "npy", "csv"),
            "What a folder holds. [default: npy]",
        ),
        flags.FORCE,
    ],
    short_help="Write a test problem.",
    help="Write a test problem, with its truth where it has one. "
    f"The first preset of each PROBLEM is its default.\n\n\b\n{_LIST}",
    examples=(
        "l1solve generate lasso compressed-sensing -o sensing.h5",
        "l1solve generate lasso -n 50 --correlation 0.9 -o folder --format csv",
        "l1solve generate lasso -o - | l1solve lasso - --target y",
    ),
    files="A .h5 file holds the arrays, the truth and the recipe. "
    "A folder holds a file for each array, and recipe.json. "
    "A table has the columns x1, x2, ... and y, and no truth.",
)
