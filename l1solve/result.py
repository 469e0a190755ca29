"""A fit and its certificate, with all that one does with it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Literal, Self

from l1solve.answer.data import Answer, family_of, fitted_targets, spec_of
from l1solve.answer.python import called_from_python
from l1solve.arrays import Array
from l1solve.errors import UsageError
from l1solve.options.keywords import Values

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from l1solve.answer.prediction import NewRows
    from l1solve.answer.verification import Verdict
    from l1solve.tables.inputs.record import Sources

# The methods import what they need, so that a plain fit loads neither h5py nor the reports.

PathLike = str | os.PathLike[str]
Names = str | Sequence[str]


@dataclass(repr=False, eq=False)
class Result(Answer):
    """A fit and its certificate.

    `gap` is the relative duality gap between `coef` and the feasible point `dual`. It bounds the
    distance of `objective` from the optimum, whatever the `status`: "converged", "max_iter",
    "time_limit", "stalled", "diverged" or "interrupted".
    """

    def at(self, which: Literal["min", "1se", "refit"] | float) -> Self:
        """Another fit that this result holds: the folds' choice, the refit, or one by its λ."""
        from l1solve.answer.stored import stored_fit

        with called_from_python():
            return stored_fit(self, which)

    def predict(
        self,
        X: Values,
        type: Literal["response", "link", "class"] = "response",
        *,
        offset: Values = None,
        drop: Names = (),
        drop_missing: bool = False,
    ) -> Array:
        """One prediction for each row of X. Columns are matched by name where there are names.

        "response" is a mean, a probability, a rate or a relative risk; "link" is the linear
        predictor; "class" is the likeliest label. With `drop_missing`, a row with a gap gets NaN.
        """
        from l1solve.answer.prediction import predict

        with called_from_python():
            return predict(self, self._new_rows(X, drop, drop_missing, offset=offset), type)

    def score(
        self,
        X: Values,
        y: Values = None,
        *,
        weights: Values = None,
        offset: Values = None,
        event: Values = None,
        drop: Names = (),
        drop_missing: bool = False,
    ) -> dict[str, float]:
        """How well the fit predicts y, by each measure that suits its family.

        y is values or a column's name, and by default the column that was fitted.
        """
        from l1solve.answer.scoring import score

        with called_from_python():
            rows = self._new_rows(
                X, drop, drop_missing, weights=weights, offset=offset, event=event
            )
            return score(self, self._sources(rows.table, y), rows)

    def verify(self, X: Values, y: Values = None, **options: Any) -> Verdict:
        """Recomputes the objective and the gap from the data. The verdict is true if they hold.

        The data is picked as the fit picked it. `options` may give target, drop, drop_missing,
        one_hot, categorical, memory and scheduler anew.
        """
        from l1solve.answer.verification import picking_of, verify

        with called_from_python():
            given = spec_of(self).checked(options)
            sources = self._sources(X, y, given.get("target"))
            apart = sources.response is not None and sources.response is not sources.matrix
            return verify(self, sources, picking_of(self, apart) | given)

    def table(self, name: Literal["coef", "path", "cv", "trace"] = "coef") -> Any:
        """A data frame where pandas is installed, and otherwise a dict of columns."""
        from l1solve.report.tables import table

        with called_from_python():
            header, columns = table(self, name)
        if find_spec("pandas") is None:
            return dict(zip(header or range(len(columns)), columns))
        import pandas as pd

        frame = pd.DataFrame(dict(enumerate(columns)))
        return frame.set_axis(header, axis="columns") if header else frame

    def plot(self, panel: str | None = None, size: tuple[float, float] | None = None) -> Figure:
        """The panels that suit this result, or one of them. `size` is in inches."""
        from l1solve.report.plots import figure_of

        with called_from_python():
            return figure_of([self], False, panel, size)

    def save(self, path: PathLike, force: bool = False) -> None:
        """Writes the result file. Without `force`, it replaces only an earlier result."""
        from l1solve.io.result_file import RESULT, destination_for, result_content

        with called_from_python():
            destination_for(os.fspath(path), RESULT, force).fill(result_content(self))

    def _new_rows(self, X: Values, drop: Names, drop_missing: bool, **sides: Values) -> NewRows:
        from l1solve.answer.prediction import NewRows
        from l1solve.tables.inputs.values import as_table, sides_of

        names = (drop,) if isinstance(drop, str) else tuple(drop)
        return NewRows(as_table(X, spec_of(self).roles[0]), sides_of(sides), names, drop_missing)

    def _sources(self, X: Values, y: Values, targets: tuple[str, ...] | None = None) -> Sources:
        from l1solve.tables.inputs.values import sources_of

        spec = spec_of(self)
        if y is not None and not spec.has_response:
            raise UsageError(f"A {self.problem} fit has no response. Give its one input.")
        if targets is None and y is None:
            targets = fitted_targets(self)
        return sources_of(
            spec.roles, (X, y), {"target": targets or ()}, family_of(self).has_classes
        )

    def __repr__(self) -> str:
        return (
            f"<Result {self.problem} by {self.solver}: {self.status}, λ={self.lam:.6g}, "
            f"objective={self.objective:.10g}, gap={self.gap:.1e}, nonzeros={self.nonzeros}>"
        )

    def _repr_html_(self) -> str:
        from l1solve.report.notebook import as_html

        return as_html(self)


def load(path: PathLike) -> Result:
    """Reads a result file, whether a command or `Result.save` wrote it."""
    from l1solve.io.result_file import read_result

    with called_from_python():
        return Result(**vars(read_result(os.fspath(path))))
