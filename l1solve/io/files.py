"""Opening an input: standard input, a glob, a folder or file[:/dataset], known by its content."""

import glob
import io
import json
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO

from l1solve.errors import DataError, UsageError, suggestion
from l1solve.io.container import Container, Entry
from l1solve.io.formats.npy import read_npy, read_npz
from l1solve.io.reading import Reading
from l1solve.io.stacking import stacked
from l1solve.tables.table import Table

RECIPE_FILE = "recipe.json"
HDF5 = b"\x89HDF\r\n\x1a\n"
COMPRESSED = {b"\x1f\x8b": "gzip", b"BZh9": "bz2", b"\xfd7zXZ": "lzma"}
UNREAD = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"PAR1": "a Parquet file",
    b"ARROW1": "an Arrow file",
    b"RDX": "an R data file",
    b"X\n\0\0": "an R data file",
    **{
        bytes([0x80, version]): "a pickle (never loaded, since it can run code)"
        for version in range(2, 6)
    },
}


def split_name(name: str) -> tuple[str, str | None]:
    """The path, and the dataset after a colon. A file that exists under the whole name wins."""
    path, colon, dataset = name.rpartition(":")
    if (
        colon
        and not os.path.exists(name)
        and (path == "-" or os.path.exists(path) or glob.glob(path) or dataset[:1] == "/")
    ):
        return path, dataset
    return name, None


def expand(path: str) -> list[str]:
    """A glob's files in natural order, so that part2 comes before part10."""
    found = [] if os.path.exists(path) else glob.glob(path)
    return sorted(
        found,
        key=lambda name: [
            int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", name)
        ],
    ) or [path]


def paths_of(name: str) -> list[str]:
    """Every file that an input could read."""
    paths = expand(split_name(name)[0])
    inside = [
        str(child)
        for path in paths
        if os.path.isdir(path)
        for child in Path(path).iterdir()
        if child.suffix in (".npy", ".csv")
    ]
    return ["/dev/stdin" if path == "-" else path for path in paths] + inside


@contextmanager
def explained(source: str) -> Iterator[None]:
    """Libraries raise all sorts on a damaged file."""
    try:
        yield
    except (DataError, UsageError, MemoryError):
        raise
    except FileNotFoundError:
        folder = Path(source).parent
        near = (
            suggestion(Path(source).name, os.listdir(folder))
            if os.access(folder, os.R_OK) and folder.is_dir()
            else ""
        )
        raise DataError(f"{source} does not exist.{near or ' Check the path.'}") from None
    except (PermissionError, IsADirectoryError) as error:
        raise DataError(
            f"{source} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None
    except Exception as error:
        cause = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise DataError(
            f"{source} is damaged or cut short ({cause}). Copy or save it again."
        ) from None


class Files(ExitStack):
    """Opens each input once, and keeps it open while its arrays may still be read."""

    def __init__(self, reading: Reading) -> None:
        super().__init__()
        self.reading = reading
        self.opened: dict[str, Table | Container] = {}

    def open(self, name: str, vector: bool = False) -> Table | Container:
        path, dataset = split_name(name)
        found = [self._cached(part, vector) for part in expand(path)]
        if dataset is not None:
            for item in found:
                if isinstance(item, Table):
                    raise DataError(
                        f"{item.source} holds no named datasets. Leave out ':{dataset}'."
                    )
            found = [item.part(dataset) for item in found if isinstance(item, Container)]
        return found[0] if len(found) == 1 else stacked(name, found)

    def table(self, name: str, roles: Sequence[str], vector: bool = False) -> Table:
        found = self.open(name, vector)
        return found if isinstance(found, Table) else found.pick(roles)

    def _cached(self, path: str, vector: bool) -> Table | Container:
        if path == "-" and isinstance(self.opened.get(path), Table):
            raise UsageError("Standard input can be read only once. Give one table and --target.")
        if path not in self.opened:
            source = "standard input" if path == "-" else path
            with explained(source):
                found = (
                    self._folder(path) if os.path.isdir(path) else self._file(source, path, vector)
                )
            if isinstance(found, Container):
                found.entries = {
                    key: _guarded(source, entry) for key, entry in found.entries.items()
                }
            self.opened[path] = found
        return self.opened[path]

    def _folder(self, path: str) -> Container:
        note = Path(path, RECIPE_FILE)
        recipe = json.loads(note.read_text()) if note.exists() else {}
        # The recipe's list leaves out what an earlier problem in the same folder wrote.
        names = recipe.get("files") or sorted(os.listdir(path))
        files = [Path(path, name) for name in names if name.endswith((".npy", ".csv"))]
        entries = {
            file.stem: Entry(None, partial(self.table, str(file), [file.stem])) for file in files
        }
        return Container(path, entries, recipe)

    def _spooled(self, stream: Any) -> BinaryIO:
        """Every reader needs to seek, so pipes and compressed data are copied first."""
        start = stream.read(2**24)
        if len(start) < 2**24:
            return io.BytesIO(start)
        copy = self.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        copy.write(start)
        shutil.copyfileobj(stream, copy)
        copy.seek(0)
        return copy

    def _file(self, source: str, path: str, vector: bool) -> Table | Container:
        if path == "-" and (sys.stdin is None or sys.stdin.isatty()):
            raise UsageError("An input of - reads standard input, but nothing is piped to it.")
        file: BinaryIO = sys.stdin.buffer if path == "-" else self.enter_context(open(path, "rb"))  # noqa: SIM115
        on_disk = path if path != "-" and os.path.isfile(path) else None
        file = file if on_disk else self._spooled(file)
        start = file.read(8)
        for magic, module in COMPRESSED.items():
            if start.startswith(magic):
                file.seek(0)
                file, on_disk = self._spooled(import_module(module).open(file)), None
        return _read(source, file, on_disk, replace(self.reading, vector=vector))


def _guarded(source: str, entry: Entry) -> Entry:
    return Entry(entry.shape, explained(source)(entry.open))


def _read(source: str, file: BinaryIO, path: str | None, reading: Reading) -> Table | Container:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    start = file.read(8192)
    file.seek(0)
    if not start:
        raise DataError(f"{source} is empty. Check that it was saved completely.")
    for magic, kind in UNREAD.items():
        if start.startswith(magic):
            raise DataError(f"{source} is {kind}. Save it as CSV, .npy or HDF5.")
    if start.startswith(b"\x93NUM"):
        return read_npy(source, file, size, path)
    if start.startswith(b"PK\3\4"):
        return read_npz(source, file)
    # Each reader is imported only when its format turns up, to keep start-up short.
    if any(start[offset:].startswith(HDF5) for offset in (0, 512, 1024, 2048, 4096)):
        from l1solve.io.formats.hdf5 import read_hdf5

        return read_hdf5(source, file, path)
    if start.startswith(b"MATLAB") and start[126:128] in (b"IM", b"MI"):
        from l1solve.io.formats.matlab import read_matlab

        return read_matlab(source, file)
    if b"%%matrixmarket" in start[:20].lower():
        from l1solve.io.formats.market import read_market

        return read_market(source, file, path if start[:1] == b"%" else None)
    from l1solve.io.formats.libsvm import looks_like_libsvm, read_libsvm
    from l1solve.io.formats.text.table import read_table

    return (
        read_libsvm(source, file, start, reading.zero_based)
        if looks_like_libsvm(start)
        else read_table(source, file, reading)
    )
