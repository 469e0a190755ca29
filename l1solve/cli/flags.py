"""Every option of the fitting commands, defined once. The checks are in l1solve.options."""

import codecs
from collections.abc import Iterable
from typing import Any

import click

from l1solve.cli.base import Option
from l1solve.options import ACCEPTED, SELECTS, STEPS, STOPS
from l1solve.problems.registry import BUILT_IN

FILE = click.Path(allow_dash=True, readable=False)
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _numbers(context: click.Context, option: click.Parameter, value: str | None) -> Any:
    try:
        return None if value is None else [float(word) for word in value.split(",") if word.strip()]
    except ValueError:
        raise click.BadParameter("give numbers between commas, such as 1,0.1,0.01.") from None


def _number_or_file(context: click.Context, option: click.Parameter, value: str | None) -> Any:
    try:
        return None if value is None else float(value)
    except ValueError:
        return value


def _delimiter(context: click.Context, option: click.Parameter, value: str | None) -> Any:
    if value is not None and len(value := DELIMITER_NAMES.get(value, value)) != 1:
        raise click.BadParameter("give one character, or tab or space.")
    return value


def _encoding(context: click.Context, option: click.Parameter, value: str | None) -> Any:
    try:
        return value and "".encode(value).decode() + codecs.lookup(value).name
    except (LookupError, UnicodeError):
        raise click.BadParameter("give a name such as utf-8, cp1251 or shift_jis.") from None


def _solver_names(context: click.Context, option: click.Parameter, start: str) -> list[str]:
    names = [solver.name for solver in BUILT_IN if solver.problem == context.command.name]
    return [name for name in ("auto", *names) if name.startswith(start)]


def _real(topic: str, name: str, metavar: str, text: str, **more: Any) -> Option:
    return Option(topic, *name.split(), type=float, metavar=metavar, help=text, **more)


def _count(topic: str, name: str, text: str, metavar: str = "N") -> Option:
    return Option(topic, name, type=int, metavar=metavar, help=text)


def _file(topic: str, name: str, text: str, metavar: str = "FILE") -> Option:
    return Option(topic, *name.split(), type=FILE, metavar=metavar, help=text)


def _flag(topic: str, name: str, text: str) -> Option:
    return Option(topic, *name.split(), is_flag=True, help=text)


def choice(
    topic: str, name: str, choices: Iterable[str], text: str, default: str | None = None
) -> Option:
    return Option(
        topic, *name.split(), type=click.Choice(list(choices)), default=default, help=text
    )


PENALTY, MODEL, SOLVER, STOPPING = "Penalty", "Model", "Solver", "Stopping"
CHOOSING, INPUT, TEXT, LARGE, OUTPUT = "Choosing λ", "Input", "Text files", "Large data", "Output"

