"""From bytes to numbered records, and from a record to its cells."""

import codecs
import csv
import io
import re
from collections.abc import Generator, Iterator
from typing import BinaryIO, NamedTuple, TextIO

CHUNK = 2**19
SPACES = " "
# The most lines that a quoted cell may span. Beyond them, its quote is taken as a stray one.
LONGEST_CELL = 20
_BOMS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Words behind the last number of a line.
_REMARK = re.compile(r'(?<=\d)\s+#\s[^"]*[^\d"\s]\s*$')
_WORD = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?=\s|$)|(\S+)')


class Record(NamedTuple):
    line: int
    text: str


def marked_encoding(start: bytes) -> str | None:
    """What a byte-order mark says, or the pattern of zero bytes that UTF-16 has without one."""
    for mark, encoding in _BOMS:
        if start.startswith(mark):
            return encoding
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > 0.4 * len(start) and 0 not in start[1 - offset :: 2][:8]:
            return encoding
    return None


class Chunk(NamedTuple):
    first: int
    text: str
    lines: list[str]


def chunks(file: BinaryIO, encoding: str, first: int = 1) -> Generator[Chunk, None, None]:
    """Pieces of whole records, each with the number of its first line."""
    file.seek(0)
    stream = io.TextIOWrapper(file, encoding)
    try:
        while text := _chunk(stream).replace("\ufeff", "").rstrip("\x1a"):
            lines = text.split("\n")
            if not lines[-1]:
                lines.pop()
            yield Chunk(first, text, lines)
            first += len(lines)
    finally:
        if not file.closed:
            stream.detach()


def _chunk(stream: TextIO) -> str:
    text = stream.read(CHUNK) + stream.readline()
    if '"' in text and text.count('"') % 2:
        for _ in range(LONGEST_CELL):
            text += (more := stream.readline())
            if more.count('"') % 2:
                break
    return text


def records(first: int, lines: list[str]) -> Iterator[Record]:
    """The lines that are not blank, with those that a quoted cell spans joined."""
    index = 0
    while index < len(lines):
        line = lines[index]
        span = 1
        if line.count('"') % 2 and re.search(r'(^|[,;\t|])"[^"]*$', line.replace('""', "")):
            ahead = lines[index + 1 : index + LONGEST_CELL]
            span += next((k + 1 for k, more in enumerate(ahead) if more.count('"') % 2), 0)
            line = " ".join(lines[index : index + span])
        if "#" in line and not is_comment(line):
            line = _REMARK.sub("", line)
        if line.strip():
            yield Record(first + index, line)
        index += span


def split(text: str, delimiter: str) -> list[str]:
    """Cells without their quotes and surrounding spaces."""
    if '"' not in text:
        return (
            text.split()
            if delimiter == SPACES
            else [cell.strip() for cell in text.split(delimiter)]
        )
    if delimiter == SPACES:
        return [(quoted.replace('""', '"') or bare).strip() for quoted, bare in _WORD.findall(text)]
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = text.split(delimiter)
    # Excel's ="007" is a way to keep a cell as it was typed.
    return [cell.strip()[2:-1] if cell.startswith('="') else cell.strip() for cell in cells]


def is_comment(text: str) -> bool:
    return text.lstrip().startswith(("#", "```")) and not re.match(
        r"\s*#(N/A|NV|[A-Z/0]+[!?])", text
    )
