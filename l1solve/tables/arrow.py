"""Arrow's tables and columns, from Python or from a Feather or Parquet file."""

from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.tables.table import (
    Column,
    Labels,
    Table,
    as_text,
    date_labels,
    from_columns,
    not_numbers,
)


def table_of(value: Any, source: str) -> Table:
    if not hasattr(value, "schema"):
        return from_columns(source, None, [column_of(value)], len(value))
    names = value.schema.names
    index = index_fields(value.schema)
    kept = [position for position in range(len(names)) if position not in index]
    columns = (column_of(value.column(position)) for position in kept)
    table = from_columns(source, [names[position] for position in kept], columns, value.num_rows)
    table.row_labels = row_labels([value.column(position) for position in index])
    return table


def index_fields(schema: Any) -> list[int]:
    """The fields in which pandas has stored its index, which are row names and not data."""
    stored = (schema.pandas_metadata or {}).get("index_columns", [])
    return [position for position, name in enumerate(schema.names) if name in stored]


def row_labels(columns: list[Any]) -> Array | None:
    if not columns:
        return None
    parts = [_index_level(column) for column in columns]
    if len(parts) == 1:
        return parts[0]
    return np.array([" ".join(row) for row in zip(*map(as_text, parts))], object)


def _index_level(column: Any) -> Array:
    import pyarrow as pa

    if pa.types.is_integer(column.type) and not column.null_count:
        return column.to_numpy()
    if is_number(column.type):
        return numbers(column)
    if pa.types.is_timestamp(column.type):
        return date_labels(column.to_numpy())
    return np.array(["" if label is None else str(label) for label in column.to_pylist()], object)


def is_number(kind: Any) -> bool:
    from pyarrow import types

    tests = types.is_floating, types.is_integer, types.is_boolean, types.is_decimal, types.is_null
    return any(test(kind) for test in tests)


def is_text(kind: Any) -> bool:
    from pyarrow import types

    tests = types.is_string, types.is_large_string, types.is_string_view, types.is_dictionary
    return any(test(kind) for test in tests)


def column_of(column: Any) -> Column:
    if is_number(column.type):
        return numbers(column)
    return labels(column) if is_text(column.type) else not_numbers(column.type)


def labels(column: Any) -> Labels:
    import pyarrow as pa

    chunks = _chunks(column.cast(pa.large_string()).dictionary_encode())
    codes = [numbers(chunk.indices) for chunk in chunks]
    # The chunks share one dictionary.
    levels = chunks[-1].dictionary.to_pylist() if chunks else []
    return Labels(np.concatenate([np.empty(0), *codes]), levels)


def _chunks(column: Any) -> list[Any]:
    return [chunk for chunk in getattr(column, "chunks", [column]) if len(chunk)]


def numbers(column: Any, out: Array | None = None) -> Array:
    """Nulls are NaN. This reads the buffers, because Arrow's own to_numpy imports pandas."""
    import pyarrow as pa

    if pa.types.is_decimal(column.type):
        # The direct cast is not correctly rounded.
        column = column.cast(pa.string())
    if column.type != pa.float64():
        column = column.cast(pa.float64(), safe=False)
    out = np.empty(len(column)) if out is None else out
    start = 0
    for chunk in _chunks(column):
        validity, data = chunk.buffers()
        part = out[start : start + len(chunk)]
        part[:] = np.frombuffer(data, float, len(chunk), 8 * chunk.offset)
        if chunk.null_count:
            valid = np.unpackbits(np.frombuffer(validity, np.uint8), bitorder="little")
            part[valid[chunk.offset : chunk.offset + len(chunk)] == 0] = np.nan
        start += len(chunk)
    return out
