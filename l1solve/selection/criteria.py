"""AIC, BIC and EBIC: deviance + price × degrees of freedom."""

from math import inf, log

import numpy as np

from l1solve.arrays import Array
from l1solve.interfaces import Point, Selectable
from l1solve.options import Selection
from l1solve.runtime import progress
from l1solve.runtime.records import frozen

# With more columns than this share of the rows, even useless ones lower the deviance of a nearly
# exact fit by more than AIC charges for them.
CROWDED = 0.75


@frozen
class Criterion:
    name: str
    # For each degree of freedom.
    price: float
    # What the deviance is multiplied by, to bring relative weights to a mean of 1.
    scale: float
    most_freedom: float

    @classmethod
    def of(cls, selection: Selection, problem: Selectable, weights: Array | None) -> "Criterion":
        """`weights` are a regression's."""
        samples, most = problem.samples, inf
        if weights is not None:
            rows = int(np.count_nonzero(weights))
            samples = _sample_size(weights, rows)
            if problem.shape[0] > CROWDED * rows:
                most = rows / 2 * np.prod(problem.shape[1:])
        price = 2.0 if selection.select == "aic" else log(samples)
        if selection.select == "ebic":
            price += 2 * selection.ebic_gamma * log(max(problem.candidates(), 1))
        return cls(str(selection.select), price, samples / problem.samples, most)

    def measure(self, problem: Selectable, point: Point) -> dict[str, float]:
        deviance, freedom = problem.deviance(point)
        return {self.name: self.scale * deviance + self.price * freedom, "freedom": freedom}

    def best(self, values: Array, freedom: Array, usable: Array) -> int:
        """A fit that nearly interpolates wins on any data, so it does not compete."""
        allowed = usable & (freedom <= max(self.most_freedom, freedom[usable].min()))
        index = int(np.argmin(np.where(allowed, values, np.inf)))
        if (usable & ~allowed).any() and freedom[index] > CROWDED * self.most_freedom:
            progress.current().warn(
                f"{self.name.upper()} favours fits that nearly interpolate, so only those with up "
                f"to {self.most_freedom:g} degrees of freedom could be chosen. "
                "With so many columns, prefer --cv."
            )
        return index


def _sample_size(weights: Array, rows: int) -> float:
    """Weights count repeated rows, unless they are too small for that."""
    total = float(weights.sum())
    if total < 0.999 * rows:
        progress.current().warn(
            f"The weights sum to {total:.4g} on {rows} rows, so the criterion takes them as "
            "relative, and the number of rows as the sample size."
        )
        return rows
    if total > 2 * rows and (weights % 1).any():
        progress.current().warn(
            f"The criterion takes the weights as counts, and their sum, {total:.4g}, as the sample "
            f"size. If they are only relative, scale them to sum to {rows}."
        )
    return total
