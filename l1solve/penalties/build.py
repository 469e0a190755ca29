"""Which penalty a lasso's options call for."""

from l1solve.options import Options
from l1solve.penalties.base import Penalty
from l1solve.penalties.elastic_net import ElasticNet
from l1solve.penalties.terms import terms_for


def is_structured(options: Options) -> bool:
    """Whether the options ask for more than the elastic net."""
    return not options.given.keys().isdisjoint(
        ("groups", "sparse_group", "joint", "fusion", "operator")
    )


def penalty_for(options: Options, shape: tuple[int, int], weight: float) -> Penalty:
    """At λ = 0 and in the input's units, for p × K coefficients and rows of this total weight."""
    return ElasticNet(terms_for(options, shape[0], weight), shape[1])
