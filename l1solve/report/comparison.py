"""Running several solvers on one problem, under one stopping rule and budget."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from l1solve import fitting
from l1solve.driver import relative_error
from l1solve.errors import UsageError
from l1solve.options import Options
from l1solve.problems import registry
from l1solve.problems.catalogue import parse
from l1solve.problems.lasso.problem import Lasso
from l1solve.report.regimes import regimes
from l1solve.result import Result
from l1solve.runtime import threads
from l1solve.runtime.progress import Progress, reporting_to
from l1solve.storage.sources import prepare

MAX_ITER = 20_000
SETTINGS: dict[str, Any] = {"rho": float, "step": str, "step_size": float}


@dataclass(frozen=True)
class Entrant:
    label: str
    options: Options
    solver: registry.Solver


def _settings(label: str) -> dict[str, Any]:
    """admm:rho=1 or ista:step=fixed:step-size=0.01"""
    name, *pairs = label.split(":")
    settings: dict[str, Any] = {"solver": name}
    for pair in pairs:
        key, _, value = pair.partition("=")
        try:
            settings[key.replace("-", "_")] = SETTINGS[key.replace("-", "_")](value)
        except (KeyError, ValueError):
            raise UsageError(
                f"{label!r} in --solvers has a setting that is not understood. Write them as in "
                "admm:rho=1, ista:step=backtracking or subgradient:step=fixed:step-size=0.001."
            ) from None
    return settings


def entrants(problem: str, labels: str | None, keywords: dict[str, Any]) -> list[Entrant]:
    """By default, every built-in solver that can honour the options."""
    keywords = {
        **keywords,
        "max_iter": MAX_ITER if keywords.get("max_iter") is None else keywords["max_iter"],
    }
    names = [label.strip() for label in (labels or "").split(",") if label.strip()]
    names = (
        names or [solver.name for solver in registry.suitable(parse(problem, keywords))] or ["auto"]
    )
    options = [parse(problem, keywords | _settings(name)) for name in names]
    return [Entrant(name, each, registry.resolve(each)) for name, each in zip(names, options)]


def _warm_up(data: Sequence[Any], field: list[Entrant], observer: Progress) -> None:
    """Whoever ran first would otherwise pay for the imports and the thread pool."""
    import_module("scipy.sparse.linalg")
    with reporting_to(observer), threads.blas_limit(1):
        problem = fitting.set_up(data, field[0].options).problem
        for entrant in field:
            entrant.solver.run(problem, problem.start(), entrant.options.settings)


def race(inputs: Sequence[Any], field: list[Entrant], observer: Progress) -> Iterator[Result]:
    """Each solver gets a fresh problem, so its time includes all of its own set-up."""
    with prepare(inputs, field[0].options) as data:
        _warm_up(data, field, observer)
        for number, entrant in enumerate(field):
            observer.stage("solvers", number, len(field))
            began = time.perf_counter()
            with fitting.resources(entrant.options, observer):
                setup = fitting.set_up(data, entrant.options)
                result = fitting.solve(setup, entrant.options, began)
            result.details["label"] = entrant.label
            if isinstance(setup.problem, Lasso):
                problem: Any = setup.problem.condensed or setup.problem
                result.details |= regimes(problem, result, entrant.options.settings)
            yield result
            if result.status == "interrupted":
                return
        observer.stage("solvers", len(field), len(field))


def measure_distances(results: list[Result]) -> None:
    """From the solution with the least objective, relative to its norm."""
    best = min(results, key=lambda result: (result.objective, result.gap))
    for result in results:
        result.details["distance"] = relative_error(result.coef, best.coef)
