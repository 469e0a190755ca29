"""What a fit returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.runtime.progress import Row


class Record(dict[str, Any]):
    """Named arrays and numbers, by key or as attributes: `trace["gap"]` is `trace.gap`."""

    def __getattr__(self, name: str) -> Any:
        try:
            # `lambda` is a Python keyword.
            return self["lambda" if name in ("lambdas", "lam") else name]
        except KeyError:
            raise AttributeError(name) from None


def trace_record(rows: list[Row]) -> Record:
    columns = {name: np.array(values) for name, values in zip(Row._fields, zip(*rows))}
    optional = ("primal_residual", "dual_residual", "error")
    unused = [name for name in optional if np.isnan(columns[name]).all()]
    return Record({name: values for name, values in columns.items() if name not in unused})


@dataclass(repr=False, eq=False)
class Result:
    """A fit and its certificate.

    `gap` is the relative duality gap between `coef` and the feasible point `dual`. It bounds the
    distance of `objective` from the optimum, whatever the `status`: "converged", "max_iter",
    "time_limit", "stalled", "diverged" or "interrupted".
    """

    problem: str
    solver: str
    status: str
    objective: float
    gap: float
    iterations: int
    seconds: float
    lam: float
    coef: Array
    intercept: Any
    dual: Array
    trace: Record
    path: Record | None = None
    cv: Record | None = None
    refit: Record | None = None
    covariance: Array | None = None
    feature_names: list[str] | None = None
    # The attributes that only some fits have, such as lambda_max, alpha, edges or relative_error.
    details: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    _options: dict[str, Any] = field(default_factory=dict)
    # Weights, factors, bounds, the truth: what verifying and plotting need besides the data.
    _arrays: dict[str, Any] = field(default_factory=dict)

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def nonzeros(self) -> int:
        return int(np.count_nonzero(np.abs(self.coef) > 0))

    def _positions_among(self, names: list[str] | None) -> list[int] | None:
        """Where each feature is in `names`, if they are the same names in another order."""
        ours = self.feature_names
        if (
            not (ours and names)
            or ours == names
            or sorted(ours) != sorted(set(names))
            or len(ours) != len(names)
        ):
            return None
        position = {name: index for index, name in enumerate(names)}
        return [position[name] for name in ours]

    def __repr__(self) -> str:
        return (
            f"<Result {self.problem} by {self.solver}: {self.status}, λ={self.lam:.6g}, "
            f"objective={self.objective:.10g}, gap={self.gap:.1e}, nonzeros={self.nonzeros}>"
        )
