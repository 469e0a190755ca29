"""Which penalty a lasso's options call for. A structured one is imported only then."""

import numpy as np

from l1solve import validation
from l1solve.errors import UsageError
from l1solve.options import Options
from l1solve.penalties.base import Penalty
from l1solve.penalties.elastic_net import ElasticNet
from l1solve.penalties.terms import Terms, terms_for


def is_structured(options: Options) -> bool:
    """Whether the options ask for more than the elastic net."""
    grouped = options.arrays.groups is not None or options.model.joint
    return grouped or options.strength.fusion is not None


def _check_bounds(terms: Terms, flag: str) -> None:
    bounds = np.array([terms.lower, terms.upper])
    if (np.isfinite(bounds) & (bounds != 0)).any():
        raise UsageError(
            f"With {flag}, a bound can only fix a coefficient's sign. Use --nonneg, or give "
            "--lower and --upper no values but 0 and infinity."
        )


def _groups(options: Options, terms: Terms, width: int) -> Penalty:
    from l1solve.penalties.groups.labels import grouping_for
    from l1solve.penalties.groups.penalty import Groups

    if options.model.joint and width == 1:
        raise UsageError(
            "--joint ties several responses or classes, but this model has one. Drop --joint, "
            "give y more columns, or use --family multinomial."
        )
    _check_bounds(terms, "--joint" if options.arrays.groups is None else "--groups")
    return Groups(terms, width, grouping_for(options, terms.factors))


def _fusion(options: Options, terms: Terms, width: int, fusion: float) -> Penalty:
    from l1solve.penalties.fusion.penalty import Fusion, Unfused

    if options.arrays.groups is not None or options.model.joint:
        other = "--joint" if options.model.joint else "--groups"
        raise UsageError(
            f"--fusion and {other} do not go together. Give one of them; an --operator can fuse "
            "the columns within each group."
        )
    _check_bounds(terms, "--fusion")
    given, size = options.arrays.operator, len(terms.factors)
    operator = None if given is None else validation.operator(given, size, f"X has {size} columns")
    return Fusion(terms, width, fusion, operator) if fusion else Unfused(terms, width, operator)


def penalty_for(options: Options, shape: tuple[int, int], weight: float) -> Penalty:
    """At λ = 0 and in the input's units, for p × K coefficients and rows of this total weight."""
    terms = terms_for(options, shape[0], weight)
    width = shape[1]
    if not is_structured(options):
        return ElasticNet(terms, width)
    if options.strength.fusion is not None:
        return _fusion(options, terms, width, options.strength.fusion)
    return _groups(options, terms, width)
