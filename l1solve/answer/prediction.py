"""Predictions for new rows."""

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError, UsageError, shape_text
from l1solve.losses.catalogue import mean
from l1solve.runtime import progress
from l1solve.runtime.records import mutable
from l1solve.tables import columns as cols
from l1solve.tables.features import Fitted, features
from l1solve.tables.inputs.record import Sources
from l1solve.tables.inputs.sides import part_values, parts_by_row
from l1solve.tables.table import Table

from .data import Answer, family_of, spec_of

TYPES = ("response", "link", "class")


@mutable
class NewRows:
    table: Table
    # For the offset and the weights: a table, or the name of a column.
    sides: dict[str, Table | str]
    drop: tuple[str, ...] = ()
    drop_missing: bool = False


def fitted_columns(answer: Answer) -> Fitted:
    count = len(answer.coef)
    if answer.origin.columns:
        return Fitted(count, **answer.origin.columns)
    return Fitted(count, answer.feature_names or [], named=answer.feature_names is not None)


def response_columns(answer: Answer, table: Table, targets: tuple[str, ...]) -> tuple[str, ...]:
    """The fit's several responses in its own order, if they are the ones given."""
    fitted = answer.response_names
    given = [table.name(table.find(name, "--target")) for name in targets] or table.names
    return tuple(fitted) if fitted and given and set(fitted) <= set(given) else targets


def warn_if_doubtful(answer: Answer) -> None:
    if not answer.converged:
        progress.current().warn(
            f"This fit is unfinished: it ended as {answer.status}, at a gap of {answer.gap:.1e}. "
            "Continue it with --warm-start."
        )
    if answer.path is not None and not {"selected_by", "picked"} & answer.details.keys():
        progress.current().warn(
            "Nothing chose a λ on this path, so this is its last fit, which may well overfit. "
            "Pick one with --at, or fit again with --cv."
        )


def side_values(rows: NewRows, role: str) -> Array:
    """As floats, with one row for each of the table's."""
    part = parts_by_row(Sources((), rows.table, sides={role: rows.sides[role]}))[role]
    values = np.asarray(part_values(part), float)
    height = rows.table.height
    if values.size in (1, height):
        values = np.resize(values, height)
    if len(values) != height:
        found = f"{role} is {shape_text(values.shape)}, but {rows.table.source} has {height} rows."
        raise DataError(f"{found} Give one value for each row.")
    if not rows.drop_missing:
        table = values.reshape(height, -1)
        cols.refuse_gaps(part.table, part.columns or [0] * table.shape[1], table, None)
    return values


def _with_offset(answer: Answer, rows: NewRows) -> None:
    """The fit's offset column serves for new rows too."""
    needed, column = "offset" in answer.model, answer.origin.columns_for("offset")
    if "offset" in rows.sides and not needed:
        raise UsageError("The fit had no offset. Drop --offset.")
    if needed and "offset" not in rows.sides:
        if not (column and rows.table.matches(*column)):
            raise UsageError("The fit had an offset, so new rows need one too. Give --offset.")
        rows.sides["offset"] = column[0]


def feature_matrix(answer: Answer, rows: NewRows, used: set[int]) -> Array:
    """`used` are columns that are no features, which matters where there are no names to match."""
    table = rows.table
    excluded = used | cols.dropped([table], rows.drop)[0]
    for role, side in rows.sides.items():
        if isinstance(side, str):
            excluded.add(table.find(side, f"--{role}"))
    return features(table, fitted_columns(answer), excluded, rows.drop_missing)


def linear_predictor(answer: Answer, rows: NewRows, used: set[int]) -> Array:
    """η = Xβ + β₀ + offset"""
    if not spec_of(answer).has_response:
        raise DataError(
            f"A {answer.problem} result has no response to predict. Its answer is in its coef, "
            "which `l1solve show` prints."
        )
    if not rows.table.height:
        raise DataError(f"{rows.table.source} has no rows. Give at least one.")
    _with_offset(answer, rows)
    eta = feature_matrix(answer, rows, used) @ answer.coef + answer.intercept
    if "offset" in rows.sides:
        offset = side_values(rows, "offset")
        if offset.ndim > 1 and offset.shape != eta.shape:
            raise DataError(f"offset is {shape_text(offset.shape)}. Give one value for each row.")
        eta = (eta.T + offset.T).T
    return eta


def _classes(answer: Answer, eta: Array, gaps: Array) -> Array:
    if not family_of(answer).has_classes:
        raise UsageError(f"A {family_of(answer).name} fit has no classes. Drop --type class.")
    labels = np.array([0, 1]) if answer.classes is None else answer.classes
    chosen = labels[eta.argmax(axis=1) if family_of(answer).by_class else (eta > 0).astype(int)]
    if gaps.any():
        chosen = chosen.astype(object)
        chosen[gaps] = np.nan
    return chosen


def predict(answer: Answer, rows: NewRows, kind: str) -> Array:
    if kind not in TYPES:
        raise UsageError(f"--type must be one of {', '.join(TYPES)}, not {kind!r}.")
    eta = linear_predictor(answer, rows, set())
    warn_if_doubtful(answer)
    if (gaps := cols.missing_rows(eta)).any():
        progress.current().warn(f"{gaps.sum()} rows have a missing value, and so no prediction.")
    if kind == "class":
        return _classes(answer, eta, gaps)
    return eta if kind == "link" else mean(family_of(answer).name, eta)
