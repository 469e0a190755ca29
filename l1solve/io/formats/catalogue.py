"""The formats, each known by its first bytes. A reader is imported when its format turns up."""

import re
from importlib import import_module
from typing import NamedTuple

from l1solve.errors import DataError
from l1solve.io.container import Content
from l1solve.io.formats.opened import Opened
from l1solve.runtime.extras import needing


class Format(NamedTuple):
    name: str
    # A pattern for the first bytes. It must not match any ordinary text: "PAR1" is also a gene.
    signature: bytes
    # A module of this package and its function, or None for a format that is only recognised.
    reader: str | None = None
    # Whether the module imports libraries of the `formats` extra.
    optional: bool = False


# One of the bytes that no text has, near the beginning.
_BINARY = rb"(?=.{0,200}[\x00-\x08\x0e-\x19])"
# R's version of the format, its own version, and the oldest one that reads the file.
_R_TEXT = rb"A\r?\n[23]\r?\n\d{6}\r?\n(131840|197888)\r?\n"
_R_BINARY = rb"X\n\x00\x00\x00[\x02\x03]|B\n[\x02\x03]\x00\x00\x00"

# The first match holds.
FORMATS = (
    Format("gzip data", rb"\x1f\x8b", "compressed:read_gzip"),
    Format("bzip2 data", rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", "compressed:read_bzip2"),
    Format("xz data", rb"\xfd7zXZ\x00", "compressed:read_xz"),
    Format("zstd data", rb"\x28\xb5\x2f\xfd|[P-_]\*M\x18", "zstd:read", optional=True),
    Format("a .npy file", rb"\x93NUMPY[\x01-\x03]", "npy:read"),
    Format("a zip archive", rb"PK(\x03\x04|\x05\x06)", "archive:read"),
    Format("HDF5", rb"(.{512}|.{1024}|.{2048}|.{4096})?\x89HDF\r\n\x1a\n", "hdf5.tree:read"),
    Format("a netCDF file", rb"CDF[\x01\x02]", "netcdf:read"),
    Format("a MATLAB file", rb"MATLAB.{118}(\x00\x01IM|\x01\x00MI)", "matlab:read"),
    Format("a Parquet file", _BINARY + rb"PAR1", "parquet:read", optional=True),
    Format("a Feather file", rb"ARROW1\x00\x00", "arrow:read_file", optional=True),
    Format("an Arrow stream", rb"\xff{4}...\x00", "arrow:read_stream", optional=True),
    Format("an Excel workbook", rb"\xd0\xcf\x11\xe0\xa1\xb1", "excel:read", optional=True),
    Format(
        "an R data file",
        rb"(RD[XAB][23]\r?\n)?(%b|%b)" % (_R_BINARY, _R_TEXT),
        "r:read",
        optional=True,
    ),
    Format(
        "a Stata file",
        rb"<stata_dta><header>|[h-s][\x01\x02]\x01",
        "statistical:read_stata",
        optional=True,
    ),
    Format("an SPSS file", _BINARY + rb"\$FL[23]", "statistical:read_spss", optional=True),
    Format("a PNG image", rb"\x89PNG\r\n\x1a\n", "image:read_png", optional=True),
    Format("a TIFF image", rb"II[*+]\x00|MM\x00[*+]", "image:read_tiff", optional=True),
    Format("a pickle (never loaded, since it can run code)", rb"\x80[\x02-\x05]"),
    Format("a netCDF file of the kind CDF-5", rb"CDF\x05"),
    Format("a Feather file of version 1", _BINARY + rb"FEA1"),
    Format("a SAS file", rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB"),
    Format("a JPEG image", rb"\xff\xd8\xff"),
    Format("a Matrix Market file", rb"(?i).{0,6}%%matrixmarket", "market:read"),
    Format("text", rb"", "text.choice:read"),
)


def read(opened: Opened) -> Content:
    if not opened.start:
        raise DataError(f"{opened.source} is empty. Check that it was saved completely.")
    found = next(each for each in FORMATS if re.match(each.signature, opened.start, re.DOTALL))
    if found.reader is None:
        raise DataError(f"{opened.source} is {found.name}. Save it as CSV, Parquet, .npy or HDF5.")
    module, function = f"{__package__}.{found.reader}".split(":")
    if found.optional:
        with needing("formats", f"{opened.source} is {found.name}, and reading it", DataError):
            import_module(module)
    return getattr(import_module(module), function)(opened)
