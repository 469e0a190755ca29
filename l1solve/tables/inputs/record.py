"""What goes into the assembly of a problem's arrays, and what comes out."""

from collections.abc import Sequence
from dataclasses import field
from typing import Any

from l1solve.arrays import Array
from l1solve.options.families import FAMILIES, Family
from l1solve.runtime.records import frozen, mutable
from l1solve.tables.table import Table

# The options that have a value for each row, and those of them whose values are labels.
BY_ROW = ("weights", "folds", "offset", "event", "by", "position")
LABELLED = ("folds", "by", "groups")


@mutable
class Sources:
    # The names of the matrix or signal, and of the response if there is one.
    roles: tuple[str, ...]
    matrix: Table
    # The table that holds the response, which may be the matrix's own.
    response: Table | None = None
    targets: tuple[str, ...] = ()
    # For each option that carries data: its table, or the name of a column.
    sides: dict[str, Table | str] = field(default_factory=dict)
    # A file's row names must agree with the others'. A data frame's index is often incidental.
    from_files: bool = True


@frozen
class Picking:
    """Which rows and columns are used, and how."""

    drop: tuple[str, ...] = ()
    drop_missing: bool = False
    one_hot: bool = False
    categorical: tuple[str, ...] = ()
    group_levels: bool = False
    # None where the response is one column of numbers.
    family: Family | None = None
    # The bytes beyond which a matrix must stay on disk.
    memory: int | None = None
    feature_names: Any = None
    # When an earlier fit is repeated: the columns that it used otherwise, and the rows it kept.
    ignored: tuple[str, ...] = ()
    kept: Array | None = None

    @classmethod
    def of(cls, given: dict[str, Any], has_families: bool) -> "Picking":
        values = {name: given[name] for name in cls.__dataclass_fields__.keys() & given}
        values["family"] = FAMILIES[given.get("family", "gaussian")] if has_families else None
        return cls(**values)


@mutable
class Part:
    """Some columns of a table."""

    table: Table
    columns: list[int]
    values: Any


@mutable
class Inputs:
    arrays: list[Any] = field(default_factory=list)
    # Options that carry data, such as weights and feature_names.
    extras: dict[str, Any] = field(default_factory=dict)
    # For each role: the path, shape and dtype that it came from.
    described: dict[str, dict[str, Any]] = field(default_factory=dict)
    # The columns that the features were made from, and how: what `predict` repeats.
    columns: dict[str, Any] = field(default_factory=dict)
    # The recipe, if `generate` wrote the file.
    generated: dict[str, Any] = field(default_factory=dict)
    # Which rows --drop-missing kept.
    kept: Array | None = None

    def describe(self, role: str, table: Table, values: Any, columns: Sequence[str] = ()) -> None:
        """`columns` are given where the values are only some of the table's."""
        facts = {"role": role, "path": table.source, "shape": list(values.shape)}
        facts["dtype"] = str(values.dtype)
        if columns:
            facts["columns"] = list(columns)
        if table.form:
            facts["form"] = list(table.form)
        self.described[role] = facts
