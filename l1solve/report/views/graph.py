"""A precision matrix, as the edges of its graph."""

from collections.abc import Iterator

import numpy as np

from l1solve.answer.data import feature_names
from l1solve.arrays import Array

from .base import Line, Listing, View


def edge_arrays(precision: Array) -> tuple[Array, Array, Array]:
    """Each edge's two variables and partial correlation."""
    first, second = np.nonzero(precision)
    first, second = first[first < second], second[first < second]
    root = np.sqrt(precision.diagonal())
    return first, second, -precision[first, second] / root[first] / root[second]


class GraphView(View):
    def listing(self) -> Listing:
        answer = self.answer
        names = np.array(feature_names(answer), object)
        first, second, partial = edge_arrays(answer.coef)
        table = Listing(
            ["from", "to", "precision", "partial_correlation"],
            [names[first], names[second], answer.coef[first, second], partial],
        )
        return table.adding("refit", answer.refit.coef[first, second]) if answer.refit else table

    def full_listing(self) -> Listing:
        if self.answer.stability is None:
            return self.listing()
        first, second, _ = edge_arrays(self.answer.coef)
        frequency = self.answer.stability.frequency[:, first, second].max(axis=0)
        return self.listing().adding("frequency", frequency)

    def highlights(self, count: int) -> tuple[Listing, int]:
        table = self.full_listing().without("precision", "refit")
        order = np.argsort(-np.abs(table.columns[2]), kind="stable")
        return table.take(order[:count]), len(order)

    def findings(self) -> Iterator[Line]:
        size = len(self.answer.coef)
        yield "edges", f"{self.answer.details['edges']} of {size * (size - 1) // 2}"

    def path_sizes(self) -> tuple[str, Array]:
        assert self.answer.path is not None
        return "edges", (self.answer.path.nonzeros - len(self.answer.coef)) // 2
