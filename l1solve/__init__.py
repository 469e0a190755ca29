"""ℓ1-regularised problems, with a duality gap on every answer.

The names in `__all__` are the public interface. Every module of the package is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from l1solve.api.functions import fused, glasso, l1l1, lasso
    from l1solve.errors import DataError, UsageError
    from l1solve.result import Result, load
    from l1solve.solvers.declaration import Solver

__version__ = "1.1.0"
__all__ = [
    "DataError",
    "Result",
    "Solver",
    "UsageError",
    "fused",
    "glasso",
    "l1l1",
    "lasso",
    "load",
]

# Loaded on first use, so that `l1solve --help` imports no numerical library.
_HOMES = {
    **dict.fromkeys(["lasso", "l1l1", "glasso", "fused"], "api.functions"),
    **dict.fromkeys(["DataError", "UsageError"], "errors"),
    **dict.fromkeys(["Result", "load"], "result"),
    "Solver": "solvers.declaration",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'l1solve' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
