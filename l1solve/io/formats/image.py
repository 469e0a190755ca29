"""PNG and TIFF, as the numbers that they store. A transparent pixel is a missing value."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from math import prod

import numpy as np
import tifffile
from PIL import Image

from l1solve.arrays import Array
from l1solve.errors import DataError, shape_text
from l1solve.io.container import Container, Content, Entry
from l1solve.io.formats.opened import Opened
from l1solve.runtime import memory
from l1solve.tables.table import from_array

COLOURS = ("red", "green", "blue")
# Where a PNG gives its bits for each sample and its kind of pixel, which is 0 for plain grey.
PNG_DEPTH = 24
PNG_KIND = 25
GDAL_NODATA = 42113


def read_png(opened: Opened) -> Content:
    depth = opened.start[PNG_DEPTH]
    is_grey = opened.start[PNG_KIND] == 0
    if depth == 16 and not is_grey:
        raise _unsupported(opened.source, "has several channels of 16 bits")
    with Image.open(opened.file, formats=["PNG"]) as image:
        # Only this looks at the checksums.
        image.verify()
    return _content(opened.source, _by_pillow(opened, "PNG"))


def read_tiff(opened: Opened) -> Content:
    source = opened.source
    with _complaints_as_errors(), tifffile.TiffFile(opened.file, name="image") as file:
        page = file.pages.first
        if not all(other.is_reduced for other in file.pages[1:]):
            raise _unsupported(source, f"is a stack of {len(file.pages)} images")
        _require(source, page.shape)
        plain = page.photometric in (tifffile.PHOTOMETRIC.MINISBLACK, tifffile.PHOTOMETRIC.RGB)
        if plain and _is_decodable(page):
            pixels = page.asarray()
            pixels = np.moveaxis(pixels, 0, -1) if page.axes.startswith("S") else pixels
        elif page.samplesperpixel > 1 and page.bitspersample != 8:
            raise _unsupported(source, "has several deep channels, and is compressed")
        else:
            pixels = _by_pillow(opened, "TIFF")
            if plain and page.bitspersample in (8, 32):
                # Pillow has no type for signed bytes or for unsigned 32-bit integers.
                pixels = pixels.astype(page.dtype)
        if GDAL_NODATA in page.tags:
            pixels = np.where(pixels == page.nodata, np.nan, pixels)
        if tifffile.EXTRASAMPLE.UNSPECIFIED in page.extrasamples or len(page.extrasamples) > 1:
            raise _unsupported(source, f"has {page.samplesperpixel} bands")
    return _content(source, pixels)


def _is_decodable(page: tifffile.TiffPage) -> bool:
    """By tifffile alone. Pillow has more codecs, such as LZW, but fewer types of number."""
    codecs = tifffile.COMPRESSION
    simple = page.compression in (codecs.NONE, codecs.ADOBE_DEFLATE, codecs.DEFLATE, codecs.LZMA)
    return simple and page.predictor in (1, 2) and page.bitspersample in (1, 8, 16, 32, 64)


class _Complaints(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.ERROR:
            raise ValueError(record.getMessage())


@contextmanager
def _complaints_as_errors() -> Iterator[None]:
    """tifffile logs what is corrupt, and goes on."""
    handler = _Complaints()
    logging.getLogger("tifffile").addHandler(handler)
    try:
        yield
    finally:
        logging.getLogger("tifffile").removeHandler(handler)


def _by_pillow(opened: Opened, kind: str) -> Array:
    opened.file.seek(0)
    with warnings.catch_warnings(action="ignore"), Image.open(opened.file, formats=[kind]) as image:
        _require(opened.source, (image.height, image.width, len(image.getbands())))
        if image.mode in ("P", "PA", "CMYK", "YCbCr", "LAB") or (
            image.mode == "RGB" and image.has_transparency_data
        ):
            return np.asarray(image.convert("RGBA"))
        pixels = np.asarray(image)
        if "transparency" in image.info:
            return np.where(pixels == image.info["transparency"], np.nan, pixels)
        return pixels


def _require(source: str, shape: tuple[int, ...]) -> None:
    memory.require(16.0 * prod(shape), f"{source}: an image of {shape_text(shape)}", "Crop it.")


def _unsupported(source: str, fact: str) -> DataError:
    return DataError(f"{source} {fact}. Save one grey image, or the numbers as .npy.")


def _content(source: str, pixels: Array) -> Content:
    """Colours are not mixed into a grey that the file does not hold: each is a dataset."""
    if pixels.ndim == 2:
        return from_array(source, pixels)
    if pixels.shape[2] in (2, 4):
        colours = pixels[..., :-1]
        transparent = pixels[..., -1:] == 0
        pixels = np.where(transparent, np.nan, colours) if transparent.any() else colours
    channels = list(np.moveaxis(pixels, -1, 0))
    if all(np.array_equal(channels[0], other, equal_nan=True) for other in channels[1:]):
        return from_array(source, channels[0])
    entries = {
        name: Entry(channel.shape, partial(from_array, f"{source}:/{name}", channel))
        for name, channel in zip(COLOURS, channels)
    }
    return Container(source, entries)
