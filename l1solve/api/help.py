"""What `help()` and a notebook's completion say of a function's keywords, made from its spec."""

import inspect
import textwrap
from collections.abc import Callable, Iterator
from functools import cache
from typing import TypeVar

from l1solve.answer.python import in_keywords
from l1solve.options import DEFAULTS
from l1solve.options.keywords import TOPICS
from l1solve.options.kinds import Choice, Option, Switch
from l1solve.problems.spec import Spec

F = TypeVar("F", bound=Callable[..., object])


def _meaning(name: str, option: Option) -> str:
    text = in_keywords(option.help)
    if isinstance(option, Choice):
        text += f" One of {', '.join(map(repr, option.choices))}."
    default = option.default_text(DEFAULTS.get(name)) or (
        "False" if isinstance(option, Switch) else "none"
    )
    return f"{text} Default: {default}."


@cache
def _indented(text: str) -> str:
    return textwrap.fill(text, 88, initial_indent="    ", subsequent_indent="    ")


def _lines(spec: Spec) -> Iterator[str]:
    for topic in TOPICS:
        options = {name: option for name, option in spec.options.items() if option.topic == topic}
        if options:
            yield from ("", topic, "-" * len(topic))
        for name, option in options.items():
            yield name
            yield _indented(_meaning(name, option))


def documented(spec: Spec) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        function.__doc__ = "\n".join([inspect.cleandoc(function.__doc__ or ""), *_lines(spec)])
        signature = inspect.signature(function)
        *named, _ = signature.parameters.values()
        keywords = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
            for name in spec.options
            if name not in signature.parameters
        ]
        function.__signature__ = signature.replace(parameters=named + keywords)  # type: ignore[attr-defined]
        return function

    return decorate
