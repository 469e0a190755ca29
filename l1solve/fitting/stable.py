"""What stability selection chooses among, and the fit on what it chose."""

from dataclasses import replace

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError
from l1solve.options import Options, Selection, Strength
from l1solve.problems.catalogue import SPECS
from l1solve.runtime import progress
from l1solve.selection.choose import Choice

from .setup import Setup
from .tuning import Attempt

# What only shapes the penalty, and so has no part in a fit without one.
_PENALTY = (
    *("l1_ratio", "l2", "fusion", "operator"),
    *("groups", "group_levels", "sparse_group", "joint", "penalize_diagonal"),
)


def _factors(setup: Setup) -> Array:
    """One for each feature, or for each pair of them."""
    shape = setup.problem.shape[: SPECS[setup.options.problem].feature_axes]
    given = setup.options.arrays.penalty_factors
    return np.ones(shape) if given is None else np.asarray(given, float).reshape(shape)


def candidates_of(setup: Setup) -> Array:
    """The penalised features or edges, each once. A group that enters whole counts as one."""
    factors, options = _factors(setup), setup.options
    candidates = (factors > 0) & np.isfinite(factors)
    if SPECS[options.problem].feature_axes == 2:
        return np.tril(candidates, -1)
    if options.arrays.groups is not None and not options.strength.sparse_group:
        first = np.unique(np.ravel(options.arrays.groups).astype(str), return_index=True)[1]
        candidates &= np.isin(np.arange(len(factors)), first)
    return candidates


def _single_fit(options: Options, lam: float, factors: Array) -> Options:
    options = options.with_arrays(penalty_factors=factors, warm_start=None)
    return replace(options, selection=Selection(), strength=replace(options.strength, lam=lam))


def _unpenalised(options: Options, factors: Array) -> Options:
    options = _single_fit(options, 0.0, factors).with_arrays(groups=None, operator=None)
    return replace(
        options,
        given={name: value for name, value in options.given.items() if name not in _PENALTY},
        strength=Strength(lam=0.0),
        model=replace(options.model, joint=False, penalize_diagonal=False),
    )


def on_stable_set(setup: Setup, choice: Choice, attempt: Attempt) -> tuple[Setup, Choice]:
    """Without a penalty, if there is such a fit, and otherwise at the path's last λ."""
    assert choice.stability is not None
    factors, stable = _factors(setup), choice.stability.stable
    kept = stable | (factors == 0)
    if SPECS[setup.options.problem].feature_axes == 2:
        np.fill_diagonal(stable, False)
    try:
        final, fit = attempt(_unpenalised(setup.options, np.where(kept, 0, np.inf)))
    except DataError as error:
        progress.current().warn(f"The stable set keeps its penalty, since without it: {error}")
        lam = choice.outcome.problem.lam
        final, fit = attempt(_single_fit(setup.options, lam, np.where(kept, factors, np.inf)))
    if not choice.outcome.converged:
        fit.outcome = replace(fit.outcome, status=choice.outcome.status)
    final.details = setup.details
    return final, replace(choice, outcome=fit.outcome, details={"selected_by": "stability"})
