"""pandas' fixed layout: a frame is a block for each type. Text is pickled, and so is not read."""

from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError
from l1solve.io.formats.hdf5.nodes import attribute, labels
from l1solve.storage.sources import in_memory
from l1solve.tables.table import (
    Column,
    Flaw,
    Table,
    as_text,
    column_of,
    date_labels,
    from_columns,
    not_numbers,
)

PICKLED = Flaw("is stored as pickled objects, which are never loaded. Use --drop, or save CSV.")


def read(source: str, group: Any) -> Table:
    kind = attribute(group, "pandas_type")
    if kind == "series":
        return _series(source, group)
    if kind == "frame" and (names := _index(group, "axis0")) is not None:
        return _frame(source, group, as_text(names))
    raise DataError(
        f"{source} is in a pandas layout that needs unpickling, which is never done. Save it "
        "with format='fixed' and plain column names, or as CSV."
    )


def _series(source: str, group: Any) -> Table:
    if _flaw(group["values"]):
        kind = attribute(group["values"], "value_type") or "pickled objects"
        raise DataError(f"{source} holds {kind}, not numbers. Convert it, or save it as CSV.")
    return Table(source, in_memory(group["values"]), row_labels=_index(group, "index"))


def _frame(source: str, group: Any, names: list[str]) -> Table:
    columns: dict[str, Column] = {}
    rows = 0
    for block in range(int(group.attrs["nblocks"])):
        items = _index(group, f"block{block}_items")
        if items is None:
            raise DataError(f"{source} has column names of mixed types. Make them all text.")
        node = group[f"block{block}_values"]
        if flaw := _flaw(node):
            columns |= dict.fromkeys(as_text(items), flaw)
            continue
        values = in_memory(node)
        by_column = np.atleast_2d(values.T if node.attrs.get("transposed", 0) else values)
        columns |= zip(as_text(items), map(column_of, by_column))
        rows = by_column.shape[1]
    if len(columns) < len(names):
        raise DataError(f"{source} has several columns of one name. Rename them.")
    table = from_columns(source, names, [columns[name] for name in names], rows)
    table.row_labels = _index(group, "axis1")
    return table


def _flaw(node: Any) -> Flaw | None:
    """Dates and durations are stored as counts, in a unit that pandas chose."""
    if node.dtype.kind == "O":
        return PICKLED
    return not_numbers(attribute(node, "value_type")) if "value_type" in node.attrs else None


def _index(group: Any, name: str) -> Array | None:
    """An index's labels, or None if they are pickled. Those of several levels are joined."""
    if attribute(group, f"{name}_variety") != "multi":
        return _level(group.get(name))
    parts = []
    for k in range(int(group.attrs[f"{name}_nlevels"])):
        if (level := _level(group[f"{name}_level{k}"])) is None:
            return None
        parts.append(np.array([*as_text(level), ""], object)[in_memory(group[f"{name}_label{k}"])])
    return np.array([" ".join(row) for row in zip(*parts)], object)


def _level(node: Any) -> Array | None:
    if node is None or node.dtype.kind == "O":
        return None
    kind = attribute(node, "kind")
    if not kind.startswith(("datetime64", "timedelta64")):
        return labels(node)
    # Older files name no unit.
    times = in_memory(node).astype(kind if "[" in kind else f"{kind}[ns]")
    return date_labels(times) if times.dtype.kind == "M" else times / np.timedelta64(1, "s")
