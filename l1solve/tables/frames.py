"""pandas, polars and Arrow tables and series as Tables. Only the value's own library is used."""

import numbers
import sys
from decimal import Decimal
from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.tables import arrow
from l1solve.tables.table import (
    Column,
    Flaw,
    Labels,
    Table,
    as_text,
    date_labels,
    decoded,
    from_columns,
    not_numbers,
)

_CLASSES = {
    "pandas": ("DataFrame", "Series", "Index", "Categorical"),
    "polars": ("DataFrame", "LazyFrame", "Series"),
    "pyarrow": ("Table", "RecordBatch", "ChunkedArray", "Array"),
}


def _library(value: object) -> str | None:
    """A library that is not loaded cannot have made the value."""
    for library, names in _CLASSES.items():
        module = sys.modules.get(library)
        if any(isinstance(value, getattr(module, name, ())) for name in names):
            return library
    return None


def is_frame(value: object) -> bool:
    return _library(value) is not None


def table_of(value: Any, source: str) -> Table:
    """A series is one column. The values may be the frame's own memory: never write to them."""
    convert = {"pandas": _from_pandas, "polars": _from_polars, "pyarrow": arrow.table_of}
    return convert[str(_library(value))](value, source)


def _from_pandas(value: Any, source: str) -> Table:
    import pandas as pd

    names: list[str] | None
    if isinstance(value, pd.DataFrame):
        frame = value
        names = [str(name) for name in frame.columns]
    else:
        series = pd.Series(value)
        frame = series.to_frame()
        names = None if series.name is None else [str(series.name)]
    dtypes = list(frame.dtypes)
    plain = all(isinstance(dtype, np.dtype) and dtype.kind in "fiub" for dtype in set(dtypes))
    if plain and len(set(dtypes)) == 1:
        table = Table(source, frame.to_numpy(), names)
    else:
        sparse = 2 * sum(map(_is_zero_filled, dtypes)) >= max(len(dtypes), 2)
        columns = (
            _sparse_column(series) if sparse and _is_zero_filled(series.dtype) else _column(series)
            for _, series in frame.items()
        )
        table = from_columns(source, names, columns, len(frame), sparse)
    table.row_labels = _index_labels(frame.index)
    return table


def _index_labels(index: Any) -> Array | None:
    import pandas as pd

    if index.equals(pd.RangeIndex(len(index))):
        return None
    if isinstance(index.dtype, np.dtype) and index.dtype.kind in "fiu":
        return index.to_numpy()
    if isinstance(index.dtype, np.dtype) and index.dtype.kind == "M":
        return date_labels(index.to_numpy())
    if index.nlevels > 1:
        return np.array([" ".join(map(str, labels)) for labels in index], object)
    return index.astype(str).to_numpy(object, na_value="")


def _is_zero_filled(dtype: Any) -> bool:
    import pandas as pd

    if not isinstance(dtype, pd.SparseDtype) or dtype.subtype.kind not in "fiub":
        return False
    return not pd.isna(dtype.fill_value) and bool(dtype.fill_value == 0)


def _sparse_column(series: Any) -> Any:
    import scipy.sparse as sp

    values = series.array.sp_values.astype(float)
    rows = series.array.sp_index.to_int_index().indices
    return sp.csc_array((values, rows, [0, len(rows)]), shape=(len(series), 1))


def _column(series: Any) -> Column:
    import pandas as pd

    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return Labels(series.cat.codes.to_numpy(), as_text(dtype.categories.to_numpy(object)))
    if isinstance(dtype, pd.ArrowDtype):
        return arrow.column_of(series.array.__arrow_array__())
    if isinstance(dtype, pd.SparseDtype):
        return _column(series.sparse.to_dense())
    if dtype.kind in "fiub":
        return series.to_numpy(float, na_value=np.nan)
    if not pd.api.types.is_string_dtype(dtype):
        return not_numbers(dtype)
    try:
        codes, distinct = pd.factorize(series)
    except TypeError:
        return not_numbers("lists or other collections")
    return _objects(codes, list(distinct))


def objects_column(cells: list[object]) -> Column:
    """From Python objects, of which None is a missing one."""
    if all(isinstance(cell, float | int | None) for cell in cells):
        return np.array(cells, float)
    code_of: dict[object, int] = {}
    codes = [-1 if cell is None else code_of.setdefault(cell, len(code_of)) for cell in cells]
    return _objects(np.array(codes), list(code_of))


def _objects(codes: Array, distinct: list[object]) -> Column:
    """A column of Python objects, from its distinct values. A code of −1 is a missing one."""
    is_number = [isinstance(item, numbers.Real | Decimal | np.bool_) for item in distinct]
    if all(is_number):
        return np.array([*distinct, np.nan], float)[codes]
    is_text = [isinstance(item, str | bytes) for item in distinct]
    if all(is_text):
        return Labels(codes, [decoded(item) for item in distinct])
    if not any(is_number) and not any(is_text):
        return not_numbers(f"{type(distinct[0]).__name__} objects")
    usual, kind = (is_number, "numbers") if any(is_number) else (is_text, "text")
    odd = usual.index(False)
    row = int(np.argmax(codes == odd))
    return Flaw(f"holds {kind}, but {distinct[odd]!r} in row {row + 1}. Correct it.")


def _from_polars(value: Any, source: str) -> Table:
    import polars as pl

    if isinstance(value, pl.Series):
        names = [value.name] if value.name else None
        return from_columns(source, names, [_polars_column(value)], len(value))
    frame = value.collect() if isinstance(value, pl.LazyFrame) else value
    if set(frame.dtypes) in ({pl.Float64}, {pl.Float32}):
        return Table(source, frame.to_numpy(), frame.columns)
    return from_columns(source, frame.columns, map(_polars_column, frame), frame.height)


def _polars_column(series: Any) -> Column:
    import polars as pl

    dtype = series.dtype
    if dtype.is_numeric() or dtype in (pl.Boolean, pl.Null):
        return series.cast(pl.Float64).to_numpy()
    if dtype not in (pl.String, pl.Categorical, pl.Enum):
        return not_numbers(dtype.base_type())
    text = series.cast(pl.String)
    levels = text.drop_nulls().unique().to_list()
    codes = text.cast(pl.Enum(levels)).to_physical().cast(pl.Float64)
    return Labels(codes.to_numpy(), levels)
