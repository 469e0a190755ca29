"""What an option is: its help, and the values that it takes as a keyword and as a flag."""

import math
from collections.abc import Callable, Container, Iterable
from numbers import Integral, Real
from typing import Any, NamedTuple

from l1solve.errors import UsageError, suggestion
from l1solve.runtime.memory import parse_size
from l1solve.runtime.records import frozen


def flag(name: str) -> str:
    return "--lambda" if name == "lam" else "--" + name.replace("_", "-")


def flags_among(given: Container[str], *names: str) -> dict[str, str]:
    """Those of the `names` that are given, each with its flag."""
    return {name: flag(name) for name in names if name in given}


def is_boolean(value: Any) -> bool:
    """numpy's too, without importing it."""
    return type(value).__name__ in ("bool", "bool_")


class Range(NamedTuple):
    holds: Callable[[Any], bool]
    words: str


NOT_NEGATIVE = Range(lambda x: 0 <= x < math.inf, "a finite number, 0 or more")
POSITIVE = Range(lambda x: 0 < x < math.inf, "a finite number above 0")
FRACTION = Range(lambda x: 0 < x < 1, "a number strictly between 0 and 1")
SHARE = Range(lambda x: 0 <= x <= 1, "a number from 0 to 1")


@frozen
class Option:
    """An option of this base kind takes text."""

    topic: str
    help: str
    metavar: str | None = None
    # In words, where the record's own default does not say it.
    default: str = ""
    # Other flags with the same meaning.
    aliases: tuple[str, ...] = ()

    def default_text(self, value: Any) -> str:
        """`value` is the record's default."""
        if self.default or value is None or value is False:
            return self.default
        return f"{value:g}".replace("e-0", "e-") if isinstance(value, float) else str(value)

    def is_unset(self, value: Any) -> bool:
        return value is None or (is_boolean(value) and not value)

    def checked(self, name: str, value: Any) -> Any:
        return value


class Data(Option):
    """An array, which a command reads from a file."""


class ByRow(Data):
    """A value for each row: an array or a file, or the name of a column of the table."""


class Bound(Data):
    """One number, or an array or a file with one for each coefficient."""


class PythonOnly(Option):
    pass


class Label(Option):
    """One of the response's values, which may well be False."""

    def is_unset(self, value: Any) -> bool:
        return value is None

    def checked(self, name: str, value: Any) -> Any:
        return value.item() if hasattr(value, "item") else value


class Columns(Option):
    """Names of columns. The flag is repeatable."""

    def is_unset(self, value: Any) -> bool:
        return super().is_unset(value) or (isinstance(value, tuple | list) and not value)

    def checked(self, name: str, value: Any) -> tuple[str, ...]:
        several = isinstance(value, Iterable) and not isinstance(value, str)
        return tuple(map(str, value if several else [value]))


class Column(Columns):
    """One column. A repeated flag is refused, where Click would keep only the last."""

    def checked(self, name: str, value: Any) -> tuple[str, ...]:
        if len(names := super().checked(name, value)) > 1:
            raise UsageError(f"{flag(name)} takes one column here. Give it once.")
        return names


class Size(Option):
    def checked(self, name: str, value: Any) -> int:
        return parse_size(value)


class Switch(Option):
    def is_unset(self, value: Any) -> bool:
        return super().is_unset(value) or (isinstance(value, Real) and value == 0)

    def checked(self, name: str, value: Any) -> bool:
        if not (is_boolean(value) or (isinstance(value, Real) and value == 1)):
            raise UsageError(f"{name} must be True or False, not {value!r}.")
        return True


@frozen
class Number(Option):
    range: Range = NOT_NEGATIVE

    def checked(self, name: str, value: Any) -> Any:
        if not isinstance(value, Real) or not self.range.holds(value):
            raise UsageError(f"{flag(name)} must be {self.range.words}, not {value}.")
        return float(value)


class Numbers(Number):
    """As a flag, between commas."""

    def checked(self, name: str, value: Any) -> Any:
        several = isinstance(value, Iterable) and not isinstance(value, str)
        values = tuple(Number.checked(self, name, item) for item in (value if several else [value]))
        if not values:
            raise UsageError(f"{flag(name)} needs at least one value.")
        return values


class Candidates(Numbers):
    """One number, or several for the folds to choose among."""

    def checked(self, name: str, value: Any) -> Any:
        values = super().checked(name, value)
        return values if len(values) > 1 else values[0]


@frozen
class Count(Option):
    least: int = 1

    def checked(self, name: str, value: Any) -> Any:
        if not isinstance(value, Integral) or int(value) < self.least:
            wanted = f"a whole number, {self.least} or more"
            raise UsageError(f"{flag(name)} must be {wanted}, not {value}.")
        return int(value)


def gives_splits(value: Any) -> bool:
    """Whether this is a scikit-learn splitter, or pairs of training and test rows."""
    if isinstance(value, list | tuple):
        return bool(value) and isinstance(value[0], list | tuple) and len(value[0]) == 2
    return not isinstance(value, str) and (hasattr(value, "get_n_splits") or hasattr(value, "send"))


class FoldCount(Count):
    def checked(self, name: str, value: Any) -> Any:
        return value if gives_splits(value) else super().checked(name, value)


@frozen
class Choice(Option):
    choices: tuple[str, ...] = ()

    def checked(self, name: str, value: Any) -> str:
        if not isinstance(value, str) or value not in self.choices:
            wanted = f"one of {', '.join(self.choices)}, not {value!r}"
            raise UsageError(
                f"{flag(name)} must be {wanted}.{suggestion(str(value), self.choices)}"
            )
        return value


def options_of(keywords: type) -> dict[str, Option]:
    """The options that annotate a TypedDict's keys."""
    return {name: hint.__metadata__[0] for name, hint in keywords.__annotations__.items()}
