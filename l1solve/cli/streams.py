"""Writing to standard output and error, where users' text stays text and a pipe may close."""

import json
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from math import isfinite
from typing import Any, TextIO

from l1solve.errors import DataError
from l1solve.report.text import printable


def _silence(stream: TextIO) -> None:
    """Also keeps the interpreter's last flush from complaining."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def tell(line: str) -> None:
    """A line on standard error. Losing the reader there is no reason to lose the work."""
    try:
        sys.stderr.write(printable(line) + "\n")
        sys.stderr.flush()
    except (OSError, ValueError):
        _silence(sys.stderr)


@contextmanager
def answering() -> Iterator[TextIO]:
    try:
        yield sys.stdout
        sys.stdout.flush()
    except OSError as error:
        _silence(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            raise DataError(
                f"Standard output cannot be written: {error.strerror}. "
                "Make room, or send it elsewhere."
            ) from None


def say(lines: Iterable[str]) -> None:
    with answering() as out:
        out.writelines(printable(line.rstrip()) + "\n" for line in lines)


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if hasattr(value, "tolist"):
        return _strict(value.tolist())
    return None if isinstance(value, float) and not isfinite(value) else value


def as_json(value: Any) -> str:
    return json.dumps(_strict(value), default=str)


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = printable(value)
    # A spreadsheet would run these as formulas.
    text = "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;"') else text


def say_csv(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    with answering() as out:
        if header:
            out.write(",".join(map(_cell, header)) + "\n")
        out.writelines(",".join(map(_cell, row)) + "\n" for row in rows)
