"""Dataclasses that are quick to define.

`dataclass` compiles up to six methods for each class, which over all of ours would be a sixth of
the start-up time. These compile only `__init__`, and share the other methods.
"""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")


def _values(self: Any) -> tuple[Any, ...]:
    return tuple(getattr(self, each.name) for each in fields(self))


def _equal(self: Any, other: Any) -> Any:
    return _values(self) == _values(other) if type(self) is type(other) else NotImplemented


def _hash(self: Any) -> int:
    return hash(_values(self))


def _text(self: Any) -> str:
    shown = ", ".join(f"{each.name}={getattr(self, each.name)!r}" for each in fields(self))
    return f"{type(self).__name__}({shown})"


def _with_methods(cls: type[T], **methods: Any) -> type[T]:
    for name, method in methods.items():
        if name not in vars(cls):
            setattr(cls, name, method)
    # Without one, `dataclass` would write a docstring from the signature.
    cls.__doc__ = cls.__doc__ or cls.__name__
    return dataclass(eq=False, repr=False)(cls)


@dataclass_transform(field_specifiers=(field,))
def mutable(cls: type[T]) -> type[T]:
    return _with_methods(cls, __eq__=_equal, __hash__=None, __repr__=_text)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: type[T]) -> type[T]:
    """It is mypy that refuses an assignment to a field."""
    return _with_methods(cls, __eq__=_equal, __hash__=_hash, __repr__=_text)
