"""How a solver is declared. Importing this loads no numerical library."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import import_module
from typing import Any

WARM = ("warm_start",)
STEPPED = (*WARM, "step_size", "step=fixed", "step=backtracking")
DIMINISHING = (*STEPPED, "step=diminishing")
SPLITTING = (*WARM, "rho", "stop=residual")
TEACHING = "teaching: no exact zeros, and rarely a gap of 1e-6"

Run = Callable[..., Iterator[Any]]


@dataclass(frozen=True)
class Solver:
    """An algorithm for one problem.

    `run(problem, start, settings)` yields iterates for as long as it can improve them. `accepts`
    names the solver options that it honours: "rho", "step_size", "step=fixed", "stop=residual"...
    """

    name: str
    problem: str
    run: Run
    good_for: str
    accepts: tuple[str, ...] = ("warm_start",)
    max_iter: int = 100_000
    # Where a gap costs as much as an iteration, it is evaluated only this often.
    gap_every: int = 1


def run_in(module: str, package: str = "l1solve.solvers") -> Run:
    """A module's `run`, which is imported when it is first called."""

    def run(*arguments: Any) -> Iterator[Any]:
        return import_module(f"{package}.{module}").run(*arguments)

    return run
