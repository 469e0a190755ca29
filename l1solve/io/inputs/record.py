"""What reading a command's inputs yields."""

from dataclasses import dataclass, field
from typing import Any

from l1solve.arrays import Array
from l1solve.tables.table import Table


@dataclass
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

    def describe(self, role: str, table: Table, values: Any) -> None:
        facts = {"role": role, "path": table.source, "shape": list(values.shape)}
        facts["dtype"] = str(values.dtype)
        self.described[role] = facts | ({"form": list(table.form)} if table.form else {})
