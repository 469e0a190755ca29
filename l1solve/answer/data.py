"""The contents of a result, which mirror its file."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from l1solve import __version__
from l1solve.arrays import Array
from l1solve.options.families import FAMILIES, Family
from l1solve.problems.catalogue import SPECS
from l1solve.problems.spec import Spec
from l1solve.runtime.progress import Row
from l1solve.runtime.records import mutable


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


@mutable
class Origin:
    """How a fit was asked for."""

    command: str = ""
    # For each input: its role, path, shape and dtype, and any columns that were picked from it.
    inputs: list[dict[str, Any]] = field(default_factory=list)
    # The columns that the features were made from, and how.
    columns: dict[str, Any] = field(default_factory=dict)
    version: str = __version__

    def columns_for(self, role: str) -> tuple[str, ...]:
        """The columns of a table that gave this input, if it came from some."""
        found = (facts.get("columns", ()) for facts in self.inputs if facts["role"] == role)
        return tuple(next(found, ()))


@dataclass(repr=False, eq=False)
class Answer:
    problem: str
    solver: str
    status: str
    objective: float
    gap: float
    iterations: int
    seconds: float
    lam: float
    coef: Array
    # A number, or one for each column of `coef`.
    intercept: Any
    # None for the fits that `at` gives, since a path keeps no dual points.
    dual: Any
    trace: Record
    path: Record | None = None
    cv: Record | None = None
    refit: Record | None = None
    covariance: Array | None = None
    feature_names: list[str] | None = None
    # The attributes that only some fits have, such as lambda_max, alpha, edges or relative_error.
    details: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    # Weights, factors, bounds, the truth: what verifying and plotting need besides the data.
    model: dict[str, Any] = field(default_factory=dict)
    origin: Origin = field(default_factory=Origin)
    classes: Array | None = None
    response_names: list[str] | None = None
    stability: Record | None = None

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def nonzeros(self) -> int:
        return int(np.count_nonzero(np.abs(self.coef) > 0))


def spec_of(answer: Answer) -> Spec:
    return SPECS[answer.problem]


def family_of(answer: Answer) -> Family:
    return FAMILIES[answer.options.get("family", "gaussian")]


def fitted_targets(answer: Answer) -> tuple[str, ...]:
    """The columns that held the response or the signal, if they were picked from a table."""
    target = answer.options.get("target", ())
    return (target,) if isinstance(target, str) else tuple(target)


def moves_ridge(answer: Answer) -> bool:
    """Whether the path's grid is of l2, with λ at zero."""
    return answer.options.get("l1_ratio") == 0 and answer.path is not None


def symbol_of(answer: Answer) -> str:
    """What the path's grid is of."""
    return "l2" if moves_ridge(answer) else "λ"


def metric_of(answer: Answer) -> str:
    """The folds' score, which format 1 need not name."""
    assert answer.cv is not None
    return str(answer.cv.get("metric") or spec_of(answer).scores(answer.options)[0])


def feature_names(answer: Answer) -> list[str]:
    return answer.feature_names or [f"x{j + 1}" for j in range(len(answer.coef))]


def column_names(answer: Answer) -> list[str] | None:
    """What the columns of a regression's `coef` stand for, if it has several."""
    if family_of(answer).by_class and answer.classes is not None:
        return [str(label) for label in answer.classes.tolist()]
    return answer.response_names


def positions_among(answer: Answer, names: list[str] | None) -> list[int] | None:
    """Where each feature is in `names`, if they are the same names in another order."""
    ours = answer.feature_names
    if not (ours and names) or ours == names:
        return None
    position = {name: index for index, name in enumerate(names)}
    if len(position) < len(names) or sorted(ours) != sorted(names):
        return None
    return [position[name] for name in ours]
