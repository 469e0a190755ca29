"""Matrix Market. scipy ignores whatever follows the digits that it knows, so we check first."""

import codecs
import io
import re

from scipy.io import mminfo, mmread

from l1solve.arrays import is_sparse
from l1solve.errors import DataError
from l1solve.io.formats.opened import Opened
from l1solve.io.formats.sparse import require_sparse, sparse_table
from l1solve.tables.table import Table, from_array

# The banner, comments and blank lines, and then the line of sizes.
_HEAD = re.compile(rb"(?:[ \t\r]*(?:%.*)?\n)*.*\n?")
_NUMBER = re.compile(rb"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf(inity)?)", re.IGNORECASE)
_FORTRAN_EXPONENT = bytes.maketrans(b"Dd", b"ee")
# Keeps what sets a number's form apart: each digit becomes 0, and each line's end a space.
_FORM = bytes.maketrans(b"123456789\n\r\t", b"000000000   ")
_VALUES_PER_ENTRY = {"pattern": 0, "complex": 2}
_PIECE = 2**22


def read(opened: Opened) -> Table:
    source = opened.source
    content = opened.file.read().removeprefix(codecs.BOM_UTF8).lstrip()
    head = next(_HEAD.finditer(content))[0]
    rows, columns, entries, layout, field, symmetry = mminfo(io.BytesIO(head))
    require_sparse(source, (rows, columns), entries)
    body = content[len(head) :].translate(_FORTRAN_EXPONENT)
    del content
    first_line = head.count(b"\n") + 1
    _check_numbers(source, body, first_line)
    fields = _VALUES_PER_ENTRY.get(field, 1) + (2 if layout == "coordinate" else 0)
    _check_fields(source, body, fields)
    # A fraction in a matrix that is declared to hold integers would be cut off.
    head = re.sub(rb"(?i)(unsigned-)?integer", b"real", head, count=1)
    # scipy's parser runs past a last line that has no end.
    matrix = mmread(io.BytesIO(b"".join([head, body.replace(b" +", b"  "), b"\n"])))
    if not is_sparse(matrix):
        return from_array(source, matrix)
    table = sparse_table(source, matrix)
    if symmetry != "general" and table.values.nnz < matrix.nnz:
        raise DataError(
            f"{source} is marked {symmetry}, but repeats an entry or its mirror image, which "
            "would be added up. Keep one triangle, or mark it general."
        )
    return table


def _check_numbers(source: str, body: bytes, first_line: int) -> None:
    """A file has few distinct forms of number, so only those are matched."""
    start = 0
    while start < len(body):
        stop = body.find(b"\n", start + _PIECE) + 1 or len(body)
        piece = body[start:stop]
        if not all(map(_NUMBER.fullmatch, set(piece.translate(_FORM).split()))):
            word = next(w for w in re.finditer(rb"\S+", piece) if not _NUMBER.fullmatch(w[0]))
            line = first_line + body.count(b"\n", 0, start + word.start())
            raise DataError(
                f"{source}: {word[0].decode(errors='replace')[:40]!r} on line {line} is not a "
                "plain number. Correct it."
            )
        start = stop


def _check_fields(source: str, body: bytes, fields: int) -> None:
    most = max((len(line.split()) for line in body[:4096].splitlines()), default=0)
    if most > fields:
        raise DataError(
            f"{source} has {most} numbers on a line, but its banner promises {fields}. "
            "Correct the banner."
        )
