"""Choosing among several values of the strengths besides λ, by the same folds."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np

from l1solve import driver
from l1solve.options import Options
from l1solve.runtime import progress
from l1solve.scores import HIGHER_IS_BETTER
from l1solve.selection.choose import Choice
from l1solve.selection.cross_validation import as_loss

from .setup import Setup

Attempt = Callable[[Options], tuple[Setup, Choice]]
TUNABLE = ("l1_ratio", "fusion")


def _least_loss(choice: Choice) -> float:
    if choice.cv is None or choice.path is None or "lambda_min" not in choice.cv:
        return np.inf
    return float(as_loss(choice.cv)[np.argmax(choice.path.lambdas == choice.cv.lambda_min)])


def best_candidate(options: Options, attempt: Attempt) -> tuple[Setup, Choice]:
    """The status is that of the whole search, so a rival that failed is not hidden."""
    given = options.given
    lists = {name: given[name] for name in TUNABLE if isinstance(given.get(name), tuple)}
    if not lists:
        return attempt(options)
    candidates = [dict(zip(lists, values)) for values in product(*lists.values())]
    losses = np.full(len(candidates), np.nan)
    failure = None
    for number, strengths in enumerate(candidates):
        progress.current().stage("candidates", number, len(candidates))
        strength = replace(options.strength, **strengths)
        try:
            setup, choice = attempt(replace(options, given=given | strengths, strength=strength))
        except progress.Stopped as stop:
            if not number:
                raise
            failure = stop.status
            break
        choice.details |= strengths
        losses[number] = _least_loss(choice)
        if np.nanargmin(losses) == number:
            best = setup, choice
        if not choice.outcome.converged:
            failure = choice.outcome.status
        if failure in driver.STOPPED:
            break
    else:
        progress.current().stage("candidates", len(candidates), len(candidates))
    setup, choice = best
    choice.outcome = replace(choice.outcome, status=failure or choice.outcome.status)
    if choice.cv is not None:
        choice.cv.update({name: np.array([each[name] for each in candidates]) for name in lists})
        choice.cv["best"] = -losses if choice.cv.metric in HIGHER_IS_BETTER else losses
    return setup, choice
