"""Writes the man pages from the Click definitions: python -m l1solve.cli.manual FOLDER"""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from l1solve import __version__
from l1solve.cli.base import EXIT_STATUS, Command
from l1solve.cli.main import EXAMPLES, TOPICS, main

ENVIRONMENT = {
    "NO_COLOR": "Turns colour off.",
    "OMP_NUM_THREADS": "Limits the threads, unless --threads is given.",
    "TMPDIR": "Holds the copies of large piped or compressed inputs.",
}
COMPLETION = """Add one of these lines to your shell's start-up file.

\b
eval "$(_L1SOLVE_COMPLETE=bash_source l1solve)"
eval "$(_L1SOLVE_COMPLETE=zsh_source l1solve)"
_L1SOLVE_COMPLETE=fish_source l1solve | source"""


def _roff(text: str) -> str:
    text = text.replace("\\", r"\e").replace("-", r"\-").replace("`", "'")
    text = "".join(char if char.isascii() else rf"\[u{ord(char):04X}]" for char in text)
    return r"\&" + text if text.startswith((".", "'")) else text


def _verbatim(lines: Iterable[str]) -> list[str]:
    return [".nf", *map(_roff, lines), ".fi"]


def _paragraphs(text: str) -> Iterator[str]:
    for number, paragraph in enumerate(text.split("\n\n")):
        yield from [".PP"] * bool(number)
        lines = paragraph.splitlines()
        yield from _verbatim(lines[1:]) if lines[0] == "\b" else [_roff(" ".join(lines))]


def _terms(pairs: Iterable[tuple[str, str]]) -> Iterator[str]:
    for term, text in pairs:
        yield from (".TP", rf"\fB{_roff(term)}\fR", _roff(text))


def _page(name: str, about: str, usage: str, sections: dict[str, Iterable[str]]) -> str:
    lines = [f'.TH {name.upper()} 1 "" "l1solve {__version__}" "l1solve manual"', ".nh", ".ad l"]
    lines += [".SH NAME", _roff(f"{name} - {about.rstrip('.')}"), ".SH SYNOPSIS", _roff(usage)]
    for title, body in sections.items():
        lines += [f'.SH "{title}"', *body]
    return "\n".join(lines) + "\n"


def _topics(groups: dict[str, list[tuple[str, str]]]) -> Iterator[str]:
    for topic, pairs in groups.items():
        yield from (f'.SS "{_roff(topic)}"', *_terms(pairs))


def _command_page(command: Command) -> str:
    parent = click.Context(main, **main.context_settings)
    context = click.Context(command, parent, command.name)
    usage = " ".join(["l1solve", str(command.name), *command.collect_usage_pieces(context)])
    sections = {
        "DESCRIPTION": _paragraphs(command.help or ""),
        "OPTIONS": _topics(command.topics(context)),
        "EXAMPLES": _verbatim(command.examples),
        "EXIT STATUS": _terms(EXIT_STATUS.items()),
        "FILES": _paragraphs(command.files),
        "SEE ALSO": [".BR l1solve (1)"],
    }
    return _page(f"l1solve-{command.name}", command.short_help or "", usage, sections)


def pages() -> dict[str, str]:
    commands = [command for group in TOPICS.values() for command in group]
    listed = {
        topic: [(str(c.name), c.short_help or "") for c in group] for topic, group in TOPICS.items()
    }
    sections = {
        "DESCRIPTION": _paragraphs(main.help or ""),
        "COMMANDS": _topics(listed),
        "EXAMPLES": _verbatim(EXAMPLES),
        "EXIT STATUS": _terms(EXIT_STATUS.items()),
        "FILES": _paragraphs(
            "A fit writes INPUT.COMMAND.h5 in the current folder, unless -o or --no-save is given. "
            "There is no configuration file."
        ),
        "ENVIRONMENT": _terms(ENVIRONMENT.items()),
        "SHELL COMPLETION": _paragraphs(COMPLETION),
        "SEE ALSO": [f".BR l1solve\\-{command.name} (1)" for command in commands],
    }
    top = _page(
        "l1solve",
        "solve l1-regularised problems, with proof",
        "l1solve COMMAND [OPTIONS] ARGUMENTS",
        sections,
    )
    return {"l1solve.1": top} | {
        f"l1solve-{command.name}.1": _command_page(command) for command in commands
    }


if __name__ == "__main__":
    for page_name, content in pages().items():
        Path(sys.argv[1], page_name).write_text(content)
