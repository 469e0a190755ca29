"""R's .rds and .RData: data frames, matrices, vectors, sparse matrices and lists of them.

The library only parses. Functions, environments and the like are passed over, never evaluated.
"""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from rdata.parser import CharFlags, parse_data

from l1solve.arrays import Array
from l1solve.errors import DataError
from l1solve.io.container import Container, Content, Entry
from l1solve.io.formats.opened import Opened
from l1solve.io.formats.sparse import require_sparse, sparse_table
from l1solve.runtime import memory
from l1solve.tables.table import (
    Column,
    Labels,
    Table,
    from_columns,
    labels_of,
    not_numbers,
    with_row_names,
)

VECTORS = ("LGL", "INT", "REAL", "STR", "CPLX")
# Stored as counts of some unit.
TIMES = {"Date", "POSIXct", "POSIXlt", "difftime", "hms", "Period", "Duration"}
SPARSE = {f"{values}{shape}{order}Matrix" for values in "dln" for shape in "gs" for order in "CRT"}


class Value:
    """A parsed R object, with its attributes by name."""

    def __init__(self, parsed: Any) -> None:
        parsed = parsed.referenced_object or parsed
        self.parsed = parsed
        self.kind: str = parsed.info.type.name
        self.attributes = dict(_pairs(parsed.attributes))
        self.classes = set(self.texts_of("class") or ())

    def items(self) -> list["Value"]:
        return [Value(item) for item in self.parsed.value]

    def texts(self) -> list[str]:
        return [_text(item) for item in self.parsed.value]

    def texts_of(self, attribute: str) -> list[str] | None:
        value = self.attributes.get(attribute)
        return value.texts() if value and value.kind == "STR" else None

    def numbers(self) -> Array:
        stored = self.parsed.value
        if "integer64" in self.classes:
            whole = np.asarray(stored).view(np.int64)
            return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
        values = np.ma.filled(stored.astype(float), np.nan)
        # R's NA is a signalling NaN, on which numpy would warn.
        values[np.isnan(values)] = np.nan
        return values

    def shape(self) -> tuple[int, ...] | None:
        extent = self.attributes.get("dim") or self.attributes.get("Dim")
        return None if extent is None else tuple(map(int, extent.parsed.value))


def _text(parsed: Any) -> str:
    """NA is the empty string."""
    stored = parsed.value or b""
    try:
        return stored.decode("cp1252" if parsed.info.gp & CharFlags.LATIN1 else "utf-8")
    except UnicodeError:
        return stored.decode("latin-1")


def _pairs(parsed: Any) -> Iterator[tuple[str, Value]]:
    """The named items of a linked list."""
    while parsed is not None and parsed.info.type.name == "LIST":
        item, rest = parsed.value
        if parsed.tag is not None:
            yield _text((parsed.tag.referenced_object or parsed.tag).value), Value(item)
        parsed = rest


def read(opened: Opened) -> Content:
    memory.require(4 * opened.size, opened.source, "Save it as Parquet, which can stream.")
    workspace = opened.start.startswith(b"RD")
    try:
        with warnings.catch_warnings(action="ignore"):
            root = parse_data(opened.file.read(), extension=".rda" if workspace else ".rds").object
    except (NotImplementedError, KeyError, RecursionError) as error:
        raise DataError(
            f"{opened.source} is damaged, or holds R objects that cannot be read ({error}). "
            "Save just the data, with saveRDS."
        ) from None
    container = Container(opened.source, {})
    if workspace:
        for name, value in _pairs(root):
            _collect(container, name, value)
    elif _is_data(value := Value(root)):
        return _table(opened.source, value)
    else:
        _collect(container, "", value)
    return container


def _is_data(value: Value) -> bool:
    return value.kind in VECTORS or bool(value.classes & {"data.frame", *SPARSE})


def _collect(container: Container, key: str, value: Value) -> None:
    if _is_data(value):
        source = f"{container.source}:/{key}"
        container.entries[key] = Entry(value.shape(), partial(_table, source, value))
    elif value.kind == "VEC":
        items = value.items()
        names = value.texts_of("names") or [""] * len(items)
        for number, (name, item) in enumerate(zip(names, items), 1):
            _collect(container, f"{key}/{name or number}".lstrip("/"), item)


