"""Opening an input: standard input, a glob, a folder or file[:/dataset], known by its content."""

import io
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

from l1solve.errors import DataError, UsageError
from l1solve.io.container import Container, Content, Entry
from l1solve.io.failures import explained
from l1solve.io.formats import catalogue
from l1solve.io.formats.opened import Opened, Stream
from l1solve.io.names import MEMBER_SUFFIXES, expand, split_name
from l1solve.io.reading import Reading
from l1solve.io.stacking import stacked
from l1solve.tables.table import Table

RECIPE_FILE = "recipe.json"
# Enough for every signature, and for several lines of text.
START_BYTES = 8192
# A longer stream is copied to a temporary file instead of memory.
SPOOL_BYTES = 2**24
# Archives within archives: a file can be made to hold itself.
DEEPEST_WRAPPING = 4


class Files(ExitStack):
    """Opens each input once, and keeps it open while its arrays may still be read."""

    def __init__(self, reading: Reading) -> None:
        super().__init__()
        self.reading = reading
        self.opened: dict[str, Content] = {}

    def open(self, name: str, vector: bool = False) -> Content:
        path, dataset = split_name(name)
        found = [self._cached(part, vector) for part in expand(path)]
        if dataset is not None:
            found = [_part(content, dataset) for content in found]
        return found[0] if len(found) == 1 else stacked(name, found)

    def table(self, name: str, roles: Sequence[str], vector: bool = False) -> Table:
        found = self.open(name, vector)
        return found if isinstance(found, Table) else found.pick(roles)

    def _cached(self, path: str, vector: bool) -> Content:
        if path == "-" and isinstance(self.opened.get(path), Table):
            raise UsageError("Standard input can be read only once. Give one table and --target.")
        if path not in self.opened:
            source = "standard input" if path == "-" else path
            with explained(source):
                if os.path.isdir(path):
                    found: Content = self._folder(path)
                else:
                    found = self._file(source, path, replace(self.reading, vector=vector))
            if isinstance(found, Container):
                found.entries = {key: _guarded(source, each) for key, each in found.entries.items()}
            self.opened[path] = found
        return self.opened[path]

    def _folder(self, path: str) -> Container:
        note = Path(path, RECIPE_FILE)
        recipe = json.loads(note.read_text()) if note.exists() else {}
        # The recipe's list leaves out what an earlier problem in the same folder wrote.
        names = recipe.get("files") or sorted(os.listdir(path))
        files = [Path(path, name) for name in names if name.endswith(MEMBER_SUFFIXES)]
        entries = {
            file.stem: Entry(None, partial(self.table, str(file), [file.stem])) for file in files
        }
        return Container(path, entries, recipe)

    def _file(self, source: str, path: str, reading: Reading) -> Content:
        if path == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise UsageError("An input of - reads standard input, but nothing is piped to it.")
            return self._stream(reading, 0, source, sys.stdin.buffer)
        file = self.enter_context(open(path, "rb"))  # noqa: SIM115
        if not os.path.isfile(path):
            return self._stream(reading, 0, source, file)
        return self._read(reading, 0, source, file, path)

    def _stream(self, reading: Reading, depth: int, source: str, stream: Stream) -> Content:
        """Every reader needs to seek, so pipes and compressed data are copied first."""
        if depth > DEEPEST_WRAPPING:
            raise DataError(f"{source} is compressed many times over. Unpack it first.")
        start = stream.read(SPOOL_BYTES)
        if len(start) < SPOOL_BYTES:
            return self._read(reading, depth, source, io.BytesIO(start))
        copy = self.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        copy.write(start)
        del start
        shutil.copyfileobj(stream, copy)
        return self._read(reading, depth, source, copy)

    def _read(
        self, reading: Reading, depth: int, source: str, file: BinaryIO, path: str | None = None
    ) -> Content:
        size = file.seek(0, os.SEEK_END)
        file.seek(0)
        start = file.read(START_BYTES)
        file.seek(0)
        read_inner = partial(self._stream, reading, depth + 1)
        return catalogue.read(Opened(source, file, path, start, size, reading, read_inner))


def _part(content: Content, dataset: str) -> Content:
    if isinstance(content, Table):
        raise DataError(f"{content.source} holds no named datasets. Leave out ':{dataset}'.")
    return content.part(dataset)


def _guarded(source: str, entry: Entry) -> Entry:
    return Entry(entry.shape, explained(source)(entry.open))
