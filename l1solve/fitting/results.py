"""From the outcome of a fit to its result."""

from numbers import Real
from typing import Any

import numpy as np

from l1solve import driver
from l1solve.answer.data import Record, trace_record
from l1solve.arrays import Array
from l1solve.driver import Outcome
from l1solve.errors import DataError
from l1solve.interfaces import Problem
from l1solve.options import ARRAYS, Options
from l1solve.result import Result
from l1solve.runtime import progress
from l1solve.selection.choose import Choice

from .methods import default_method
from .setup import Setup


def _plain(value: Any) -> Any:
    """As JSON holds it. A splitter or a client is kept by name only."""
    if isinstance(value, tuple) and all(isinstance(item, str | Real) for item in value):
        return list(value)
    return value if isinstance(value, str | Real) else type(value).__name__


def stored_options(options: Options) -> dict[str, Any]:
    """Of the options that carry data, only a file's or column's name, or a single number."""
    stored: dict[str, Any] = {"tol": options.stopping.tol, "stop": options.stopping.stop}
    for name, value in options.given.items():
        if name not in ARRAYS or isinstance(value, str | Real):
            stored[name] = _plain(value)
    if len(options.given.get("target", ())) == 1:
        (stored["target"],) = options.given["target"]
    return stored


def result_of(choice: Choice, setup: Setup) -> Result:
    outcome, options = choice.outcome, setup.options
    solution = outcome.problem.export(outcome.point, outcome.certificate.dual)
    found = outcome.problem.details(solution)
    details = {**setup.details, **choice.details, **found.numbers}
    if setup.rows is not None:
        details["passes"] = setup.rows.passes
    if setup.truth is not None:
        details |= _recovery(solution.coef, setup.truth, outcome.problem)
        found.arrays["truth"] = setup.truth
    if options.arrays.event is not None:
        found.arrays["event"] = np.asarray(options.arrays.event, float).ravel()
    return Result(
        problem=options.problem,
        solver=outcome.solver.name,
        status=outcome.status,
        objective=float(outcome.point.objective),
        gap=float(outcome.certificate.gap),
        iterations=outcome.trace[-1].iteration,
        seconds=0.0,
        lam=float(outcome.problem.lam),
        coef=solution.coef,
        intercept=solution.intercept if np.ndim(solution.intercept) else float(solution.intercept),
        dual=solution.dual,
        trace=trace_record(outcome.trace),
        path=choice.path,
        cv=choice.cv,
        covariance=solution.covariance,
        feature_names=setup.names,
        details=details,
        options=stored_options(options),
        model=found.arrays,
        classes=options.arrays.classes,
        response_names=options.arrays.response_names,
        stability=choice.stability,
    )


def _recovery(coef: Array, truth: Array, problem: Problem) -> dict[str, float]:
    found, real = problem.support(coef), problem.support(truth)
    return {
        "relative_error": driver.relative_error(coef, truth),
        "true_positive_rate": float(found[real].mean()) if real.any() else 1.0,
        "false_positive_rate": float(found[~real].mean()) if not real.all() else 0.0,
    }


def refit_of(outcome: Outcome, options: Options) -> Record | None:
    try:
        problem = outcome.problem.unpenalised(outcome.point)
        with progress.muted():
            method = default_method(options, problem, options.stopping.tol)
            refit = driver.run(problem, method, problem.point(outcome.point.coef))
    except (DataError, progress.Stopped) as error:
        cause = "it was stopped." if isinstance(error, progress.Stopped) else error
        progress.current().warn(f"There is no refit: {cause}")
        return None
    if not refit.converged:
        progress.current().warn(
            f"The refit ended as {refit.status}, at a gap of {refit.certificate.gap:.1e}."
        )
    with progress.shielded():
        solution = problem.export(refit.point, None)
    return Record(
        coef=solution.coef,
        intercept=solution.intercept,
        objective=refit.point.objective,
        gap=refit.certificate.gap,
        converged=refit.converged,
    )
