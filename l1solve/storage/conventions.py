"""netCDF's attributes that say what stored numbers mean: packing, and marks for missing values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from l1solve.arrays import Array
from l1solve.runtime.records import frozen
from l1solve.storage.stored import Columns, Stored, View

ATTRIBUTES = (
    "_FillValue",
    "missing_value",
    "valid_range",
    "valid_min",
    "valid_max",
    "scale_factor",
    "add_offset",
    "_Unsigned",
)

# What netCDF leaves where nothing was written. Bytes have no value to spare, and so have none.
DEFAULT_FILL = {
    "i2": -(2**15) + 1,
    "u2": 2**16 - 1,
    "i4": -(2**31) + 1,
    "u4": 2**32 - 1,
    "i8": -(2**63) + 2,
    "u8": 2**64 - 2,
    "f4": 1.875 * 2.0**122,
    "f8": 1.875 * 2.0**122,
}


@frozen
class Packing:
    """value = stored · scale + offset. The marks and the valid range are in stored numbers."""

    marks: tuple[Any, ...] = ()
    lowest: Any = None
    highest: Any = None
    scale: Any = None
    offset: Any = None
    unsigned: bool = False

    def unpack(self, stored: Array) -> Array:
        """It may overwrite `stored`."""
        if self.unsigned:
            stored = _as_unsigned(stored)
        missing = np.zeros(stored.shape, bool)
        for mark in self.marks:
            missing |= stored == mark
        if self.lowest is not None:
            missing |= stored < self.lowest
        if self.highest is not None:
            missing |= stored > self.highest
        values = stored.astype(self.unpacked_type(stored.dtype), copy=not stored.flags.writeable)
        values[missing] = np.nan
        if self.scale is not None:
            values *= self.scale
        if self.offset is not None:
            values += self.offset
        return values

    def unpacked_type(self, stored: np.dtype[Any]) -> np.dtype[Any]:
        factors = [factor for factor in (self.scale, self.offset) if factor is not None]
        return np.result_type(stored, np.float32, *factors)


def _as_unsigned(values: Array) -> Array:
    return values.view(values.dtype.str.replace("i", "u"))


def packing_of(attributes: Mapping[str, Any], dtype: np.dtype[Any], netcdf: bool) -> Packing | None:
    """None if the numbers mean themselves. Plain HDF5 borrows the attributes, but no defaults."""
    if dtype.kind not in "fiu":
        return None
    unsigned = dtype.kind == "i" and "true" in str(attributes.get("_Unsigned", "")).lower()

    def numbers(name: str) -> Array:
        values = np.ravel(attributes.get(name, ()))
        return values if values.dtype.kind in "fiu" else np.empty(0)

    def as_stored(name: str) -> Array:
        values = numbers(name)
        if dtype.kind == "f":
            # A double's -999.9 must equal the single that the array holds for it.
            with np.errstate(over="ignore"):
                return values.astype(dtype)
        return _as_unsigned(values.astype(dtype)) if unsigned else values

    marks = [*as_stored("_FillValue"), *as_stored("missing_value")]
    if netcdf and "_FillValue" not in attributes and dtype.str[1:] in DEFAULT_FILL and not unsigned:
        marks.append(dtype.type(DEFAULT_FILL[dtype.str[1:]]))
    valid = as_stored("valid_range")
    packing = Packing(
        marks=tuple(mark for mark in marks if not np.isnan(mark)),
        lowest=next(iter([*valid[:1], *as_stored("valid_min")]), None),
        highest=next(iter([*valid[1:], *as_stored("valid_max")]), None),
        scale=next(iter(numbers("scale_factor")), None),
        offset=next(iter(numbers("add_offset")), None),
        unsigned=unsigned,
    )
    return None if packing == Packing() else packing


class Unpacked(View):
    def __init__(self, source: Stored, packing: Packing) -> None:
        super().__init__(source)
        self.packing = packing
        self.dtype = packing.unpacked_type(source.dtype)

    @property
    def T(self) -> "Unpacked":
        return Unpacked(self.source.T, self.packing)

    def whole(self) -> Array:
        return self.packing.unpack(self.source.whole())

    def changed(self, block: Array, start: int, columns: Columns) -> Array:
        return self.packing.unpack(block)
