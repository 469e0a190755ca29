"""The course of a fit: each candidate's path, the choice among them, and the fits that follow."""

import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import Any

import numpy as np

from l1solve import driver
from l1solve.answer.data import Origin
from l1solve.interfaces import Selectable
from l1solve.options import BY_SUBSAMPLES, Options
from l1solve.problems import registry
from l1solve.result import Result
from l1solve.runtime import progress, threads
from l1solve.runtime.progress import Progress
from l1solve.selection.choose import Choice, Samples, choose
from l1solve.storage.sources import prepare
from l1solve.tables.inputs.record import Inputs

from .methods import chosen_method
from .results import refit_of, result_of, stored_options
from .samples import samples_of, with_numeric_response
from .setup import Setup, set_up
from .stable import candidates_of, on_stable_set
from .tuning import best_candidate


@contextmanager
def resources(options: Options, observer: Progress) -> Iterator[None]:
    if options.stopping.time_limit is not None:
        observer.deadline = time.perf_counter() + options.stopping.time_limit
    with progress.reporting_to(observer), threads.limited(options.resources.threads):
        yield


def fit_inputs(inputs: Inputs, options: Options, observer: Progress) -> Result:
    """`options` name the files and columns whose values `inputs` holds."""
    result = fit(inputs.arrays, options.with_arrays(**inputs.extras), observer)
    add_origin(result, inputs, options)
    return result


def add_origin(result: Result, inputs: Inputs, options: Options) -> None:
    result.origin = Origin(inputs=list(inputs.described.values()), columns=inputs.columns)
    named = stored_options(options).items()
    result.options |= {role: name for role, name in named if role in inputs.extras}
    if inputs.kept is not None:
        result.model["kept"] = inputs.kept


def fit(inputs: Sequence[Any], options: Options, observer: Progress | None = None) -> Result:
    registry.resolve(options)
    began = time.perf_counter()
    with resources(options, observer or Progress()), prepare(inputs, options) as data:
        data, options = with_numeric_response(data, options)
        registry.resolve(options)
        with _blas_threads(data[0], options):
            attempt = partial(_attempt, data, samples_of(data, options))
            setup, choice = best_candidate(options, attempt)
        if choice.stability is not None and "stable" in choice.stability:
            setup, choice = on_stable_set(setup, choice, partial(_attempt, data, None))
        return finish(setup, choice, began)


def _blas_threads(X: Any, options: Options) -> AbstractContextManager[None]:
    """Between a family's short products, a BLAS thread would only spin against the solver."""
    small = isinstance(X, np.ndarray) and X.size < threads.LEAST_WORK
    return threads.blas_limit(1) if small and options.model.family != "gaussian" else nullcontext()


def _attempt(data: list[Any], samples: Samples | None, options: Options) -> tuple[Setup, Choice]:
    setup = set_up(data, options, samples)
    return setup, solve(setup)


def solve(setup: Setup) -> Choice:
    problem, options = setup.problem, setup.options
    method = chosen_method(options, problem, setup.truth)
    progress.current().title = f"{options.problem} by {method.solver.name}"
    if setup.lambdas is None:
        return Choice(driver.solve(problem, method, setup.start))
    assert isinstance(problem, Selectable) and setup.samples is not None
    candidates = candidates_of(setup) if options.selection.select in BY_SUBSAMPLES else None
    return choose(
        problem, method, options.selection, setup.lambdas, setup.samples, setup.start, candidates
    )


def finish(setup: Setup, choice: Choice, began: float) -> Result:
    if choice.caveat:
        progress.current().warn(choice.caveat)
    with progress.shielded():
        result = result_of(choice, setup)
    if setup.options.selection.refit and result.status not in driver.STOPPED:
        result.refit = refit_of(choice.outcome, setup.options)
    result.warnings = list(progress.current().warnings)
    result.seconds = time.perf_counter() - began
    return result
