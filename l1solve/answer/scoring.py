"""How well a fit does on rows with known responses."""

import numpy as np

from l1solve import validation
from l1solve.arrays import Array, is_sparse
from l1solve.errors import DataError, UsageError, shape_text
from l1solve.runtime import progress
from l1solve.scores import SCORES, Observed
from l1solve.tables import columns as cols
from l1solve.tables import response
from l1solve.tables.inputs.alignment import align, align_frames, complete_rows
from l1solve.tables.inputs.matrix import response_part, stand_upright
from l1solve.tables.inputs.record import Picking, Sources
from l1solve.tables.inputs.sides import part_values

from .data import Answer, family_of, positions_among, spec_of
from .prediction import (
    NewRows,
    feature_matrix,
    linear_predictor,
    response_columns,
    side_values,
    warn_if_doubtful,
)


def score(answer: Answer, sources: Sources, rows: NewRows) -> dict[str, float]:
    spec = spec_of(answer)
    if not (names := spec.scores(answer.options)):
        raise DataError(f"A {answer.problem} result is no model of new rows, so it has no score.")
    if not spec.has_response:
        found = {"loss": _log_loss(answer, rows)}
    else:
        observed, eta = _observed(answer, sources, rows)
        found = {name: SCORES[name](observed, eta) for name in names}
    warn_if_doubtful(answer)
    for name in (name for name, value in found.items() if np.isnan(value)):
        progress.current().warn(f"These responses are too alike to give {name} a value.")
    return found


def _observed(answer: Answer, sources: Sources, rows: NewRows) -> tuple[Observed, Array]:
    table, family = sources.response or rows.table, family_of(answer)
    if table is not rows.table:
        if not sources.targets and rows.table.height > 1:
            stand_upright(table)
        (align if sources.from_files else align_frames)(rows.table, [table])
    part = response_part(
        table, response_columns(answer, table, sources.targets), set(), Picking(family=family)
    )
    for column in answer.origin.columns_for("event"):
        if len(part.columns) == 1 and rows.table.matches(column):
            rows.sides.setdefault("event", column)
    eta = linear_predictor(answer, rows, set(part.columns) if table is rows.table else set())
    if len(part.values) != len(eta):
        found = f"{rows.table.source} has {len(eta)} rows, but {table.source} has {table.height}."
        raise DataError(f"{found} They need one row for each sample.")
    sides = {role: side_values(rows, role) for role in ("weights", "event") if role in rows.sides}
    kept = np.ones(len(eta), bool)
    if rows.drop_missing:
        kept = complete_rows(rows.table.source, [eta, part.values, *sides.values()])
    cols.refuse_gaps(table, part.columns, part.values, kept)
    sides = {role: values[kept] for role, values in sides.items()}
    y = response.as_numbers(family, part_values(part, kept), answer.classes, sides.get("event"))
    eta = eta[kept]
    if family.several_responses and y.shape != eta.shape:
        wanted = f"the fit predicts {shape_text(eta.shape)}"
        raise DataError(f"y is {shape_text(y.shape)}, but {wanted}. Give the fit's responses.")
    weights = validation.sample_weights(sides.get("weights"), len(eta))
    settings = {name: answer.options[name] for name in answer.options.keys() & {"ties", "quantile"}}
    return Observed(np.asarray(y, float), weights, family, **settings), eta


def _log_loss(answer: Answer, rows: NewRows) -> float:
    """The mean negative Gaussian log likelihood, of samples or of their covariance."""
    if "weights" in rows.sides:
        raise UsageError(f"A {answer.problem} score takes no weights. Drop --weights.")
    X = feature_matrix(answer, rows, set())
    X = X.toarray() if is_sparse(X) else X  # type: ignore[attr-defined]
    if spec_of(answer).takes_square(answer.options) and len(X) == len(answer.coef):
        header = [
            name for j, name in enumerate(rows.table.names or ()) if j != rows.table.label_column
        ]
        S = X[positions_among(answer, header) or slice(None)]
    else:
        X = X[complete_rows(rows.table.source, [X])]
        centred = X - answer.model.get("mean", X.mean(axis=0))
        S = centred.T @ centred / len(X)
    misfit = float((S * answer.coef).sum() - np.linalg.slogdet(answer.coef)[1])
    return (misfit + len(S) * float(np.log(2 * np.pi))) / 2
