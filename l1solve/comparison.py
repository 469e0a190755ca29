"""Running several solvers on one problem, under one stopping rule and budget."""

import time
from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import Any

from l1solve.driver import relative_error
from l1solve.errors import UsageError
from l1solve.fitting.run import add_origin, finish, resources, solve
from l1solve.fitting.samples import with_numeric_response
from l1solve.fitting.setup import set_up
from l1solve.options import ARRAYS, Options
from l1solve.problems import registry
from l1solve.problems.catalogue import SPECS, parse
from l1solve.result import Result
from l1solve.runtime import threads
from l1solve.runtime.progress import Progress, reporting_to
from l1solve.storage.sources import prepare
from l1solve.tables.inputs.record import Inputs

MAX_ITER = 20_000
SETTINGS: dict[str, Any] = {"rho": float, "step": str, "step_size": float}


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


def entrants(problem: str, labels: str | None, keywords: dict[str, Any]) -> dict[str, Options]:
    """By default, every built-in solver that can honour the options."""
    keywords = {"max_iter": MAX_ITER, **keywords}
    names = [label.strip() for label in (labels or "").split(",") if label.strip()]
    names = names or [solver.name for solver in registry.suitable(parse(problem, keywords))]
    field = {name: parse(problem, keywords | _settings(name)) for name in names or ["auto"]}
    for options in field.values():
        registry.resolve(options)
    return field


def _warm_up(data: Sequence[Any], field: list[Options]) -> None:
    """Whoever ran first would otherwise pay for the imports and the thread pool."""
    import_module("scipy.sparse.linalg")
    with threads.blas_limit(1):
        problem = set_up(data, field[0]).problem
        for options in field:
            registry.resolve(options).run(problem, problem.start(), options.settings)


def _run(data: Sequence[Any], options: Options, observer: Progress) -> Result:
    """On a fresh problem, so that the time includes all of the solver's own set-up."""
    began = time.perf_counter()
    with resources(options, observer):
        setup = set_up(data, options)
        result = finish(setup, solve(setup), began)
    if module := SPECS[options.problem].regimes:
        result.details |= import_module(module).regimes(setup.problem, result, options.settings)
    return result


def race(
    inputs: Inputs, field: dict[str, Options], named: bool, observer: Progress
) -> Iterator[Result]:
    """Unless the solvers were `named`, those that the data turns out not to suit are left out."""
    first = next(iter(field.values())).with_arrays(**inputs.extras)
    with reporting_to(observer), prepare(inputs.arrays, first) as data:
        data, first = with_numeric_response(data, first)
        arrays = {name: first.given[name] for name in first.given.keys() & set(ARRAYS)}
        ready = {label: options.with_arrays(**arrays) for label, options in field.items()}
        able = [solver.name for solver in registry.suitable(first)]
        ready = {label: options for label, options in ready.items() if named or label in able}
        _warm_up(data, list(ready.values()))
        for number, (label, options) in enumerate(ready.items()):
            observer.stage("solvers", number, len(ready))
            result = _run(data, options, observer)
            add_origin(result, inputs, field[label])
            result.details["label"] = label
            yield result
            if result.status == "interrupted":
                return
        observer.stage("solvers", len(ready), len(ready))


def measure_distances(results: list[Result]) -> None:
    """From the solution with the least objective, relative to its norm."""
    best = min(results, key=lambda result: (result.objective, result.gap))
    for result in results:
        result.details["distance"] = relative_error(result.coef, best.coef)
