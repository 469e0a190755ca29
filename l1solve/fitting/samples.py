"""The rows as a fit needs them: a numeric response, strata, folds and their metric."""

from typing import Any

import numpy as np

from l1solve import validation
from l1solve.arrays import Array
from l1solve.options import Options
from l1solve.options.families import FAMILIES
from l1solve.problems.build import row_count
from l1solve.problems.catalogue import SPECS
from l1solve.runtime import progress
from l1solve.scores import Observed
from l1solve.selection.choose import Samples
from l1solve.selection.cross_validation import Metric
from l1solve.selection.folds import make_folds
from l1solve.tables import response


def with_numeric_response(inputs: list[Any], options: Options) -> tuple[list[Any], Options]:
    """The options gain the names of the classes or responses."""
    if not SPECS[options.problem].has_families:
        return inputs, options
    X, y = inputs
    family = FAMILIES[options.model.family]
    if family.has_classes:
        classes = response.find_classes(family, y, options.model.positive)
        options = options.with_arrays(classes=classes)
    elif family.several_responses and response.has_columns(y):
        names = response.response_names(y, options.arrays.response_names)
        options = options.with_arrays(response_names=names)
    elif "family" not in options.given and response.is_two_valued(y):
        progress.current().warn(
            "y has only two values, and is fitted by least squares. "
            "If they are classes, add --family binomial."
        )
    return [
        X,
        response.as_numbers(family, y, options.arrays.classes, options.arrays.event),
    ], options


def _strata(y: Any, options: Options) -> Array | None:
    if FAMILIES[options.model.family].has_events:
        return y[:, 1]
    return None if options.arrays.classes is None else y


def _metric(y: Any, weights: Array, options: Options) -> Metric:
    own = SPECS[options.problem].scores(options.given)[0]
    if options.selection.metric in (None, own):
        return Metric(own)
    model = options.model
    values = np.asarray(validation.real_array(y, "y"), float)
    values = values if response.has_columns(values) else values.ravel()
    observed = Observed(values, weights, FAMILIES[model.family], model.ties, model.quantile)
    return Metric(str(options.selection.metric), observed)


def samples_of(inputs: list[Any], options: Options) -> Samples | None:
    """None where λ is not chosen."""
    if not options.selection.path:
        return None
    spec, rows = SPECS[options.problem], row_count(inputs[0])
    y = inputs[1] if spec.has_response else None
    weights = validation.sample_weights(options.arrays.weights, rows)
    strata = _strata(y, options)
    if strata is not None and len(strata) != rows:
        strata = None  # the problem reports the mismatch
    folds = make_folds(options, weights > 0, strata, y if strata is None else strata)
    return Samples(weights, strata, folds, _metric(y, weights, options), spec.has_response)
