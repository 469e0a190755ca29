"""One fit from checked options to a result: what the functions and the commands both call."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from l1solve import driver, validation
from l1solve.arrays import Array
from l1solve.driver import Method, Outcome
from l1solve.errors import DataError, shape_text
from l1solve.interfaces import Point, Problem, Selectable, Solution
from l1solve.options import ARRAYS, Options, Settings, Stopping
from l1solve.options.families import FAMILIES
from l1solve.problems import registry
from l1solve.problems.build import build, row_count
from l1solve.problems.catalogue import SPECS
from l1solve.result import Record, Result, trace_record
from l1solve.runtime import progress, threads
from l1solve.selection.choose import Choice, choose
from l1solve.selection.cross_validation import assign_folds
from l1solve.selection.path import grid
from l1solve.solvers.declaration import Solver
from l1solve.storage.rows import Rows
from l1solve.storage.sources import prepare
from l1solve.tables import response

GRACE_SECONDS = 0.5


@dataclass
class Setup:
    """A problem at its λ, or with its grid of them."""

    problem: Problem
    details: dict[str, Any]
    start: Point | None
    truth: Array | None
    names: list[str] | None
    lambdas: Array | None = None
    folds: Array | None = None
    # The matrix, if it is streamed.
    rows: Rows | None = None


@contextmanager
def resources(options: Options, observer: progress.Progress) -> Iterator[None]:
    if options.stopping.time_limit is not None:
        observer.deadline = time.perf_counter() + options.stopping.time_limit
    with progress.reporting_to(observer), threads.limited(options.resources.threads):
        yield


def fit(
    inputs: Sequence[Any], options: Options, observer: progress.Progress | None = None
) -> Result:
    registry.resolve(options)
    began = time.perf_counter()
    with resources(options, observer or progress.Progress()), prepare(inputs, options) as data:
        data, options = with_numeric_response(data, options)
        return solve(set_up(data, options), options, began)


def with_numeric_response(inputs: list[Any], options: Options) -> tuple[list[Any], Options]:
    """The options gain the names of the classes or responses."""
    if "family" not in SPECS[options.problem].options:
        return inputs, options
    X, y = inputs
    family = FAMILIES[options.model.family]
    if family.has_classes:
        options = options.with_arrays(
            classes=response.find_classes(family, y, options.model.positive)
        )
    elif family.several_responses and response.has_columns(y):
        names = response.response_names(y, options.arrays.response_names)
        options = options.with_arrays(response_names=names)
    return [
        X,
        response.as_numbers(family, y, options.arrays.classes, options.arrays.event),
    ], options


def set_up(inputs: Sequence[Any], options: Options) -> Setup:
    # A stop during a short set-up is taken up by the driver, which then has a point to report.
    rows = inputs[0] if isinstance(inputs[0], Rows) else None
    with progress.shielded(rows is None):
        folds = assign_folds(options, row_count(inputs[0]))
        problem = build(inputs, options, folds)
        truth, names = _truth(options.arrays.truth, problem), _names(options, problem)
    setup = Setup(problem, {}, None, truth, names, folds=folds, rows=rows)
    _choose_lambda(setup, options)
    if options.arrays.warm_start is not None:
        first = setup.problem if setup.lambdas is None else problem.at(float(setup.lambdas[0]))
        setup.start = first.warm_start(_solution(options.arrays.warm_start, problem, names))
    return setup


def _default_method(options: Options, problem: Problem, tol: float) -> Method:
    solver = registry.default(options, problem.preferred_solver)
    fallbacks = _fallbacks(problem, solver)
    return Method(solver, Settings(), Stopping(tol=tol), fallbacks=fallbacks)


def _fallbacks(problem: Problem, first: Solver) -> tuple[Solver, ...]:
    names = [name for name in problem.fallback_solvers if name != first.name]
    return tuple(registry.find(problem.kind, name) for name in names)


def _solved(method: Method, problem: Problem) -> tuple[Any, Array]:
    outcome = driver.run(problem, method)
    if outcome.status in driver.STOPPED:
        raise progress.Stopped(outcome.status)
    if outcome.certificate.gap > 1e-6:
        progress.current().warn("λ_max is approximate, since a fit that it needs did not converge.")
    return outcome.point, outcome.certificate.dual


def _lambda_max(problem: Problem, options: Options) -> tuple[float, Point | None]:
    observer, exact = progress.current(), _default_method(options, problem, 1e-12)
    # Without λ there is no point to report, so even the shortest time limit leaves it a moment.
    observer.deadline += GRACE_SECONDS
    with progress.muted():
        found = (problem.condensed or problem).lambda_max(partial(_solved, exact))
    observer.deadline -= GRACE_SECONDS
    return found


def _choose_lambda(setup: Setup, options: Options) -> None:
    problem, strength, selection = setup.problem, options.strength, options.selection
    default = SPECS[options.problem].default_ratio
    ratio = default if strength.lambda_ratio is None else strength.lambda_ratio
    if selection.lambdas is not None:
        setup.lambdas = np.sort(selection.lambdas)[::-1]
    elif strength.alpha is not None:
        assert isinstance(problem, Selectable)
        mix = 1.0 if strength.l1_ratio is None else strength.l1_ratio
        setup.problem = problem.at(strength.alpha * mix * problem.samples)
    elif strength.lam is not None or (default == 0 and strength.lambda_ratio is None):
        setup.problem = problem.at(strength.lam or 0.0)
    else:
        largest, null = _lambda_max(problem, options)
        setup.details["lambda_max"] = largest
        if selection.path:
            assert isinstance(problem, Selectable)
            setup.lambdas, setup.start = grid(problem, selection, largest), null
            return
        setup.problem = problem.at(ratio * largest)
        setup.details["lambda_ratio"] = ratio
        if setup.problem.lam >= largest and null is not None:
            setup.start = setup.problem.adopt(null)


def _truth(value: Any, problem: Problem) -> Array | None:
    return None if value is None else _shaped(value, "truth", problem)


def _shaped(value: Any, role: str, problem: Problem) -> Array:
    array = np.asarray(validation.real_array(value, role), float)
    if np.squeeze(array).shape != np.squeeze(np.empty(problem.shape, bool)).shape:
        found, wanted = shape_text(array.shape), shape_text(problem.shape)
        raise DataError(
            f"{role} has shape {found}, but this problem's coefficients have shape {wanted}. "
            "Give one that belongs to this data.",
            role,
        )
    # A fused result has NaN in its skipped rows.
    validation.check_finite(
        np.where(np.isnan(array), 0, array) if problem.kind == "fused" else array, role
    )
    return array.reshape(problem.shape)


def _names(options: Options, problem: Problem) -> list[str] | None:
    names = options.arrays.feature_names
    if names is not None and len(names) != problem.shape[0]:
        raise DataError(f"There are {len(names)} feature_names for {problem.shape[0]} columns.")
    return None if names is None else [str(name) for name in names]


def _solution(start: Any, problem: Problem, names: list[str] | None) -> Solution:
    if not isinstance(start, Result):
        return Solution(_shaped(start, "warm_start", problem).copy())
    if start.problem != problem.kind:
        message = f"warm_start is a {start.problem} result. Give one of {problem.kind}."
        raise DataError(message, "warm_start")
    dual = start.dual if start.dual.shape == problem.dual_shape else None
    coef = _shaped(start.coef, "warm_start", problem).copy()
    if (order := start._positions_among(names)) is not None:
        coef, dual = coef[np.ix_(*[np.argsort(order)] * coef.ndim)], None
    return Solution(coef, start.intercept, dual)


def solve(setup: Setup, options: Options, began: float) -> Result:
    problem = setup.problem
    solver = registry.resolve(options, problem.preferred_solver)
    progress.current().title = f"{problem.kind} by {solver.name}"
    fallbacks = _fallbacks(problem, solver) if options.settings == Settings() else ()
    method = Method(solver, options.settings, options.stopping, setup.truth, fallbacks)
    if setup.lambdas is None:
        choice = Choice(driver.solve(problem, method, setup.start))
    else:
        assert isinstance(problem, Selectable)
        choice = choose(problem, method, options.selection, setup.lambdas, setup.folds, setup.start)
    with progress.shielded():
        result = _result(choice, setup, options)
    if options.selection.refit and result.status not in driver.STOPPED:
        result.refit = _refit(choice.outcome, options)
    result.warnings = list(progress.current().warnings)
    result.seconds = time.perf_counter() - began
    return result


def _result(choice: Choice, setup: Setup, options: Options) -> Result:
    outcome = choice.outcome
    solution = outcome.problem.export(outcome.point, outcome.certificate.dual)
    facts = outcome.problem.details(solution)
    details = {**setup.details, **choice.details, **facts.numbers}
    if setup.rows is not None:
        details["passes"] = setup.rows.passes
    if setup.truth is not None:
        details |= _recovery(solution.coef, setup.truth, outcome.problem)
        facts.arrays["truth"] = setup.truth
    plain = {name: value for name, value in options.given.items() if name not in ARRAYS}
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
        intercept=solution.intercept,
        dual=solution.dual,
        trace=trace_record(outcome.trace),
        path=choice.path,
        cv=choice.cv,
        covariance=solution.covariance,
        feature_names=setup.names,
        details=details,
        _options={"tol": options.stopping.tol, "stop": options.stopping.stop, **plain},
        _arrays=facts.arrays,
    )


def _recovery(coef: Array, truth: Array, problem: Problem) -> dict[str, float]:
    found, real = problem.support(coef), problem.support(truth)
    return {
        "relative_error": driver.relative_error(coef, truth),
        "true_positive_rate": float(found[real].mean()) if real.any() else 1.0,
        "false_positive_rate": float(found[~real].mean()) if not real.all() else 0.0,
    }


def _refit(outcome: Outcome, options: Options) -> Record | None:
    try:
        problem = outcome.problem.unpenalised(outcome.point)
        with progress.muted():
            method = _default_method(options, problem, options.stopping.tol)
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
