"""Seeded awkward problems against independent solvers.

Each module with a `check(rng)` is a kind. It asserts that the answer is true, and raises `Stall`
if it is true but did not converge.
"""

from importlib import import_module
from pkgutil import iter_modules

_MODULES = {
    found.name: import_module(f"{__name__}.{found.name}")
    for found in iter_modules(__path__)
    if found.name != "__main__"
}
CHECKS = {name: module.check for name, module in _MODULES.items() if hasattr(module, "check")}
