"""From a command's file arguments to the arrays of a problem, with their rows kept aligned."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..design.arrays import Array, is_sparse
from ..design.sources import in_memory
from ..errors import DataError, UsageError, shape_text
from ..runtime import watch
from . import columns as cols
from .container import Container
from .files import Files
from .sheet import Sheet, as_text

MATRIX_NAMES = {"lasso": ("X", "A"), "l1l1": ("A", "X"), "glasso": ("S", "X", "A")}
RESPONSE_NAMES = {"lasso": ("y", "b"), "l1l1": ("b", "y"), "fused": ("y", "b")}
ENCODE_OR_DROP = "Turn that column into indicators with --one-hot, or leave it out with --drop."


@dataclass
class Inputs:
    arrays: list[Any] = field(default_factory=list)
    # Options that carry data, such as weights and feature_names.
    extras: dict[str, Any] = field(default_factory=dict)
    # For each role: the path, shape and dtype that it came from.
    described: dict[str, dict[str, Any]] = field(default_factory=dict)
    # The columns that the features were made from, and how: what `predict` repeats.
    columns: dict[str, Any] = field(default_factory=dict)
    generated: dict[str, Any] = field(default_factory=dict)
    kept: Array | None = None

    def describe(self, role: str, sheet: Sheet, values: Any) -> None:
        facts = {
            "role": role,
            "path": sheet.source,
            "shape": list(values.shape),
            "dtype": str(values.dtype),
        }
        self.described[role] = facts | ({"form": list(sheet.form)} if sheet.form else {})


def load(
    problem: str, names: Sequence[str], files: Files, extras: dict[str, str], samples: bool = False
) -> Inputs:
    """`extras` names the files of options such as weights."""
    inputs, first = Inputs(), files.open(names[0], vector=problem == "fused")
    sides = {role: _side_sheet(files, name, role, problem) for role, name in extras.items()}
    if problem == "fused":
        _signal(inputs, first, files)
    else:
        _table(inputs, problem, *_main_sheets(problem, first, names, files, samples), files, sides)
    for role, sheet in sides.items():
        inputs.extras[role] = _side_values(inputs, role, sheet)
        inputs.describe(role, sheet, inputs.extras[role])
    if isinstance(first, Container) and first.generated:
        inputs.generated = first.generated
        unchanged = not (files.reading.drop or files.reading.transpose or files.reading.target)
        if (
            "truth" in first.entries
            and "truth" not in extras
            and unchanged
            and first.generated.get("problem") == problem
        ):
            inputs.extras["truth"] = plain_values(first.named("truth"))
    return inputs


def _main_sheets(
    problem: str, first: Sheet | Container, names: Sequence[str], files: Files, samples: bool
) -> tuple[Sheet, Sheet | None]:
    """The matrix, and the response if it is stored apart."""
    roles = ("X", "A", "S") if samples else MATRIX_NAMES[problem]
    matrix = first if isinstance(first, Sheet) else first.pick(roles)
    matrix = cols.transposed(matrix) if files.reading.transpose else matrix
    if problem == "glasso":
        if (
            isinstance(first, Container)
            and not samples
            and len(first.entries) > 1
            and not first.lookup(["S"])
        ):
            raise DataError(
                f"{first.source} has no dataset S. It holds: {first.contents()}. "
                "If X holds samples, add --data."
            )
        return matrix, None
    if len(names) > 1:
        return matrix, files.sheet(names[1], RESPONSE_NAMES[problem], vector=True)
    target = files.reading.target
    if isinstance(first, Container) and len(first.entries) > 1:
        if target is None:
            return matrix, first.pick(RESPONSE_NAMES[problem])
        if first.lookup([target]):
            files.reading = replace(files.reading, target=None)
            return matrix, first.named(target)
    if target is None:
        columns = (
            f" Its columns are: {', '.join(filter(None, matrix.names[:30]))}."
            if matrix.names
            else ""
        )
        raise UsageError(
            f"{matrix.source} is one table, so name its response with --target, or give a second "
            f"file.{columns}"
        )
    return matrix, None


def _dropped(sheets: list[Sheet], names: Sequence[str]) -> list[set[int]]:
    """A name is dropped from each sheet that has it; a number only from the first."""
    result: list[set[int]] = [set() for _ in sheets]
    for name in names:
        found = [
            sheet.matches(name) if k == 0 or (sheet.names and not name.isdecimal()) else []
            for k, sheet in enumerate(sheets)
        ]
        if not any(found):
            sheets[0].find(name, "--drop")
        for dropped, columns in zip(result, found):
            dropped.update(columns)
    return result


def _response(
    sheet: Sheet, target: str | None, dropped: set[int], role: str
) -> tuple[list[int], Any]:
    if (
        target is None
        and sheet.names is None
        and not sheet.levels
        and not sheet.flaws
        and 1 in (sheet.values.ndim, *sheet.values.shape)
    ):
        values = in_memory(sheet.values)
        sheet.values = (
            (values.toarray() if is_sparse(values) else values).reshape(-1, 1)
            if max(values.shape) == np.prod(values.shape)
            else values
        )
    columns = (
        cols.data_columns(sheet, dropped) if target is None else [sheet.find(target, "--target")]
    )
    if len(columns) > 1:
        raise DataError(
            f"{sheet.source} is {shape_text(sheet.values.shape)}, but {role} must be one column. "
            "Pick one with --target."
        )
    cols.refuse_unusable(
        sheet, columns, "The response must be numbers: recode it, or pick another --target."
    )
    return columns, sheet.column(columns[0])[:, None]


def _align(matrix: Sheet, others: list[Sheet]) -> None:
    """Settles doubtful headers by the row counts, and checks that row names agree."""
    for sheet in others:
        for longer, shorter in ((sheet, matrix), (matrix, sheet)):
            if longer.doubtful_header and longer.values.shape[0] == shorter.values.shape[0] + 1:
                longer.values, longer.lines = longer.values[1:], longer.lines[1:]  # type: ignore[index]
                watch.current().warn(
                    f"{longer.source}: took the first line as a header, since the rows then match."
                )
        sheet.doubtful_header = matrix.doubtful_header = False
        ours, theirs = matrix.row_names(), sheet.row_names()
        if ours is None or theirs is None or len(ours) != len(theirs):
            continue
        for row, (one, other) in enumerate(zip(as_text(ours), as_text(theirs))):
            if one != other:
                raise DataError(
                    f"The row names disagree: row {row + 1} is {one!r} in {matrix.source}, but "
                    f"{other!r} in {sheet.source}. Sort both files the same way."
                )


def _warn_of_doubt(sheet: Sheet) -> None:
    if sheet.doubtful_header:
        watch.current().warn(
            f"{sheet.source}: read the first line as data. "
            "If it is the header that pandas writes, add --header."
        )


def _table(
    inputs: Inputs,
    problem: str,
    matrix: Sheet,
    apart: Sheet | None,
    files: Files,
    sides: dict[str, Sheet],
) -> None:
    reading, roles = files.reading, (MATRIX_NAMES[problem][0], RESPONSE_NAMES.get(problem, "y")[0])
    response = apart or (matrix if problem != "glasso" else None)
    dropped = _dropped([matrix, response or matrix], reading.drop)
    by_row = [sides[role] for role in ("weights", "folds") if role in sides]
    if apart and apart.lines is not None and len(apart.lines) == 1 and not apart.names:
        apart.values, apart.lines = apart.values.T, None
    _align(matrix, [*([apart] if apart else []), *by_row])
    _warn_of_doubt(matrix)
    parts: list[tuple[Sheet, list[int], Any]] = []
    if response:
        parts.append((response, *_response(response, reading.target, dropped[1], roles[1])))
        if apart is None or (
            matrix.names
            and response.names
            and response.name(parts[0][1][0]) in matrix.names
            and reading.target
        ):
            dropped[0].add(
                parts[0][1][0]
                if apart is None
                else matrix.find(response.name(parts[0][1][0]), "--target")
            )
    untouched = (
        not (dropped[0] or reading.drop_missing or matrix.levels or matrix.flaws)
        and matrix.lines is None
    )
    if untouched:
        X, columns = matrix.values, list(range(matrix.width)) if matrix.names else []
    else:
        columns = cols.data_columns(matrix, dropped[0])
        cols.refuse_unusable(matrix, columns, None if reading.one_hot else ENCODE_OR_DROP)
        parts.insert(0, (matrix, columns, cols.take(matrix, columns)))
    arrays = _complete_rows(
        inputs, parts, [plain_values(s) for s in by_row if not s.levels], reading.drop_missing
    )
    if not untouched:
        X = arrays.pop(0)
        cols.warn_of_ids(matrix, columns, parts[0][2])
    X = _encoded(inputs, matrix, columns, X) if columns else X
    inputs.arrays = [X, *(y[:, 0] for y in arrays)]
    for role, sheet, values in zip(roles, (matrix, response or matrix), inputs.arrays):
        inputs.describe(role, sheet, values)


def _complete_rows(
    inputs: Inputs, parts: list[tuple[Sheet, list[int], Any]], weights: list[Array], drop: bool
) -> list[Any]:
    arrays = [values for _, _, values in parts]
    if drop and len({values.shape[0] for values in arrays}) == 1:
        gaps = [
            cols.missing_rows(values)
            for values in (*arrays, *weights)
            if values.shape[0] == arrays[0].shape[0]
        ]
        inputs.kept = kept = ~np.logical_or.reduce(gaps)
        if not kept.any():
            raise DataError(
                f"{parts[0][0].source}: every row has a missing value. "
                "Leave out the emptiest columns with --drop."
            )
        if not kept.all():
            watch.current().warn(
                f"Left out {(~kept).sum()} of {len(kept)} rows for their missing values."
            )
            arrays = [values[np.flatnonzero(kept)] for values in arrays]
    elif drop:
        return arrays  # the fit reports the mismatch
    for part in parts:
        cols.refuse_gaps(*part, inputs.kept)
    return arrays


def _encoded(inputs: Inputs, sheet: Sheet, columns: list[int], X: Any) -> Any:
    names, encoding = (
        [sheet.name(column) for column in columns],
        cols.observed_levels(sheet, columns, X),
    )
    if encoding:
        X = cols.one_hot(
            sheet,
            columns,
            X,
            [encoding[n] if j in sheet.levels else None for j, n in zip(columns, names)],
        )
    inputs.columns = {
        "names": names,
        "levels": encoding,
        "named": sheet.names is not None,
        "width": sheet.width,
    }
    inputs.extras["feature_names"] = cols.encoded_names(names, encoding)
    return X


def _signal(inputs: Inputs, first: Sheet | Container, files: Files) -> None:
    target, by = files.reading.target, files.reading.by
    if isinstance(first, Sheet):
        sheet = first
    elif target and len(first.entries) > 1:
        sheet, target = first.named(target), None
    else:
        sheet = first.pick(RESPONSE_NAMES["fused"])
    sheet = cols.transposed(sheet) if files.reading.transpose else sheet
    _warn_of_doubt(sheet)
    (dropped,) = _dropped([sheet], files.reading.drop)
    if by is not None:
        if isinstance(first, Container) and len(first.entries) > 1 and not os.path.exists(by):
            groups, column = first.named(by), 0
        elif sheet.matches(by) or not os.path.exists(by):
            groups, column = sheet, sheet.find(by, "--by")
            dropped.add(column)
        else:
            groups, column = files.sheet(by, ["by"]), 0
        inputs.extras["by"] = _group_labels(groups, column)
    if target is None and not dropped and sheet.lines is None and sheet.names is None:
        y = in_memory(sheet.values)
    else:
        columns = (
            cols.data_columns(sheet, dropped)
            if target is None
            else [sheet.find(target, "--target")]
        )
        cols.refuse_unusable(sheet, columns, "Pick the signal's column with --target.")
        y = cols.take(sheet, columns)
    inputs.arrays = [y]
    inputs.describe("y", sheet, y)


def _group_labels(sheet: Sheet, column: int) -> Array:
    cols.refuse_unusable(sheet, [column], None)
    labels = sheet.labels(column) if sheet.values.shape[0] > 1 else plain_values(sheet)
    if column in sheet.levels and (labels == "").any():
        raise DataError(
            f"{sheet.source}: {sheet.place(int(np.argmax(labels == '')), column)} has no label. "
            "Give every row one."
        )
    return labels


def _side_sheet(files: Files, name: str, role: str, problem: str) -> Sheet:
    vector = role != "operator" and (problem != "glasso" or role == "folds")
    return files.sheet(name, [role, *(["coef"] if role == "truth" else [])], vector)


def plain_values(sheet: Sheet) -> Any:
    if sheet.lines is None and sheet.names is None:
        return in_memory(sheet.values)
    columns = cols.data_columns(sheet, set())
    cols.refuse_unusable(sheet, columns, "It must hold numbers.")
    return cols.take(sheet, columns)


def _side_values(inputs: Inputs, role: str, sheet: Sheet) -> Any:
    last = sheet.width - 1
    values = (
        _group_labels(sheet, last)
        if role == "folds" and last in sheet.levels
        else plain_values(sheet)
    )
    if role in ("weights", "folds"):
        if inputs.kept is not None and values.size == len(inputs.kept):
            return values.ravel()[inputs.kept]
    elif (
        role != "operator"
        and (labels := sheet.row_names()) is not None
        and values.shape[1:] == (1,)
    ):
        names, given = inputs.extras.get("feature_names"), as_text(labels)
        if names and set(names) <= set(given):
            position = {name: row for row, name in enumerate(given)}
            return values[[position[name] for name in names]]
    return values
