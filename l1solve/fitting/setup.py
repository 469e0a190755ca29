"""From arrays and options to a problem at its λ, or with its grid, and a start."""

from collections.abc import Sequence
from dataclasses import field
from functools import partial
from typing import Any

import numpy as np

from l1solve import driver, validation
from l1solve.answer.data import Answer, positions_among
from l1solve.arrays import Array
from l1solve.driver import Method
from l1solve.errors import DataError, shape_text
from l1solve.interfaces import Point, Problem, Selectable, Solution
from l1solve.options import Options
from l1solve.problems.build import build
from l1solve.problems.catalogue import SPECS
from l1solve.runtime import progress
from l1solve.runtime.records import mutable
from l1solve.selection.choose import Samples
from l1solve.selection.path import grid
from l1solve.storage.rows import Rows

from .methods import default_method

# Without λ there is no point to report, so even the shortest time limit leaves this long for λ_max.
GRACE_SECONDS = 0.5
# λ_max is read off a dual point, whose error is about the square root of the gap.
LAMBDA_MAX_TOL = 1e-12
LAMBDA_MAX_DOUBT = 1e-6


@mutable
class Setup:
    options: Options
    problem: Problem
    samples: Samples | None
    names: list[str] | None
    # The matrix, if it is streamed.
    rows: Rows | None
    truth: Array | None = None
    start: Point | None = None
    lambdas: Array | None = None
    details: dict[str, Any] = field(default_factory=dict)


def set_up(inputs: Sequence[Any], options: Options, samples: Samples | None = None) -> Setup:
    rows = inputs[0] if isinstance(inputs[0], Rows) else None
    folds = samples and samples.folds
    # A stop during a short set-up is taken up by the driver, which then has a point to report.
    with progress.shielded(rows is None):
        problem = build(inputs, options, folds.partition if folds else None)
        setup = Setup(options, problem, samples, _names(options, problem), rows)
        if options.arrays.truth is not None:
            setup.truth = _shaped(options.arrays.truth, "truth", setup)
    if samples and samples.folds:
        samples.metric.check(samples.folds)
    _choose_lambda(setup)
    if options.arrays.warm_start is not None:
        first = setup.problem if setup.lambdas is None else problem.at(float(setup.lambdas[0]))
        setup.start = first.warm_start(_solution(options.arrays.warm_start, setup))
    return setup


def _solved(method: Method, problem: Problem) -> tuple[Point, Array]:
    outcome = driver.run(problem, method)
    if outcome.status in driver.STOPPED:
        raise progress.Stopped(outcome.status)
    if outcome.certificate.gap > LAMBDA_MAX_DOUBT:
        progress.current().warn("λ_max is approximate, since a fit that it needs did not converge.")
    return outcome.point, outcome.certificate.dual


def _lambda_max(problem: Problem, options: Options) -> tuple[float, Point | None]:
    observer = progress.current()
    exact = default_method(options, problem, LAMBDA_MAX_TOL)
    observer.deadline += GRACE_SECONDS
    with progress.muted():
        found = (problem.condensed or problem).lambda_max(partial(_solved, exact))
    observer.deadline -= GRACE_SECONDS
    return found


def _choose_lambda(setup: Setup) -> None:
    problem, options = setup.problem, setup.options
    strength, selection = options.strength, options.selection
    default_ratio = SPECS[options.problem].default_ratio
    if selection.lambdas is not None:
        setup.lambdas = np.sort(selection.lambdas)[::-1]
    elif strength.alpha is not None:
        assert isinstance(problem, Selectable)
        mix = 1.0 if strength.l1_ratio is None else strength.l1_ratio
        setup.problem = problem.at(strength.alpha * mix * problem.samples)
    elif strength.lam is not None or (default_ratio == 0 and strength.lambda_ratio is None):
        setup.problem = problem.at(strength.lam or 0.0)
    elif selection.path:
        assert isinstance(problem, Selectable)
        setup.details["lambda_max"], setup.start = _lambda_max(problem, options)
        setup.lambdas = grid(problem, selection, setup.details["lambda_max"])
    else:
        _at_ratio(setup, default_ratio if strength.lambda_ratio is None else strength.lambda_ratio)


def _at_ratio(setup: Setup, ratio: float) -> None:
    largest, null = _lambda_max(setup.problem, setup.options)
    setup.details |= {"lambda_max": largest, "lambda_ratio": ratio}
    setup.problem = setup.problem.at(ratio * largest)
    if setup.problem.lam >= largest and null is not None:
        setup.start = setup.problem.adopt(null)


def _shaped(value: Any, role: str, setup: Setup) -> Array:
    array, shape = np.asarray(validation.real_array(value, role), float), setup.problem.shape
    if np.squeeze(array).shape != tuple(size for size in shape if size != 1):
        raise DataError(
            f"{role} has shape {shape_text(array.shape)}, but this problem's coefficients have "
            f"shape {shape_text(shape)}. Give one that belongs to this data.",
            role,
        )
    # A signal has NaN in the rows that it skips.
    is_signal = not SPECS[setup.options.problem].feature_axes
    validation.check_finite(np.where(np.isnan(array), 0, array) if is_signal else array, role)
    return array.reshape(shape)


def _names(options: Options, problem: Problem) -> list[str] | None:
    names = options.arrays.feature_names
    if names is not None and len(names) != problem.shape[0]:
        raise DataError(f"There are {len(names)} feature_names for {problem.shape[0]} columns.")
    return None if names is None else [str(name) for name in names]


def _solution(start: Any, setup: Setup) -> Solution:
    problem = setup.problem
    if not isinstance(start, Answer):
        return Solution(_shaped(start, "warm_start", setup).copy())
    if start.problem != setup.options.problem:
        message = f"warm_start is a {start.problem} result. Give one of {setup.options.problem}."
        raise DataError(message, "warm_start")
    coef = _shaped(start.coef, "warm_start", setup).copy()
    if (order := positions_among(start, setup.names)) is not None:
        axes = SPECS[start.problem].feature_axes
        return Solution(coef[np.ix_(*[np.argsort(order)] * axes)], start.intercept)
    same_rows = start.dual is not None and start.dual.shape == problem.dual_shape
    return Solution(coef, start.intercept, start.dual if same_rows else None)