_ALL = [
    _real(
        PENALTY, "--lambda lam", "L", "The ℓ1 penalty λ. By default a tenth of λ_max; for fused, 0."
    ),
    _real(
        PENALTY,
        "--lambda-ratio",
        "R",
        "λ as a fraction of λ_max, the least λ that zeroes every penalised coefficient.",
    ),
    _real(
        PENALTY,
        "--fusion",
        "F",
        "The penalty on differences. By default it is chosen from the noise.",
    ),
    _real(PENALTY, "--alpha", "A", "The penalty on scikit-learn's and glmnet's scale: λ = A·R·Σw."),
    _real(PENALTY, "--l1-ratio", "R", "The elastic net's share of ℓ1: l2 = λ(1 − R)/(2R)."),
    _real(PENALTY, "--l2", "L2", "Adds L2·‖β‖² to the objective."),
    _file(
        PENALTY,
        "--penalty-factors",
        "A multiple of λ for each coefficient: 0 frees it, inf fixes it at zero.",
    ),
    _flag(PENALTY, "--penalize-diagonal", "Penalise the diagonal too."),
    _flag(MODEL, "--intercept", "Fit an unpenalised intercept."),
    _flag(
        MODEL,
        "--standardize",
        "Solve on columns of unit deviation, and report in the input's units.",
    ),
    _file(MODEL, "--weights", "A weight for each row. A weight of 2 equals a repeated row."),
    _flag(MODEL, "--nonneg", "Keep the coefficients at 0 or above."),
    Option(
        MODEL,
        "--lower",
        metavar="NUMBER|FILE",
        callback=_number_or_file,
        help="Lower bounds on the coefficients.",
    ),
    Option(
        MODEL,
        "--upper",
        metavar="NUMBER|FILE",
        callback=_number_or_file,
        help="Upper bounds on the coefficients.",
    ),
    _real(MODEL, "--quantile", "TAU", "Fit this quantile, not the median."),
    _flag(MODEL, "--data", "The input's rows are samples: centre them, and divide by n."),
    _flag(MODEL, "--grid", "The input is an image: fuse along its rows and columns."),
    _file(MODEL, "--operator", "Any dense or sparse matrix D."),
    Option(
        MODEL,
        "--by",
        metavar="COLUMN",
        help="Fuse only within the groups that this column (or dataset, or file) names.",
    ),
    Option(
        SOLVER,
        "--solver",
        metavar="NAME",
        shell_complete=_solver_names,
        help="One of those that `l1solve solvers` lists. [default: auto]",
    ),
    _real(
        SOLVER,
        "--rho",
        "RHO",
        "A fixed penalty for ADMM or the augmented Lagrangian. Otherwise it adapts.",
    ),
    choice(SOLVER, "--step", STEPS, "The step rule of a first-order method."),
    _real(SOLVER, "--step-size", "T", "Its fixed or first step."),
    _file(SOLVER, "--warm-start", "Continue from an earlier result.", "RESULT"),
    _count(SOLVER, "--threads", "Use at most this many threads."),
    _real(STOPPING, "--tol", "TOL", "The tolerance on the gap or the step. [default: 1e-6]"),
    _count(STOPPING, "--max-iter", "The most iterations, for each λ."),
    _real(STOPPING, "--time-limit", "SECONDS", "Stop after this long, with the best point."),
    choice(
        STOPPING, "--stop", STOPS, "The stopping rule. The gap is always reported. [default: gap]"
    ),
    _real(STOPPING, "--abs-tol", "TOL", "For --stop residual. [default: 1e-4]"),
    _real(STOPPING, "--rel-tol", "TOL", "For --stop residual. [default: 1e-2]"),
    _flag(CHOOSING, "--path", "Solve along a grid of λ from λ_max down."),
    _count(CHOOSING, "--n-lambdas", "The grid's size. [default: 100 for lasso, else 30]"),
    _real(
        CHOOSING,
        "--min-ratio",
        "R",
        "Its end, as a fraction of λ_max. [default: 1e-4 for tall regressions, else 0.01]",
    ),
    Option(CHOOSING, "--lambdas", metavar="A,B,C", callback=_numbers, help="A grid of your own."),
    _count(CHOOSING, "--cv", "Cross-validate on K random folds.", "K"),
    _file(CHOOSING, "--folds", "Cross-validate on these folds: a label for each row."),
    choice(CHOOSING, "--select", SELECTS, "The rule that picks λ. [default with folds: min]"),
    _count(CHOOSING, "--seed", "The seed of the random folds. [default: 0]"),
    _flag(CHOOSING, "--refit", "Add the unpenalised fit on the chosen support."),
    Option(
        INPUT,
        "--target",
        metavar="COLUMN",
        help="The response's column in a table, by name or by number from 1.",
    ),
    Option(
        INPUT, "--drop", metavar="COLUMN", multiple=True, help="Leave out a column. Repeatable."
    ),
    _flag(INPUT, "--drop-missing", "Leave out the rows that have a missing value."),
    _flag(
        INPUT,
        "--one-hot",
        "Turn text columns into indicators. The first level in sorted order is the baseline.",
    ),
    _flag(INPUT, "--transpose", "The matrix has one sample a column."),
    _file(INPUT, "--truth", "The true coefficients, for the error and the support's recovery."),
    Option(
        TEXT,
        "--delimiter",
        metavar="CHAR",
        callback=_delimiter,
        help="The separator, where it cannot be detected. Also tab or space.",
    ),
    choice(TEXT, "--decimal", ".,", "The decimal mark, likewise."),
    Option(
        TEXT,
        "--encoding",
        metavar="NAME",
        callback=_encoding,
        help="The code page, such as cp1251.",
    ),
    Option(
        TEXT,
        "--header/--no-header",
        default=None,
        help="Whether the matrix's file begins with column names.",
    ),
    Option(
        LARGE,
        "--memory",
        metavar="SIZE",
        help="Stream a matrix larger than this, such as 300MB. [default: half of what is free]",
    ),
    Option(
        LARGE,
        "--scheduler",
        metavar="ADDRESS",
        help="Do the passes on this Dask cluster, or on a local one with `local`.",
    ),
    _file(OUTPUT, "-o --output", "The result file. [default: INPUT.COMMAND.h5, in this folder]"),
    _flag(OUTPUT, "--no-save", "Write no result file."),
    _flag(OUTPUT, "--force", "Replace a file that l1solve did not write."),
    choice(
        OUTPUT,
        "--format form",
        ("summary", "json", "csv"),
        "What goes to standard output. [default: summary]",
        "summary",
    ),
    choice(
        OUTPUT,
        "--progress",
        ("auto", "rich", "plain", "jsonl", "none"),
        "What goes to standard error. [default: rich on a terminal, else plain]",
        "auto",
    ),
    _flag(OUTPUT, "-q --quiet", "Show neither progress nor warnings."),
]
BY_NAME = {option.name: option for option in _ALL}
MU = _real(PENALTY, "--lambda --mu lam", "L", "The ℓ1 penalty λ. By default a tenth of λ_max.")
_UNUSED = {"glasso": {"target", "one_hot"}, "fused": {"one_hot", "drop_missing"}}


def named(*names: str) -> list[click.Parameter]:
    return [BY_NAME[name] for name in names]


def on_topics(*topics: str) -> list[click.Parameter]:
    return [option for option in _ALL if option.topic in topics]


def for_problems(*problems: str) -> list[click.Parameter]:
    names = {option.name for option in on_topics(INPUT, TEXT, OUTPUT)}
    wanted = set().union(
        *(ACCEPTED[problem] | names - _UNUSED.get(problem, set()) for problem in problems)
    )
    options = [option for option in _ALL if option.name in wanted]
    return [MU if option.name == "lam" and "l1l1" in problems else option for option in options]