def _table(source: str, value: Value) -> Table:
    if "data.frame" in value.classes:
        return _frame(source, value)
    if value.classes & SPARSE:
        return _named(_sparse(source, value), value.attributes.get("Dimnames"))
    column = _column(value)
    shape = value.shape() or (len(value.parsed.value),)
    if isinstance(column, np.ndarray):
        table = Table(source, column.reshape(shape, order="F"))
    elif shape[0] == len(value.parsed.value):
        table = from_columns(source, None, [column], shape[0])
    else:
        raise DataError(f"{source} is a matrix of other things than numbers. Save it as numbers.")
    if names := value.texts_of("names"):
        table.row_labels = np.array(names, object)
    return _named(table, value.attributes.get("dimnames"))


def _named(table: Table, dimnames: Value | None) -> Table:
    for axis, names in enumerate(dimnames.items() if dimnames else ()):
        if names.kind == "STR" and axis == 0:
            table.row_labels = _row_labels(names)
        elif names.kind == "STR" and axis == 1:
            table.names = names.texts()
    return table


def _row_labels(names: Value) -> Array | None:
    """R numbers the rows that nobody has named, and a subset keeps those numbers."""
    if names.kind != "STR" or all(map(str.isdecimal, texts := names.texts())):
        return None
    return np.array(texts, object)


def _column(value: Value) -> Column:
    if times := value.classes & TIMES:
        return not_numbers(f"{min(times)} values")
    if "factor" in value.classes:
        return Labels(value.numbers() - 1, value.texts_of("levels") or [])
    if value.kind == "STR":
        return labels_of(value.texts())
    if value.kind in ("LGL", "INT", "REAL"):
        return value.numbers()
    return not_numbers("complex values" if value.kind == "CPLX" else "lists or other objects")


def _frame_columns(frame: Value) -> Iterator[tuple[str, Column]]:
    """A matrix among the columns, such as spectra, is spread out as write.csv does it."""
    for name, value in zip(frame.texts_of("names") or (), frame.items()):
        column = _column(value)
        shape = value.shape() or ()
        if len(shape) < 2 or shape[1] == 1:
            yield name, column
        elif len(shape) == 2 and isinstance(column, np.ndarray):
            matrix = _table(name, value)
            for j, inner in enumerate(matrix.names or map(str, range(1, matrix.width + 1))):
                yield f"{name}.{inner}", matrix.column(j)
        else:
            yield name, not_numbers("an array")


def _frame(source: str, frame: Value) -> Table:
    row_names = frame.attributes["row.names"]
    stored = row_names.parsed.value
    # Automatic row names are stored as NA and then plus or minus their count.
    is_automatic = row_names.kind == "INT" and np.ma.is_masked(stored)
    rows = abs(int(stored[1])) if is_automatic else len(stored)
    pairs = list(_frame_columns(frame))
    table = from_columns(source, [name for name, _ in pairs], (each for _, each in pairs), rows)
    table.row_labels = _row_labels(row_names)
    return with_row_names(table)


def _sparse(source: str, value: Value) -> Table:
    """The Matrix package's general and symmetric classes, by column, by row or as triplets."""
    import scipy.sparse as sp

    slots = value.attributes
    shape = value.shape() or ()
    i, j, p = (slots[name].parsed.value if name in slots else None for name in "ijp")
    count = len(slots["i" if "i" in slots else "j"].parsed.value)
    require_sparse(source, shape, count)
    values = slots["x"].numbers() if "x" in slots else np.ones(count)
    if p is None:
        matrix = sp.coo_array((values, (i, j)), shape)
    elif j is None:
        matrix = sp.csc_array((values, i, p), shape)
    else:
        matrix = sp.csr_array((values, j, p), shape)
    table = sparse_table(source, matrix)
    if "uplo" in slots:
        triangle = table.values
        table.values = sp.csc_array(triangle + triangle.T - sp.diags_array(triangle.diagonal()))
    return table
