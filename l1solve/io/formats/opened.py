"""What a reader is given."""

from collections.abc import Callable
from io import BufferedIOBase
from typing import IO, BinaryIO

from l1solve.io.container import Content
from l1solve.io.reading import Reading
from l1solve.runtime.records import frozen

Stream = IO[bytes] | BufferedIOBase


@frozen
class Opened:
    # The name to use in messages.
    source: str
    # It can seek, and is at its beginning.
    file: BinaryIO
    # Set if the same bytes are in a plain file, which can be read again later or elsewhere.
    path: str | None
    # The first few kilobytes.
    start: bytes
    size: int
    reading: Reading
    # Reads a stream that this file wraps, given a name for it.
    read_inner: Callable[[str, Stream], Content]
