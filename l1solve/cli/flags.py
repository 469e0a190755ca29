"""The flags: those that the problems' options give, and those for reading and writing files."""

import codecs
from collections.abc import Iterable
from typing import Any

import click

from l1solve.options import DEFAULTS, keywords, kinds
from l1solve.options.keywords import INPUT, LARGE
from l1solve.problems.catalogue import SPECS
from l1solve.problems.spec import Spec

from .base import Option

COMMON = "Common"
TEXT = "Text files"
OUTPUT = "Output"
TOPICS = (
    *(COMMON, keywords.MODEL, keywords.PENALTY, keywords.CHOOSING, INPUT, TEXT),
    *(keywords.SOLVER, keywords.STOPPING, LARGE, OUTPUT),
)
PROBLEM = click.Choice(list(SPECS))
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
    names = [solver.name for solver in SPECS[str(context.command.name)].solvers]
    return [name for name in ("auto", *names) if name.startswith(start)]


# How Click reads each kind of option. A kind without an entry takes that of its base.
_SETTINGS: dict[type, dict[str, Any]] = {
    kinds.Option: {},
    kinds.Switch: {"is_flag": True},
    kinds.Number: {"type": float},
    kinds.Numbers: {"callback": _numbers},
    kinds.Count: {"type": int},
    kinds.Columns: {"multiple": True},
    kinds.Data: {"type": FILE, "metavar": "FILE"},
    kinds.ByRow: {"type": FILE, "metavar": "COLUMN|FILE"},
    kinds.Bound: {"callback": _number_or_file, "metavar": "NUMBER|FILE"},
}


def flag_for(name: str, option: kinds.Option, topic: str | None = None) -> Option:
    settings = next(dict(_SETTINGS[kind]) for kind in type(option).mro() if kind in _SETTINGS)
    if option.metavar:
        settings["metavar"] = option.metavar
    if isinstance(option, kinds.Choice):
        settings["type"] = click.Choice(option.choices)
    if name == "solver":
        settings["shell_complete"] = _solver_names
    text = option.help
    if isinstance(option, kinds.Columns) and not isinstance(option, kinds.Column):
        text += " Repeatable."
    if default := option.default_text(DEFAULTS.get(name)):
        text += f" [default: {default}]"
    names = (kinds.flag(name), *option.aliases, name)
    return Option(topic or option.topic, *names, help=text, **settings)


def switch(topic: str, names: str, text: str) -> Option:
    return Option(topic, *names.split(), is_flag=True, help=text)


def choice(
    topic: str, names: str, choices: Iterable[str], text: str, default: str | None = None
) -> Option:
    text += f" [default: {default}]" if default else ""
    return Option(
        topic, *names.split(), type=click.Choice(list(choices)), default=default, help=text
    )


def output(text: str, metavar: str = "FILE") -> Option:
    return Option(OUTPUT, "-o", "--output", type=FILE, metavar=metavar, help=text)


def form(*choices: str, text: str = "What goes to standard output.") -> Option:
    return choice(OUTPUT, "--format form", choices, text, choices[0])


def shared(*names: str) -> list[click.Parameter]:
    """The flags of these options of the fits, for a command that uses a result."""
    known = {
        name: option for spec in reversed(SPECS.values()) for name, option in spec.options.items()
    }
    return [flag_for(name, known[name]) for name in names]


TRANSPOSE = switch(INPUT, "--transpose", "The matrix has one sample a column.")
FORCE = switch(OUTPUT, "--force", "Replace a file that l1solve did not write.")
FORM = form("summary", "json", "csv")
FOR_TEXT: list[click.Parameter] = [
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
]
FOR_OUTPUT: list[click.Parameter] = [
    output("The result file. [default: INPUT.COMMAND.h5, in this folder]"),
    switch(OUTPUT, "--no-save", "Write no result file."),
    FORCE,
    FORM,
    choice(
        OUTPUT,
        "--progress",
        ("auto", "rich", "plain", "jsonl", "none"),
        "What goes to standard error: auto is rich on a terminal, and else plain.",
        "auto",
    ),
    switch(OUTPUT, "-q --quiet", "Show neither progress nor warnings."),
]


def for_problem(spec: Spec, common: bool = True) -> list[click.Parameter]:
    """With `common`, the options that most fits use come first, under a topic of their own."""
    first = spec.common if common else ()
    flags: list[Any] = [
        flag_for(name, spec.options[name], COMMON if name in first else None)
        for name in dict.fromkeys([*first, *spec.options])
        if not isinstance(spec.options[name], kinds.PythonOnly)
    ]
    flags += [TRANSPOSE, *FOR_TEXT, *FOR_OUTPUT]
    return sorted(flags, key=lambda option: TOPICS.index(option.topic))


def for_any_problem() -> list[Option]:
    """Each flag once, in the form that has the most names."""
    found: dict[str | None, Any] = {}
    for spec in SPECS.values():
        for option in for_problem(spec, common=False):
            if option.name not in found or len(option.opts) > len(found[option.name].opts):
                found[option.name] = option
    return sorted(found.values(), key=lambda option: TOPICS.index(option.topic))
