"""How warnings and errors reach a Python caller: through a logger, and in terms of keywords."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager

from l1solve.errors import DataError, UsageError
from l1solve.options import kinds
from l1solve.problems.catalogue import SPECS
from l1solve.runtime import progress

# With no handler set up, logging prints warnings to standard error.
LOGGER = logging.getLogger("l1solve")

_OPTIONS = {name: option for spec in SPECS.values() for name, option in spec.options.items()}
_CHOICES = {
    "solver": {solver.name for spec in SPECS.values() for solver in spec.solvers},
    "type": {"class"},
    "scheduler": {"local"},
}
# Flags that have no keyword of their name.
_OTHERS = {"lambda": "lam", "at": "at()", "table": "table()", "transpose": "a transpose (.T)"}
_FLAG = re.compile(
    r"(?<![\w-])--([a-z][a-z0-9-]*[a-z0-9])(?: (\w[\w+-]*(?:\.\d[\w+-]*)?|'[^']*'))?"
)


def _is_value(name: str, word: str) -> bool:
    choices = {
        choice
        for spec in SPECS.values()
        for choice in getattr(spec.options.get(name), "choices", ())
    }
    return word in choices or word in _CHOICES.get(name, ())


def _keyword(match: re.Match[str]) -> str:
    name, word = _OTHERS.get(match[1], match[1].replace("-", "_")), match[2]
    rest = f" {word}" if word else ""
    if name == "format":
        return match[0]  # only a command has it
    if isinstance(_OPTIONS.get(name), kinds.Switch) or name == "force":
        return f"{name}=True{rest}"
    if word and _is_value(name, word):
        return f'{name}="{word}"'
    if word and (word[0] == "'" or re.fullmatch(r"[\d.e+-]*\d", word)):
        return f"{name}={word}"
    return name + rest


def in_keywords(message: str) -> str:
    """ "Add --intercept" becomes "Add intercept=True"."""
    return _FLAG.sub(_keyword, message)


class Logged(progress.Progress):
    def warn(self, message: str) -> None:
        super().warn(in_keywords(message))

    def show_warning(self, message: str) -> None:
        LOGGER.warning(message)


@contextmanager
def called_from_python() -> Iterator[progress.Progress]:
    """A command has an observer of its own, and keeps its flags."""
    if type(observer := progress.current()) is not progress.Progress:
        yield observer
        return
    try:
        with progress.reporting_to(logged := Logged()):
            yield logged
    except (DataError, UsageError) as error:
        error.args = (in_keywords(str(error)),)
        raise
    except progress.Stopped:
        raise DataError(
            "The time limit passed before there was a point to report. Raise it."
        ) from None
